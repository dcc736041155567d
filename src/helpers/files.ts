import { statSync } from 'node:fs';
import { parseDuration } from '../formats/scalars';
import { UserError } from '../model/errors';
import { pollUntil, sleep } from '../system/clock';
import { exists, ifPermitted, ifPresent, listFolder } from '../system/files';
import type { Helper, HelperCall } from './relay/helper-call';

/** TIMEOUT FILE...: below one second is no limit. */
export const waitForFiles: Helper = async (call, { workspace }) => {
  const [timeout = '', ...files] = call.args;
  if (files.length === 0) throw new UserError('not enough arguments');
  if (!/^-?\d+(\.\d+)?$/.test(timeout)) throw new UserError('invalid timeout');
  const deadline = Number(timeout) < 1 ? Infinity : workspace.clock.now() + Number(timeout) * 1000;
  let isAbandoned = false;
  void call.abandoned.then(() => (isAbandoned = true));
  for (const file of files) {
    call.terminal.detail(`Waiting for ${file}`);
    const hasCome = (): boolean => isAbandoned || exists(call.path(file));
    if (await pollUntil(workspace.clock, deadline - workspace.clock.now(), hasCome)) continue;
    if (call.terminal.options.verbose) call.terminal.error(`timed out waiting for ${file}`);
    return 1;
  }
  return 0;
};

/** Of a folder, the latest of all that is in it. */
function latestChange(path: string, seen = new Set<bigint>()): bigint | undefined {
  const status = ifPresent(path, () => statSync(path, { bigint: true }));
  if (!status?.isDirectory() || seen.has(status.ino)) return status?.mtimeNs;
  seen.add(status.ino);
  const times = (ifPermitted(path, listFolder) ?? []).map((name) => latestChange(`${path}/${name}`, seen) ?? 0n);
  return times.reduce((latest, time) => (time > latest ? time : latest), status.mtimeNs);
}

function isNewest(call: HelperCall): boolean {
  const [first = '', ...others] = call.args.map((path) => call.path(path));
  const time = ifPresent(first, () => statSync(first, { bigint: true }))?.mtimeNs;
  return time !== undefined && others.every((other) => (latestChange(other) ?? 0n) <= time);
}

export const isNewerThan: Helper = (call) => Number(call.args.length < 2 || !isNewest(call));
export const isOlderThan: Helper = (call) => Number(call.args.length < 2 || isNewest(call));

const RETRY_MS = 50;

/** SECONDS COMMAND...: runs the command, silently, until it succeeds. */
export const awaitCommand: Helper = async (call, { workspace: { clock } }) => {
  const [seconds = '', ...argv] = call.args;
  if (argv.length === 0) throw new UserError('not enough arguments');
  const deadline = clock.now() + parseDuration(seconds);
  while ((await call.run(argv, { channels: { 1: { kind: 'null' }, 2: { kind: 'null' } } })) !== 0) {
    if (clock.now() >= deadline) throw new UserError(`${argv.join(' ')} did not succeed in ${seconds} s`);
    await sleep(clock, RETRY_MS);
  }
  return 0;
};
