/** npm run bench [-- SECTION...]: unitrc beside OpenRC, as Markdown tables of medians. docs/performance.md has the method. */
import { cpus } from 'node:os';
import type { Job, Samples } from './cases';
import { prepareContenders, runCase, type Contender } from './contenders';
import { median } from './measure';

type Medians = (name: string) => number;

const mediansOf =
  (samples: Samples): Medians =>
  (name) =>
    median(samples[name] ?? []);
const ms = (value: number): string => `${Math.round(value).toLocaleString('en')} ms`;
const mb = (value: number): string => `${value.toFixed(1)} MB`;
const ratio = (a: number, b: number): string => (a / b).toFixed(a / b < 2 ? 2 : 1);
const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);

function heading(...cells: string[]): void {
  console.log();
  row(...cells);
  row(...cells.map((_, index) => (index ? '---:' : '---')));
}

const ours = (job: Job): Medians => mediansOf(runCase('unitrc', job));
const theirs = (job: Job): Medians => mediansOf(runCase('openrc', job));
const counted = ({ count, kind }: Job): string => `${count.toLocaleString('en')} ${kind}`;

/** A machine's speed drifts, so the two take turns. */
function inTurns(job: Job): [ours: Medians, theirs: Medians] {
  const all: Record<Contender, Samples> = { unitrc: {}, openrc: {} };
  const turns = job.count < 1000 ? 3 : 1;
  for (let turn = 0; turn < turns; turn++)
    for (const contender of ['unitrc', 'openrc'] as const)
      for (const [name, values] of Object.entries(runCase(contender, { ...job, runs: Math.ceil(job.runs / turns) })))
        (all[contender][name] ??= []).push(...values);
  return [mediansOf(all.unitrc), mediansOf(all.openrc)];
}

function sideBySide(job: Job, titles: Record<string, string>): void {
  const [us, them] = inTurns(job);
  for (const [name, title] of Object.entries(titles))
    row(title, ms(us(name)), ms(them(name)), ratio(them(name), us(name)));
}

const SECTIONS: Record<string, () => void> = {
  runlevels() {
    heading('Work', 'unitrc', 'OpenRC', 'Times faster');
    for (const [kind, count, runs] of [
      ['one-shots', 100, 9],
      ['daemons', 100, 9],
      ['supervised', 100, 9],
      ['daemons', 1000, 3],
    ] as const) {
      const job = { test: 'upAndDown', kind, count, runs } as const;
      sideBySide(job, { start: `Start ${counted(job)}`, stop: `Stop ${counted(job)}` });
    }
  },
  deptree() {
    heading('Work', 'unitrc', 'OpenRC', 'Times faster');
    for (const count of [100, 1000]) {
      const scripts = `${count.toLocaleString('en')} scripts`;
      sideBySide(
        { test: 'deptree', kind: 'daemons', count, runs: 3 },
        { rebuild: `\`rc-update -u\`, ${scripts}`, 'one changed': `A query after one of ${scripts} changed` },
      );
    }
  },
  queries() {
    heading('Query', 'unitrc', 'OpenRC', 'Times faster', 'Times an empty Node');
    for (const [kind, count, runs] of [
      ['one-shots', 100, 41],
      ['daemons', 100, 41],
      ['one-shots', 1000, 11],
      ['daemons', 1000, 11],
    ] as const) {
      const job = { test: 'queries', kind, count, runs } as const;
      const [us, them] = inTurns(job);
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
  unitscripts() {
    const us = ours({ test: 'upAndDown', kind: 'unitscripts', count: 100, runs: 11 });
    heading('Work', 'unitrc', 'An empty Node', 'Times that');
    for (const name of ['start', 'stop'])
      row(`100 unitscript daemons: ${name}`, ms(us(name)), ms(us('node')), ratio(us(name), us('node')));
  },
  supervisors() {
    heading('Supervisor', 'Start', 'Stop', 'Private memory');
    const job = { test: 'upAndDown', kind: 'supervised', count: 100, runs: 5 } as const;
    const show = (name: string, of: Medians): void => row(name, ms(of('start')), ms(of('stop')), mb(of('memory')));
    show('unitrc, 100 daemons', ours(job));
    show('OpenRC, 100 daemons', theirs(job));
    for (const test of ['supervisord', 's6'] as const) show(`${test}, 100 daemons`, ours({ ...job, test }));
    show('unitrc, 1,000 daemons', ours({ ...job, count: 1000, runs: 3 }));
  },
  scale() {
    const [small, large] = [1000, 10_000].map((count) =>
      ours({ test: 'growth', kind: 'one-shots', count, runs: count > 1000 ? 1 : 3 }),
    ) as [Medians, Medians];
    heading('One-shots', '1,000', '10,000', 'Growth');
    for (const [name, title, unit] of [
      ['start', 'Start', ms],
      ['stop', 'Stop', ms],
      ['peak', 'Peak memory', mb],
    ] as const)
      row(title, unit(small(name)), unit(large(name)), ratio(large(name), small(name)));
    const deep = ours({ test: 'deepChain', kind: 'one-shots', count: 10_000, runs: 1 });
    console.log(`\nA chain 10,000 deep starts in ${ms(deep('start'))} and stops in ${ms(deep('stop'))}.`);
  },
  'critical-path'() {
    const job = { test: 'criticalPath', kind: 'sleeps', count: 100, runs: 3 } as const;
    heading('100 services that sleep', 'Boot', 'Longest chain', 'Ratio');
    for (const [name, of] of [
      ['unitrc', ours(job)],
      ['OpenRC', theirs(job)],
    ] as const)
      row(name, ms(of('start')), ms(of('chain')), ratio(of('start'), of('chain')));
  },
};

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !(name in SECTIONS));
if (unknown) throw new Error(`no section ${unknown}; there are ${Object.keys(SECTIONS).join(', ')}`);
prepareContenders();
console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`);
for (const [name, run] of Object.entries(SECTIONS)) if (asked.length === 0 || asked.includes(name)) run();
