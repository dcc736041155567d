/** The part of a sandbox that limits what a process may ask of the kernel: its privileges, keys and system calls. */
import { readSync } from 'node:fs';
import type { Launch } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import { step, type SpawnStep } from '../model/step';
import { nativeAbiOf } from '../sandbox/abis';
import { encode } from '../sandbox/bpf';
import { callFilter, filterKey, hasFilter } from '../sandbox/call-filter';
import { withSandboxPrivileges } from '../sandbox/privileges';
import { explained, withFile } from './files';

const KEYCTL = { joinSession: 1, link: 8 };
const KEYRING = { session: -3, user: -4 };

/** A filter takes about as long to build as a launch takes, and most services share a preset's. */
const builtFilters = new Map<string, SpawnStep>();

/** Not from node:crypto, which takes longer to load than a launch does. */
function randomPass(): bigint {
  const pass = new BigUint64Array(1);
  explained('cannot read /dev/urandom', () => withFile('/dev/urandom', 'r', (fd) => readSync(fd, pass)));
  return pass[0] as bigint;
}

function buildFilter(sandbox: Sandbox): SpawnStep {
  const pass = randomPass();
  const code = encode(callFilter(sandbox, nativeAbiOf(process.arch), pass));
  return step("install the sandbox's system call filter", 'seccomp', pass.toString(), ...code);
}

export function withLimitedPrivileges(launch: Launch): Launch {
  const { sandbox } = launch;
  return sandbox ? withSandboxPrivileges(launch, sandbox, hasFilter(sandbox), process.geteuid?.() ?? 0) : launch;
}

/** They go after the change of user, whose keyring it is to be. */
export function keyringSteps({ sandbox }: Launch): SpawnStep[] {
  if (!sandbox?.keyringMode) return [];
  const purpose = "make the sandbox's session keyring (keyring mode)";
  const made = step(purpose, 'keyctl', KEYCTL.joinSession, 0, 0);
  if (sandbox.keyringMode === 'private') return [made];
  return [made, step(purpose, 'keyctl', KEYCTL.link, KEYRING.user, KEYRING.session)];
}

/** They go just before the exec, so that the filter need allow nothing for the executor's sake. */
export function filterSteps({ sandbox }: Launch): SpawnStep[] {
  if (!sandbox || !hasFilter(sandbox)) return [];
  const key = filterKey(sandbox);
  const built = builtFilters.get(key) ?? buildFilter(sandbox);
  builtFilters.set(key, built);
  return [built];
}
