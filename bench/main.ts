/** npm run bench [-- SECTION...]: unitrc beside OpenRC, as Markdown tables of medians. docs/reference/performance.md has the method. */
import { cpus } from 'node:os';
import { openFilesAllowed } from '../src/system/limits';
import type { Job, Samples } from './cases';
import { prepareContenders, requirePrograms, runCases, runScript } from './contenders';
import { counts } from './counts';
import { median } from './measure';
import { heading, mb, ms, ratio, row } from './tables';

type Medians = (name: string) => number;

const mediansOf =
  (samples: Samples): Medians =>
  (name) =>
    median(samples[name] ?? []);

const counted = ({ count, kind }: Job): string => `${count.toLocaleString('en')} ${kind}`;

async function ours(job: Job): Promise<Medians> {
  return (await runCases(['unitrc', job])).map(mediansOf)[0] as Medians;
}

async function both(job: Job): Promise<[ours: Medians, theirs: Medians]> {
  return (await runCases(['unitrc', job], ['openrc', job])).map(mediansOf) as [Medians, Medians];
}

async function sideBySide(job: Job, titles: Record<string, string>): Promise<void> {
  const [us, them] = await both(job);
  for (const [name, title] of Object.entries(titles))
    row(title, ms(us(name)), ms(them(name)), ratio(them(name), us(name)));
}

/** The processor time of `count` services and of ten times as many, with each of the settings. */
async function tenfold(test: Job['test'], count: number, variants: Record<string, string>): Promise<void> {
  heading('Processor time', count.toLocaleString('en'), (count * 10).toLocaleString('en'), 'Growth');
  for (const [variant, settings] of Object.entries(variants)) {
    const job = { test, kind: 'one-shots', runs: 3, settings } as const;
    const small = await ours({ ...job, count });
    const large = await ours({ ...job, count: count * 10 });
    for (const [name, title] of Object.entries({ start: 'Start', stop: 'Stop', 'rc-status': '`rc-status`' }))
      row(`${title}, ${variant}`, ms(small(name)), ms(large(name)), ratio(large(name), small(name)));
  }
}

