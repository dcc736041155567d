/** How a service is confined, for `unitrc status` and `unitrc why`. */
import { isDeepStrictEqual } from 'node:util';
import { SANDBOX_PRESETS, type Sandbox } from '../model/sandbox';

/** The system call for which a sandbox killed a process. All are null if the kernel's log does not tell. */
export interface RefusedCall {
  call: string | null;
  program: string | null;
  /** Null for the machine's own. */
  architecture: string | null;
}

export interface SandboxReport {
  /** The preset whose every setting it has. */
  preset: string | null;
  /** The keys that it has besides, but for the writable paths. */
  settings: string[];
  writablePaths: string[];
  /** Of its last failure. */
  refused: RefusedCall | null;
}

/** What a launch adds for itself. */
const UNSHOWN = ['writablePaths', 'account', 'ownPidfile', 'tmpFolders', 'joins'];

export function sandboxReport(sandbox: Sandbox, refused: RefusedCall | null = null): SandboxReport {
  const has = ([name, value]: [string, unknown]): boolean => isDeepStrictEqual(sandbox[name as keyof Sandbox], value);
  const [preset = null, base = {}] =
    Object.entries(SANDBOX_PRESETS).find(([, settings]) => Object.entries(settings).every(has)) ?? [];
  const settings = Object.entries(sandbox)
    .filter(([name, value]) => value && !(name in base) && !UNSHOWN.includes(name))
    .map(([name, value]) => {
      const key = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace('read only', 'read-only');
      return typeof value === 'string' ? `${key}: ${value}` : key;
    });
  return { preset, settings, writablePaths: sandbox.writablePaths?.map(({ path }) => path) ?? [], refused };
}

export function describeSandbox({ preset, settings, writablePaths }: SandboxReport): string {
  const how = [preset ?? [], settings].flat().join(', ');
  const writable = writablePaths.length > 0 ? `writable: ${writablePaths.join(', ')}` : '';
  return [how, writable].filter(Boolean).join('; ');
}

export function describeRefusal({ call, program, architecture }: RefusedCall): string {
  if (call === null) return "its sandbox killed it for a system call, and the kernel's log does not tell which";
  return `its sandbox killed ${program} for the ${architecture ? `${architecture} ` : ''}system call ${call}`;
}
