/** A PAM session, through native/pam.c: Node may run on another C library than the machine's PAM is made for. */
import { readFileSync } from 'node:fs';
import type { Channel, Environment } from '../model/launch';
import { pamProgramName } from './addon-files';
import { decodeFields } from './bytes';
import { close, memoryFile } from './descriptors';
import { callersEnvironment, parseEnvironment } from './environment';
import { bestEffort, exists } from './files';
import { NATIVE_FOLDER, NODE_HINT } from './home';
import { callersOpenFiles } from './limits';
import { SIGNAL, signalProcess } from './process-handle';
import { identifyChild } from './processes';
import { Child, become, spawnSimple } from './spawn';

const SETTINGS_FOLDERS = ['/etc/pam.d', '/usr/lib/pam.d'];
const REPORT_FD = 4;
const NOTHING: Channel = { kind: 'null' };

type Warn = (text: string) => void;

export interface PamSession {
  env: Environment;
  close(): Promise<void>;
}

/** Each is tried, since a machine may have both loaders. musl's is first: gcompat runs glibc's programs only in part. */
async function findPamProgram(): Promise<string | undefined> {
  for (const libc of ['musl', 'glibc'] as const) {
    const program = `${NATIVE_FOLDER}/${pamProgramName(libc)}`;
    const launch = { program, argv: [program], env: callersEnvironment(), channels: { 2: NOTHING } };
    const exit = await bestEffort(() => spawnSimple(launch))?.exited();
    if (exit?.status === 0) return program;
  }
  return undefined;
}

/**
 * Replaces this process with `argv` in a session, which that takes with `inheritedPamSession`. It gets `third` as its
 * descriptor 3. Returns where the machine has no settings for `service`, and after a warning where PAM does not load.
 */
export async function becomeInPamSession(
  { service, user, argv, third }: { service: string; user: string; argv: string[]; third: Channel },
  warn: Warn,
): Promise<void> {
  const settings = SETTINGS_FOLDERS.map((folder) => `${folder}/${service}`).find((path) => exists(path));
  if (settings === undefined) return;
  const program = await findPamProgram();
  if (program === undefined) return warn(`${settings} is not used: cannot load the machine's libpam.so.0`);
  become({
    program,
    argv: [program, service, user, ...argv],
    env: { ...callersEnvironment(), ...NODE_HINT },
    limits: callersOpenFiles(),
    channels: { 3: third, [REPORT_FD]: { kind: 'descriptor', fd: memoryFile('') } },
  });
}

/** Undefined, after a warning, if PAM has refused. */
export function inheritedPamSession(service: string, user: string, warn: Warn): PamSession | undefined {
  const [code, pid, ...variables] = decodeFields(readFileSync(`/proc/self/fd/${REPORT_FD}`));
  close(REPORT_FD);
  if (code !== '0') {
    warn(`no session of the PAM service ${service} was opened for ${user} (PAM's error ${code}); going on without one`);
    return undefined;
  }
  const closer = identifyChild(Number(pid));
  return {
    env: parseEnvironment(variables),
    async close() {
      signalProcess(closer, SIGNAL.TERM);
      await new Child(Number(pid)).exited();
    },
  };
}
