/** Each case runs in a throwaway of its own, and returns samples by name. */
import { spawn, spawnSync } from 'node:child_process';
import { appendFileSync, readdirSync } from 'node:fs';
import { block } from '../src/system/clock';
import {
  ENVIRONMENT,
  awaitQuiet,
  countDaemons,
  daemons,
  expectSoon,
  privateMegabytes,
  processes,
  processorTime,
  succeed,
  time,
} from './measure';
import { METERS, type Measure } from './meters';
import { awaitTurn } from './turns';
import {
  DAEMON,
  RUN_SCRIPT,
  chain,
  layOutServices,
  layeredGraph,
  longestChainSeconds,
  oneLoop,
  oneName,
  write,
  type Kind,
  type Node,
} from './workload';

export type Samples = Record<string, number[]>;

export interface Job {
  test: keyof typeof CASES;
  kind: Kind;
  count: number;
  runs: number;
  /** rc.conf, if it is not to be `rc_parallel=YES`. */
  settings?: string;
  /** For `counts`. */
  measure?: Measure;
}

/** The kernel frees processes and cgroups in the background, which would slow the next measurement. */
const SETTLE_MS = 200;

const isResident = (words: string[]): boolean =>
  /(^|\/)(unitrc-\w+|supervise-daemon|s6-svscan|s6-supervise)$/.test(words[0] ?? '') ||
  words.some((word) => /^supervisor$|\/supervisord$/.test(word));

class Recorder {
  readonly samples: Samples = {};

  add(name: string, value: number): void {
    (this.samples[name] ??= []).push(value);
  }

  /** Until the condition holds too, for a contender that returns before its work is done. */
  until(name: string, begin: () => unknown, running: number): void {
    const began = performance.now();
    begin();
    expectSoon('daemons run', countDaemons, running);
    this.add(name, performance.now() - began);
  }

  memory(): void {
    block(500);
    this.add('memory', privateMegabytes(processes(isResident)));
  }
}

function emptyNode(): number {
  write('/tmp/empty.js', '');
  return time(process.execPath, '/tmp/empty.js');
}

function prepare({ kind, count, settings }: Job, graph = layeredGraph(count)): Recorder {
  layOutServices(kind, graph, settings);
  time('rc-update', '-u');
  time('openrc', 'empty');
  return new Recorder();
}

function expectStarted({ kind }: Job, expected: number): void {
  const started = readdirSync('/run/openrc/started').length;
  if (started !== expected) throw new Error(`${started} services are started, and not ${expected}`);
  if (kind !== 'one-shots' && kind !== 'sleeps') expectSoon('daemons run', countDaemons, expected);
}

function change(job: Job, runlevel: string, expected: number): number {
  const elapsed = time('openrc', runlevel);
  expectStarted(job, expected);
  return elapsed;
}

function upAndDown(job: Job, recorder = prepare(job), weighs = true): Samples {
  for (let run = 0; run < job.runs; run++) {
    awaitTurn();
    recorder.add('start', change(job, 'default', job.count));
    if (weighs && run === 0 && (job.kind === 'supervised' || job.kind.includes('unitscripts'))) recorder.memory();
    recorder.add('stop', change(job, 'empty', 0));
    block(SETTLE_MS);
  }
  return recorder.samples;
}

/** With the floor beside it: a shell loop that only launches the same daemons. */
function unitscripts(job: Job): Samples {
  const recorder = prepare(job);
  const loop = `for each in ${'. '.repeat(job.count)}; do ${DAEMON.join(' ')} & done`;
  for (let run = 0; run < job.runs; run++) {
    upAndDown({ ...job, runs: 1 }, recorder, run === 0);
    recorder.add('loop', time('dash', '-c', loop));
    expectSoon('daemons run', countDaemons, job.count);
    for (const pid of daemons()) process.kill(pid);
    expectSoon('daemons run', countDaemons, 0);
    block(SETTLE_MS);
  }
  return recorder.samples;
}

function queries(job: Job): Samples {
  const recorder = prepare(job);
  change(job, 'default', job.count);
  const shown = spawnSync('rc-status', { env: ENVIRONMENT, encoding: 'utf8' }).stdout.match(/started/g)?.length;
  if (shown !== job.count) throw new Error(`rc-status shows ${shown} started services`);
  for (let run = 0; run < job.runs; run++) {
    awaitTurn();
    recorder.add('node', emptyNode());
    recorder.add('rc-status', time('rc-status'));
    recorder.add('status', time('rc-service', 's50', 'status'));
    recorder.add('add', time('rc-update', 'add', 's50', 'boot'));
    time('rc-update', 'del', 's50', 'boot');
  }
  return recorder.samples;
}

function deptree(job: Job): Samples {
  const recorder = prepare(job);
  const last = layeredGraph(job.count).at(-1);
  for (let run = 0; run < job.runs; run++) {
    awaitTurn();
    recorder.add('rebuild', time('rc-update', '-u'));
    // OpenRC compares times by the second.
    block(1100);
    appendFileSync(`/etc/init.d/${last?.name}`, '# changed\n');
    recorder.add('one changed', time('rc-service', last?.name ?? '', 'ineed'));
  }
  const needs = spawnSync('rc-service', [last?.name ?? '', 'ineed'], {
    env: ENVIRONMENT,
    encoding: 'utf8',
  }).stdout.split(/\s+/);
  if (!last?.needs.every((need) => needs.includes(need))) throw new Error('the deptree lacks a need');
  return recorder.samples;
}

