/** The part of a sandbox that limits what a process may ask of the kernel: its privileges and its system calls. */
import { closeSync, openSync, readSync } from 'node:fs';
import { UserError } from '../model/errors';
import type { Launch } from '../model/launch';
import type { NativeAbi } from '../sandbox/abis';
import { encode } from '../sandbox/bpf';
import { callFilter, hasFilter } from '../sandbox/call-filter';
import { withSandboxPrivileges } from '../sandbox/privileges';
import { step, type SpawnStep } from '../model/step';

const NATIVE_ABIS: Partial<Record<NodeJS.Architecture, NativeAbi>> = { x64: 'x86-64', arm64: 'arm64' };
const KEYCTL = { joinSession: 1, link: 8 };
const KEYRING = { session: -3, user: -4 };

/** Not from node:crypto, which takes longer to load than a launch does. */
function randomPass(): bigint {
  const pass = new BigUint64Array(1);
  const fd = openSync('/dev/urandom', 'r');
  readSync(fd, pass);
  closeSync(fd);
  return pass[0] as bigint;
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
  const native = NATIVE_ABIS[process.arch];
  if (!native) throw new UserError(`cannot filter system calls on ${process.arch}`);
  const pass = randomPass();
  const code = encode(callFilter(sandbox, native, pass));
  return [{ call: ['seccomp', pass.toString(), ...code], purpose: "install the sandbox's system call filter" }];
}
