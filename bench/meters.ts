/** Each meter counts one thing for every process that this one starts. They change the installation, so they run only in a throwaway. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { fileVersion } from '../src/install/cache-folder';
import { callNumbers } from '../src/sandbox/call-names';
import { expectSoon, processes } from './measure';
import { write } from './workload';

export interface Reading {
  pid: number;
  amount: number;
  /** Which system call. */
  name?: string;
}

export interface Meter {
  /** `resident` are our Node processes that outlast the step. */
  endStep(resident: number[]): void;
  /** The readings of each step. */
  finish(): Reading[][];
}

/** heap-probe.ts names it too. */
const REPORTS = '/run/counts';
const RELEASE = '/lib/rc/current';

const quietly = (program: string, ...args: string[]): string =>
  execFileSync(program, args, { encoding: 'latin1', stdio: 'pipe', maxBuffer: 2 ** 30 });

/** `perf stat` would give only the sum of all processes. So this records a sample for each `period` events. */
function perf(event: string, period: number, fields = ''): Meter {
  const [data, ready] = ['/run/perf.data', '/run/perf.ready'];
  const options = `record -q -B -N --no-bpf-event -k mono -m 16M -e ${event} -c ${period} -o ${data} -p ${process.pid}`;
  const { pid } = spawn('perf', [...options.split(' '), '--', 'sh', '-c', `: >${ready}; exec sleep infinity`], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  if (pid === undefined) throw new Error('perf cannot be run');
  expectSoon('perf records', () => Number(existsSync(ready)), 1);
  const calls = [...callNumbers(process.arch === 'arm64' ? 'arm64' : 'x86-64')];
  const names = new Map(calls.map(([name, number]) => [String(number), name]));
  const ends: number[] = [];
  return {
    endStep: () => void ends.push(Number(process.hrtime.bigint()) / 1e9),
    finish() {
      process.kill(pid, 'SIGINT');
      expectSoon('perf runs', () => processes((words) => words.includes(data)).length, 0);
      const steps = ends.map((): Reading[] => []);
      const samples = quietly('perf', 'script', '--show-lost-events', '-i', data, '-F', `pid,time,period${fields}`);
      for (const line of samples.trimEnd().split('\n')) {
        const [, of, at, amount, call] = /^ *(-?\d+) +([\d.]+): +(\d+)(?: +NR (-?\d+))?/.exec(line) ?? [];
        if (!amount) throw new Error(`perf did not record all: ${line}`);
        if (Number(of) === process.pid) continue;
        const reading = { pid: Number(of), amount: Number(amount), name: call && (names.get(call) ?? call) };
        steps[ends.findIndex((end) => Number(at) < end)]?.push(reading);
      }
      return steps;
    },
  };
}

/** For processes that write a file named by their pid, as they exit or when asked. */
function fromReports(ask: (pid: number) => unknown): Meter {
  const steps: Reading[][] = [];
  const read = (file: string): Reading[] =>
    [...readFileSync(`${REPORTS}/${file}`, 'latin1').matchAll(/^totals: (\d+)$/gm)].map(([, amount]) => ({
      pid: parseInt(file),
      amount: Number(amount),
    }));
  const reported = (): string[] => readdirSync(REPORTS).filter((file) => read(file).length > 0);
  mkdirSync(REPORTS);
  return {
    endStep(resident) {
      for (const pid of resident) {
        ask(pid);
        expectSoon('reports have come', () => reported().filter((file) => parseInt(file) === pid).length, 1);
      }
      const files = reported();
      steps.push(files.flatMap(read));
      for (const file of files) rmSync(`${REPORTS}/${file}`);
    },
    finish: () => steps,
  };
}

/** Only Node runs under it, with the flags and so the code caches that it has otherwise. */
function callgrind(): Meter {
  const [node, library] = ['/lib/rc/node', '/run/under-valgrind.so'];
  quietly('cc', '-O2', '-shared', '-fPIC', '-o', library, `${__dirname}/under-valgrind.c`);
  const valgrind = `valgrind --tool=callgrind --log-file=/dev/null --callgrind-out-file=${REPORTS}/%p`;
  rmSync(node);
  write(node, `#!/bin/sh\nLD_PRELOAD=${library} exec ${valgrind} ${RELEASE}/node "$@"\n`);
  const flagsOf = (file: string): string => `${RELEASE}/cache/node-flags.${fileVersion(file)}`;
  copyFileSync(flagsOf(`${RELEASE}/node`), flagsOf(node));
  return fromReports((pid) => quietly('vgdb', `--pid=${pid}`, 'dump'));
}

/** Most virtual machines do not. */
export function countsInstructions(): boolean {
  return /^\d/.test(spawnSync('perf', ['stat', '-x,', '-e', 'instructions:u', 'true'], { encoding: 'utf8' }).stderr);
}

export const METERS = {
  instructions: () => (countsInstructions() ? perf('instructions:u', 100_000) : callgrind()),
  calls() {
    quietly('mount', '-t', 'tracefs', 'tracefs', '/sys/kernel/tracing');
    return perf('raw_syscalls:sys_enter', 1, ',trace');
  },
  bytes() {
    const main = `${RELEASE}/js/main.js`;
    write(main, `'use strict';require('${__dirname}/heap-probe.js');${readFileSync(main, 'utf8')}`);
    return fromReports((pid) => process.kill(pid, 'SIGURG'));
  },
  processor: () => perf('cpu-clock', 100_000),
} satisfies Record<string, () => Meter>;

export type Measure = keyof typeof METERS;
