import { spawn } from 'node:child_process';
import { readFileSync, readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

/** Starts a program. `done` resolves with its status and output; `output` is both streams so far. */
export function launch(program, args, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const seen = { stdout: '', stderr: '', output: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream]?.setEncoding('utf8').on('data', (text) => {
      seen[stream] += text;
      seen.output += text;
    });
  }
  const done = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => resolve({ status, signal, ...seen }));
  });
  return { child, done, seen };
}

export function run(program, args, options) {
  return launch(program, args, options).done;
}

/** Waits until the condition gives something truthy, and returns that. */
export async function eventually(condition, timeoutMs = 30_000) {
  for (const deadline = performance.now() + timeoutMs; ; await setTimeout(15)) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`never happened: ${condition}`);
  }
}

/** A zombie is not. */
export function isAlive(pid) {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** The pids for which this file of /proc/PID passes the test. */
export function processesWhose(file, passes) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      return /^\d+$/.test(pid) && passes(readFileSync(`/proc/${pid}/${file}`, 'utf8')) ? [Number(pid)] : [];
    } catch {
      return [];
    }
  });
}

/** For cleaning up: the process may have ended since it was found. */
export function killIfThere(pid) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
