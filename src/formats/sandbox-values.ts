/**
 * The values of a sandbox, for a unitscript, for `rc_sandbox` and for the converter. A misspelt name in a filter is refused,
 * since it would leave open what it was meant to shut.
 */
import { UserError, attempt } from '../model/errors';
import { SANDBOX_PRESETS, type AllowedDevice, type Sandbox, type SandboxPath } from '../model/sandbox';
import { parseBoolean } from '../model/yes-no';
import { networksOf } from '../sandbox/address-filter';
import { ARCHITECTURES, callNames, errorNumber, familyNames, familyNumber, isCallName } from '../sandbox/call-names';
import { choice, refuse } from './scalars';
import { didYouMean } from './suggest';

/** Empty for no sandbox. */
export function parsePreset(text: string): Sandbox {
  if (text === 'none' || parseBoolean(text) === false) return {};
  const name = choice(['strict', 'basic', 'no'], (word) => word.trim().toLowerCase())(text);
  return name === 'no' ? {} : SANDBOX_PRESETS[name];
}

export function requirePlainPath(path: string): string {
  if (path === '') refuse(path, 'is not a path');
  if (/[\r\n]/.test(path)) refuse(path, 'is not a path: it holds a line break');
  if (/^(~|\$\w+)(\/|$)/.test(path)) refuse(path, 'is not expanded: write the whole path');
  return path;
}

/** After `-` the path may be missing, and after `+` it is below the chroot. */
export function parseSandboxPath(text: string): SandboxPath {
  const [, optional, inChroot, path = ''] = /^(-?)(\+?)([^]*)$/.exec(text) ?? [];
  return { path: requirePlainPath(path), ...(optional && { optional: true }), ...(inChroot && { inChroot: true }) };
}

/** A device, and then the access to it, which is `rwm` if it is left out. */
export function parseAllowedDevice(text: string): AllowedDevice {
  const [, device, access = 'rwm'] = /^((?:\/dev\/|char-|block-)\S+)(?:\s+([rwm]+))?$/.exec(text) ?? [];
  if (device === undefined)
    refuse(text, 'is not a device and its access: write one such as /dev/net/tun rw or char-rtc r');
  return { device, access };
}

export function parseNetwork(text: string): string {
  if (networksOf(text).length > 0) return text;
  return refuse(text, 'is not an IP address, ADDRESS/BITS, any, localhost, link-local or multicast');
}

export function parseAddressFamily(name: string): string {
  if (familyNumber(name) !== undefined) return name;
  return refuse(name, `is not an address family${didYouMean(name, familyNames()) || ' such as AF_UNIX'}`);
}

export const parseArchitecture = choice(ARCHITECTURES);

export function parseErrorNumber(name: string): string {
  return errorNumber(name) === undefined ? refuse(name, 'is not an error such as EPERM') : name;
}

/** A call or a group. One that is denied may end in `:ERROR` or `:kill`. */
export function parseFilteredCall(word: string, denies: boolean): string {
  const [, name = '', action] = /^([^:]*)(?::(.*))?$/.exec(word) ?? [];
  if (!isCallName(name)) refuse(name, `is not a system call or a group of them${didYouMean(name, callNames())}`);
  if (action !== undefined && !denies) refuse(word, 'is allowed, so it has no error to return');
  if (action !== undefined && action !== 'kill') parseErrorNumber(action);
  return word;
}

export const SANDBOX_VARIABLES = ['rc_sandbox', 'rc_sandbox_writable'] as const;
export type SandboxVariables = Partial<Record<(typeof SANDBOX_VARIABLES)[number], string>>;

/** Blanks divide the paths, and quotes keep one together. */
function parseWritable(text: string): SandboxPath[] {
  const quoted = /"([^"]*)"|'([^']*)'/g;
  if (/["']/.test(text.replace(quoted, ''))) refuse(text, 'has a quote that is never closed');
  return (text.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? []).map((word) => {
    const parsed = parseSandboxPath(word.replace(quoted, '$1$2'));
    return parsed.path.startsWith('/') ? parsed : refuse(word, 'is not an absolute path');
  });
}

/** Undefined for no sandbox, and after a mistake in `rc_sandbox`. */
export function readSandboxVariables(
  { rc_sandbox: name, rc_sandbox_writable: paths = '' }: SandboxVariables,
  report: (variable: string, message: string) => void,
): Sandbox | undefined {
  const preset = attempt(
    () => parsePreset(name || 'no'),
    (message) => report('rc_sandbox', message),
  );
  if (!preset || Object.keys(preset).length === 0) return undefined;
  const writablePaths = attempt(
    () => parseWritable(paths),
    (message) => report('rc_sandbox_writable', message),
  );
  return writablePaths?.length ? { ...preset, writablePaths } : preset;
}

/** The same for a launch, which a mistake fails. */
export function sandboxOfVariables(variables: SandboxVariables): Sandbox | undefined {
  return readSandboxVariables(variables, (variable, message) => {
    throw new UserError(`${variable}: ${message}`);
  });
}
