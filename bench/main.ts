/** npm run bench [-- SECTION...]: unitrc beside OpenRC, as Markdown tables of medians. docs/reference/performance.md has the method. */
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { openFilesAllowed } from '../src/system/limits';
import type { Job, Samples } from './cases';
import { prepareContenders, requirePrograms, runCases, runScript } from './contenders';
import { counts } from './counts';
import { median } from './measure';
import { heading, mb, ms, ratio, row } from './tables';
import { noteRatio, showTargets } from './targets';

type Medians = (name: string) => number;

const mediansOf =
  (samples: Samples): Medians =>
  (name) =>
    median(samples[name] ?? []);

const counted = ({ count, kind }: Job): string => `${count.toLocaleString('en')} ${kind}`;

async function ours(job: Job): Promise<Medians> {
  return (await runCases(['unitrc', job])).map(mediansOf)[0] as Medians;
}

async function both(job: Job, theirRuns = job.runs): Promise<[ours: Medians, theirs: Medians]> {
  const results = await runCases(['unitrc', job], ['openrc', { ...job, runs: theirRuns }]);
  return results.map(mediansOf) as [Medians, Medians];
}

async function sideBySide(job: Job, titles: Record<string, string>, theirRuns = job.runs): Promise<void> {
  const [us, them] = await both(job, theirRuns);
  for (const [name, title] of Object.entries(titles))
    row(title, ms(us(name)), ms(them(name)), noteRatio(title, them(name), us(name)));
}

async function runlevels(): Promise<void> {
  const measure = (job: Job, how: string, theirRuns = job.runs): Promise<void> =>
    sideBySide(job, { start: `Start ${counted(job)}${how}`, stop: `Stop ${counted(job)}${how}` }, theirRuns);
  const kinds = ['one-shots', 'daemons', 'supervised'] as const;
  heading('Work', 'unitrc', 'OpenRC', 'Times faster');
  for (const kind of kinds) await measure({ test: 'upAndDown', kind, count: 100, runs: 5 }, '');
  for (const kind of kinds)
    await measure({ test: 'upAndDown', kind, count: 100, runs: 3, settings: '' }, ', one by one');
  // One run takes OpenRC a minute.
  await measure({ test: 'upAndDown', kind: 'daemons', count: 1000, runs: 3 }, '', 1);
}

async function unitscripts(sizes: [count: number, kind: Job['kind'], runs: number][]): Promise<void> {
  heading('Supervised', 'Start', 'Stop', 'The loop', 'Start / loop', 'Stop / loop', 'Memory');
  for (const [count, kind, runs] of sizes) {
    const job = { test: 'unitscripts', kind, count, runs } as const;
    const us = await ours(job);
    noteRatio(`MB with ${counted(job)}`, us('memory'), 1);
    row(
      counted(job),
      ...['start', 'stop', 'loop'].map(us).map(ms),
      noteRatio(`Start ${counted(job)} / loop`, us('start'), us('loop')),
      noteRatio(`Stop ${counted(job)} / loop`, us('stop'), us('loop')),
      mb(us('memory')),
    );
  }
}

const usualUnitscripts = (): Promise<void> =>
  unitscripts([
    [100, 'unitscripts', 7],
    [1000, 'unitscripts', 5],
    [1000, 'unitscripts with a user', 5],
  ]);

async function scale(): Promise<void> {
  requirePrograms('time');
  const small = await ours({ test: 'growth', kind: 'one-shots', count: 1000, runs: 3 });
  const large = await ours({ test: 'growth', kind: 'one-shots', count: 10_000, runs: 1 });
  heading('One-shots', '1,000', '10,000', 'Growth');
  for (const [name, title, unit] of [
    ['start', 'Start', ms],
    ['stop', 'Stop', ms],
    ['peak', 'Peak memory', mb],
  ] as const) {
    const growth = noteRatio(`${title}, ten times the services`, large(name), small(name));
    row(title, unit(small(name)), unit(large(name)), growth);
  }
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
  async targets() {
    await runlevels();
    await usualUnitscripts();
    await scale();
    const us = await ours({ test: 'queries', kind: 'daemons', count: 1000, runs: 15 });
    noteRatio('`rc-status`, 1,000 daemons / empty Node', us('rc-status'), us('node'));
    showTargets();
  },
  runlevels,
  unitscripts: usualUnitscripts,
  scale,
  boot() {
    const script = `${__dirname}/../test/vm/boot-times.ts`;
    const output = execFileSync(process.execPath, ['--import', 'tsx', script, '1'], { encoding: 'utf8' });
    const of = mediansOf(JSON.parse(output) as Samples);
    heading('Debian under emulation', 'unitrc', 'OpenRC', 'Times faster');
    for (const [name, title] of Object.entries({ boot: 'Boot', shutdown: 'Shutdown' })) {
      const [us, them] = [of(`unitrc ${name}`), of(`openrc ${name}`)];
      row(title, ms(us), ms(them), ratio(them, us));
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
      ['daemons', 100, 21],
      ['daemons', 1000, 21],
    ] as const) {
      const job = { test: 'queries', kind, count, runs } as const;
      const [us, them] = await both(job);
      const titles = {
        'rc-status': '`rc-status`',
        ...(count === 100 && { status: '`rc-service NAME status`', add: '`rc-update add`' }),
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
  'many-unitscripts'() {
    // The supervisor holds three descriptors for each, so a low limit gives a smaller tenfold step.
    const most = Math.min(10, Math.floor(openFilesAllowed() / 3100)) * 1000;
    return unitscripts([most / 10, most].map((count) => [count, 'unitscripts', 3]));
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
  async chain() {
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

const IN_TARGETS = ['runlevels', 'unitscripts', 'scale'];

async function main(args: string[]): Promise<void> {
  const words = args.includes('counts') ? args.slice(args.indexOf('counts') + 1) : [];
  const asked = args.slice(0, args.length - words.length);
  const unknown = asked.find((name) => !(name in SECTIONS));
  if (unknown) throw new Error(`no section ${unknown}; there are ${Object.keys(SECTIONS).join(', ')}`);
  prepareContenders();
  console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`);
  const all = Object.keys(SECTIONS).filter((name) => !IN_TARGETS.includes(name));
  for (const name of asked.length > 0 ? asked : all) await SECTIONS[name]?.(words);
}

void main(process.argv.slice(2));