/** With the peak memory of the `openrc` process. */
function growth(job: Job): Samples {
  const recorder = prepare(job);
  const peakOf = (runlevel: string): number =>
    Number(
      spawnSync('/usr/bin/time', ['-f', '%M', 'sh', '-c', `exec openrc ${runlevel} >/dev/null 2>&1`], {
        env: ENVIRONMENT,
      }).stderr,
    );
  recorder.add('peak', peakOf('default') / 1024);
  change(job, 'empty', 0);
  return upAndDown(job, recorder);
}

/** In processor time. */
function cost(job: Job, graph: Node[]): Samples {
  const recorder = prepare(job, graph);
  const work = {
    start: () => change(job, 'default', job.count),
    'rc-status': () => time('rc-status'),
    stop: () => change(job, 'empty', 0),
  };
  for (let run = 0; run < job.runs; run++)
    for (const [name, each] of Object.entries(work)) recorder.add(name, processorTime(each));
  return recorder.samples;
}

/** A start, by the clock and in processor time. */
function timeAndWork(job: Job): Samples {
  const recorder = prepare(job);
  const start = (): void => recorder.add('time', change(job, 'default', job.count));
  for (let run = 0; run < job.runs; run++) {
    awaitTurn();
    recorder.add('processor', processorTime(start));
    change(job, 'empty', 0);
    block(SETTLE_MS);
  }
  return recorder.samples;
}

/** The samples are named "STEP, PROCESS", and "STEP, PROCESS: CALL" for each system call. */
function counts(job: Job): Samples {
  const steps = [
    { step: 'Start', started: job.count, run: () => succeed('openrc', 'default') },
    { step: '`rc-status`', started: job.count, run: () => succeed('rc-status') },
    { step: 'Stop', started: 0, run: () => succeed('openrc', 'empty') },
  ];
  const supervisors = (): number[] => processes((words) => words.includes('supervisor'));
  prepare(job);
  // The first time makes the code caches and the logs.
  for (const { run } of steps) run();
  expectSoon('supervisors run', () => supervisors().length, 0);
  awaitQuiet();

  const meter = METERS[job.measure ?? 'calls']();
  const roles = new Map<number, string>();
  for (const { run, started } of steps) {
    roles.set(run(), 'command');
    awaitQuiet();
    expectStarted(job, started);
    for (const pid of supervisors()) roles.set(pid, 'supervisor');
    meter.endStep(supervisors());
  }

  const readings = meter.finish();
  const sums = new Map<string, number>();
  const add = (name: string, amount: number): unknown => sums.set(name, (sums.get(name) ?? 0) + amount);
  for (const [at, { step }] of steps.entries()) {
    for (const role of ['command', 'supervisor', 'others']) add(`${step}, ${role}`, 0);
    for (const { pid, amount, name } of readings[at] ?? []) {
      const subject = `${step}, ${roles.get(pid) ?? 'others'}`;
      add(subject, amount);
      if (name) add(`${subject}: ${name}`, amount);
    }
    if (!sums.get(`${step}, command`)) throw new Error(`nothing was counted for ${step}`);
  }
  return Object.fromEntries([...sums].map(([name, sum]) => [name, [sum]]));
}

function criticalPath(job: Job): Samples {
  return { ...upAndDown(job), chain: [longestChainSeconds(layeredGraph(job.count)) * 1000] };
}

/** Neither knows of dependencies, so they are given none. Each is timed from its own start until every daemon runs. */
function otherSupervisor({ count, runs }: Job, command: string[]): Samples {
  const recorder = new Recorder();
  for (let run = 0; run < runs; run++) {
    let pid = 0;
    recorder.until(
      'start',
      () => (pid = spawn(command[0] as string, command.slice(1), { stdio: 'ignore', env: ENVIRONMENT }).pid ?? 0),
      count,
    );
    if (run === 0) recorder.memory();
    recorder.until('stop', () => process.kill(pid, 'SIGTERM'), 0);
    expectSoon('supervisors run', () => processes(isResident).length, 0);
  }
  return recorder.samples;
}

function supervisord(job: Job): Samples {
  const programs = layeredGraph(job.count).map(
    ({ name }) => `[program:${name}]\ncommand=${DAEMON.join(' ')}\nstartsecs=0\n`,
  );
  write(
    '/run/supervisord.conf',
    `[supervisord]\nnodaemon=true\nlogfile=/run/supervisord.log\npidfile=/run/supervisord.pid\nchildlogdir=/run\n${programs.join('')}`,
  );
  return otherSupervisor(job, ['/usr/bin/supervisord', '-c', '/run/supervisord.conf']);
}

function s6(job: Job): Samples {
  for (const { name } of layeredGraph(job.count)) write(`/run/s6/${name}/run`, RUN_SCRIPT);
  return otherSupervisor(job, ['s6-svscan', '/run/s6']);
}

export const CASES = {
  upAndDown: (job: Job) => upAndDown(job),
  deepChain: (job: Job) => upAndDown(job, prepare(job, chain(job.count))),
  unitscripts,
  queries,
  deptree,
  growth,
  timeAndWork,
  oneName: (job: Job) => cost(job, oneName(job.count)),
  oneLoop: (job: Job) => cost(job, oneLoop(job.count)),
  counts,
  criticalPath,
  supervisord,
  s6,
};