const SECTIONS: Record<string, (words: string[]) => Promise<void> | void> = {
  counts,
  async runlevels() {
    heading('Work', 'unitrc', 'OpenRC', 'Times faster');
    for (const [kind, count, runs] of [
      ['one-shots', 100, 9],
      ['daemons', 100, 9],
      ['supervised', 100, 9],
      ['daemons', 1000, 3],
    ] as const) {
      const job = { test: 'upAndDown', kind, count, runs } as const;
      await sideBySide(job, { start: `Start ${counted(job)}`, stop: `Stop ${counted(job)}` });
    }
  },
  async deptree() {
    heading('Work', 'unitrc', 'OpenRC', 'Times faster');
    for (const count of [100, 1000]) {
      const scripts = `${count.toLocaleString('en')} scripts`;
      await sideBySide(
        { test: 'deptree', kind: 'daemons', count, runs: 3 },
        { rebuild: `\`rc-update -u\`, ${scripts}`, 'one changed': `A query after one of ${scripts} changed` },
      );
    }
  },
  async queries() {
    heading('Query', 'unitrc', 'OpenRC', 'Times faster', 'Times an empty Node');
    for (const [kind, count, runs] of [
      ['one-shots', 100, 41],
      ['daemons', 100, 41],
      ['one-shots', 1000, 41],
      ['daemons', 1000, 41],
    ] as const) {
      const job = { test: 'queries', kind, count, runs } as const;
      const [us, them] = await both(job);
      const titles = {
        'rc-status': '`rc-status`',
        ...(count === 100 && kind === 'daemons' && { status: '`rc-service NAME status`', add: '`rc-update add`' }),
      };
      for (const [name, title] of Object.entries(titles))
        row(
          `${title}, ${counted(job)}`,
          ms(us(name)),
          ms(them(name)),
          ratio(them(name), us(name)),
          ratio(us(name), us('node')),
        );
    }
  },
  async unitscripts() {
    heading(
      'Supervised unitscripts',
      'Start',
      'Stop',
      'The loop',
      'An empty Node',
      'Start / loop',
      'Stop / loop',
      'Memory',
    );
    // The supervisor holds three descriptors for each, so a low limit gives a smaller tenfold step.
    const most = Math.min(10, Math.floor(openFilesAllowed() / 3100)) * 1000;
    for (const count of [...new Set([100, 1000, most / 10, most])].sort((a, b) => a - b)) {
      const runs = count > 1000 ? 3 : 11;
      const us = await ours({ test: 'unitscripts', kind: 'unitscripts', count, runs });
      const ratios = ['start', 'stop'].map((name) => ratio(us(name), us('loop')));
      row(
        count.toLocaleString('en'),
        ...['start', 'stop', 'loop', 'node'].map(us).map(ms),
        ...ratios,
        mb(us('memory')),
      );
    }
  },
  async users() {
    heading('Start 1,000 supervised unitscripts', 'Time', 'Processor time');
    const job = { test: 'timeAndWork', count: 1000, runs: 9 } as const;
    const [plain, withUser] = (
      await runCases(
        ['unitrc', { ...job, kind: 'unitscripts' }],
        ['unitrc', { ...job, kind: 'unitscripts with a user' }],
      )
    ).map(mediansOf) as [Medians, Medians];
    const columns = ['time', 'processor'];
    row('Without `user:`', ...columns.map(plain).map(ms));
    row('With `user:`', ...columns.map(withUser).map(ms));
    row('Ratio', ...columns.map((name) => ratio(withUser(name), plain(name))));
  },
  async sandbox() {
    heading('Start 100 supervised unitscripts', 'Time', 'Processor time');
    const job = { test: 'timeAndWork', count: 100, runs: 9 } as const;
    const [plain, strict] = (
      await runCases(['unitrc', { ...job, kind: 'unitscripts' }], ['unitrc', { ...job, kind: 'strict unitscripts' }])
    ).map(mediansOf) as [Medians, Medians];
    const columns = ['time', 'processor'];
    row('With no sandbox', ...columns.map(plain).map(ms));
    row('With `sandbox: strict`', ...columns.map(strict).map(ms));
    row('Added to a launch', ...columns.map((name) => `${((strict(name) - plain(name)) / job.count).toFixed(1)} ms`));
  },
  async supervisors() {
    requirePrograms('supervisord', 's6-svscan');
    heading('Supervisor', 'Start', 'Stop', 'Private memory');
    const job = { test: 'upAndDown', kind: 'supervised', count: 100, runs: 5 } as const;
    const show = (name: string, of: Medians): void => row(name, ms(of('start')), ms(of('stop')), mb(of('memory')));
    const [us, them] = await both(job);
    show('unitrc, 100 daemons', us);
    show('OpenRC, 100 daemons', them);
    for (const test of ['supervisord', 's6'] as const) show(`${test}, 100 daemons`, await ours({ ...job, test }));
    show('unitrc, 1,000 daemons', await ours({ ...job, count: 1000, runs: 3 }));
  },
  rolling() {
    requirePrograms('gunicorn', 'wrk');
    heading('Server', 'No restart', 'Rolling', 'Plain restart', 'One roll takes');
    for (const server of ['gunicorn', 'node']) {
      for (const copies of ['1', '4']) {
        const stretches = runScript('rolling.sh', server, copies, '3');
        const column = (kind: string, at: number): number[] =>
          stretches.filter(([each]) => each === kind).map((words) => Number(words[at]));
        if (column('rolling', 2).some((failed) => failed !== 0)) throw new Error('requests failed during a roll');
        const waits = ['none', 'rolling', 'plain'].map((kind) => median(column(kind, 3)));
        row(`${server}, copies: ${copies}`, ...waits.map(ms), ms(median(column('rolling', 4))));
      }
    }
  },
  async scale() {
    requirePrograms('time');
    const small = await ours({ test: 'growth', kind: 'one-shots', count: 1000, runs: 3 });
    const large = await ours({ test: 'growth', kind: 'one-shots', count: 10_000, runs: 1 });
    heading('One-shots', '1,000', '10,000', 'Growth');
    for (const [name, title, unit] of [
      ['start', 'Start', ms],
      ['stop', 'Stop', ms],
      ['peak', 'Peak memory', mb],
    ] as const)
      row(title, unit(small(name)), unit(large(name)), ratio(large(name), small(name)));
    const deep = await ours({ test: 'deepChain', kind: 'one-shots', count: 10_000, runs: 1 });
    console.log(`\nA chain 10,000 deep starts in ${ms(deep('start'))} and stops in ${ms(deep('stop'))}.`);
  },
  'one-name': () =>
    tenfold('oneName', 100, {
      'strict, serial': '',
      'strict, parallel': 'rc_parallel=YES',
      'not strict, serial': 'rc_depend_strict=NO',
      'not strict, parallel': 'rc_depend_strict=NO\nrc_parallel=YES',
    }),
  'one-loop': () => tenfold('oneLoop', 500, { serial: '', parallel: 'rc_parallel=YES' }),
  async 'critical-path'() {
    const job = { test: 'criticalPath', kind: 'sleeps', count: 100, runs: 3 } as const;
    heading('100 services that sleep', 'Boot', 'Longest chain', 'Ratio');
    const [unitrc, OpenRC] = await both(job);
    for (const [name, of] of Object.entries({ unitrc, OpenRC }))
      row(name, ms(of('start')), ms(of('chain')), ratio(of('start'), of('chain')));
  },
};

async function main(args: string[]): Promise<void> {
  const words = args.includes('counts') ? args.slice(args.indexOf('counts') + 1) : [];
  const asked = args.slice(0, args.length - words.length);
  const unknown = asked.find((name) => !(name in SECTIONS));
  if (unknown) throw new Error(`no section ${unknown}; there are ${Object.keys(SECTIONS).join(', ')}`);
  prepareContenders();
  console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`);
  for (const [name, run] of Object.entries(SECTIONS)) if (asked.length === 0 || asked.includes(name)) await run(words);
}

void main(process.argv.slice(2));
