/** A PAM session, through native/pam.c: Node may run on another C library than the machine's PAM is made for. */
import { readFileSync } from 'node:fs';
import type { Channel, Environment } from '../model/launch';
import { pamProgramName } from './addon-files';
import { decodeFields } from './bytes';
import { close, memoryFile } from './descriptors';
import { callersEnvironment, parseEnvironment } from './environment';
import { bestEffort, exists } from './files';
import { HOME, NATIVE_FOLDER, NODE_HINT } from './home';
import { callersOpenFiles } from './limits';
import { SIGNAL, signalProcess } from './process-handle';
import { identifyChild } from './processes';
import { Child, become, spawnSimple } from './spawn';

const SETTINGS_FOLDERS = ['/etc/pam.d', '/usr/lib/pam.d'];
/** For a machine that has no settings for the service. They only apply the user's limits. */
const OWN_SETTINGS = `${HOME}/share/pam.d`;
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
 * descriptor 3. Returns where PAM does not load, after a warning if the machine has settings for `service`.
 */
export async function becomeInPamSession(
  { service, user, argv, third }: { service: string; user: string; argv: string[]; third: Channel },
  warn: Warn,
): Promise<void> {
  const settings = SETTINGS_FOLDERS.map((folder) => `${folder}/${service}`).find((path) => exists(path));
  const program = await findPamProgram();
  if (program === undefined && settings) warn(`${settings} is not used: cannot load the machine's libpam.so.0`);
  if (program === undefined) return;
  become({
    program,
    argv: [program, settings ? '' : OWN_SETTINGS, service, user, ...argv],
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
