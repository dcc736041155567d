/** The settings of systemd.exec(5) that confine a service, as the key `sandbox`. */
import { posix } from 'node:path';
import {
  parseAddressFamily,
  parseAllowedDevice,
  parseArchitecture,
  parseErrorNumber,
  parseFilteredCall,
  parseNetwork,
  parseSandboxPath,
  requirePlainPath,
} from '../formats/sandbox-values';
import { choice, refuse, splitList } from '../formats/scalars';
import { OF_DYNAMIC_USER } from '../formats/unitscript/sandbox';
import { attempt } from '../model/errors';
import { splitWords } from '../model/patterns';
import { NAMESPACE_KINDS } from '../model/sandbox';
import { valuesOf, type Conversion, type Found, type KeyValue } from './conversion';
import { parseSwitch } from './systemd/quantities';
import type { Setting } from './systemd/unit-file';
import { splitQuoted } from './systemd/words';
import { absolutePath } from './values';

type Settings = Map<string, Found<KeyValue>>;

/** Our key for each is its name in words. */
const SWITCHES = splitWords(`
  DynamicUser PrivateTmp PrivateDevices PrivateNetwork PrivateUsers PrivateIPC PrivateMounts ProtectSystem ProtectHome
  ProtectControlGroups ProtectKernelModules ProtectKernelTunables ProtectKernelLogs ProtectHostname ProtectClock RemoveIPC
  LockPersonality RestrictRealtime RestrictSUIDSGID MemoryDenyWriteExecute`);

/** The words that a switch takes besides yes and no. */
const LEVELS: Record<string, string[]> = { ProtectSystem: ['full', 'strict'], ProtectHome: ['read-only', 'tmpfs'] };

const keyOf = (name: string): string => name.replace(/(?<=[a-z]|SUID)(?=[A-Z])/g, ' ').toLowerCase();

/** Values of later releases of systemd, for which `yes` is the nearest that we have. */
const NEAR_YES: Record<string, string> = {
  'PrivateTmp=disconnected': "its temporary files are kept in the machine's file system",
  'PrivateUsers=identity': 'it knows only root and its own user',
  'PrivateUsers=full': 'it knows only root and its own user',
  'ProtectControlGroups=private': "it sees the machine's cgroups, and cannot change its own",
  'ProtectControlGroups=strict': "it sees the machine's cgroups",
  'ProtectHostname=private': 'it cannot change even its own host name',
};

const PATH_LISTS = {
  'writable paths': ['ReadWritePaths', 'ReadWriteDirectories'],
  'read-only paths': ['ReadOnlyPaths', 'ReadOnlyDirectories'],
  'inaccessible paths': ['InaccessiblePaths', 'InaccessibleDirectories'],
  'no exec paths': ['NoExecPaths'],
  'exec paths': ['ExecPaths'],
};

/** What systemd keeps for a command with the prefix `+`, besides the filters of its cgroup. */
const KEPT_MOUNTS = ['bind paths', 'bind read-only paths', 'temporary file systems'];
const KEPT_NAMESPACES = ['private network', 'private ipc', ...KEPT_MOUNTS];
const CGROUP_FILTERS = ['device policy', 'device allow', 'ip address deny', 'ip address allow'];

function put(settings: Settings, key: string, items: Found<string>[]): void {
  if (items[0]) settings.set(key, { value: valuesOf(items), setting: items[0].setting });
}

function parseLevel(conversion: Conversion, setting: Setting): string {
  const { key, value } = setting;
  const difference = NEAR_YES[`${key}=${value}`];
  if (difference) conversion.changed(setting, difference);
  if (difference ?? (key === 'PrivateUsers' && value === 'self')) return 'yes';
  const isOn = attempt(() => parseSwitch(value));
  if (isOn === undefined) return choice(['yes', 'no', ...(LEVELS[key] ?? [])])(value);
  return isOn ? 'yes' : 'no';
}

function convertSingles(conversion: Conversion, settings: Settings): void {
  const carry = (from: string, off: string, parse: (text: string, setting: Setting) => string): void => {
    // An empty assignment resets a list, but systemd ignores it here: the earlier value still holds.
    const setting = conversion.takeRaw('Service', from).findLast(({ value }) => value !== '');
    const value = setting && conversion.attempt(setting, () => parse(setting.value, setting));
    if (setting && value !== undefined && value !== off) settings.set(keyOf(from), { value, setting });
  };
  for (const from of SWITCHES) carry(from, 'no', (_text, setting) => parseLevel(conversion, setting));
  carry('ProtectProc', 'default', choice(['default', 'noaccess', 'invisible', 'ptraceable']));
  carry('ProcSubset', 'all', choice(['all', 'pid']));
  carry('KeyringMode', 'inherit', choice(['inherit', 'private', 'shared']));

  const propagation = conversion.last('Service', 'MountFlags', choice(['shared', 'slave', 'private']));
  if (propagation && propagation.value !== 'shared') settings.set('private mounts', { ...propagation, value: 'yes' });
  if (propagation?.value === 'private')
    conversion.changed(propagation.setting, 'it still sees what the machine mounts');
}

function plainPath(text: string): string {
  if (text.split('/').includes('..')) refuse(text, 'has a .. in it: write the path that it leads to');
  return posix.resolve(requirePlainPath(absolutePath(text)));
}

function listedPath(text: string): string {
  const { path, optional, inChroot } = parseSandboxPath(text);
  return `${optional ? '-' : ''}${inChroot ? '+' : ''}${plainPath(path)}`;
}

function bindPath(text: string): string {
  const [source = '', target, option, ...rest] = text.split(':');
  if (rest.length > 0) refuse(text, 'is not SOURCE, SOURCE:TARGET or SOURCE:TARGET:norbind');
  const parts = [source.startsWith('-') ? `-${plainPath(source.slice(1))}` : plainPath(source)];
  if (target !== undefined) parts.push(plainPath(target));
  if (option) parts.push(choice(['rbind', 'norbind'])(option));
  return parts.join(':');
}

function convertPaths(conversion: Conversion, settings: Settings): void {
  const chroot = conversion.keys.get('chroot')?.value;
  // Without a +, systemd means a path of the machine, and passes over one that the chroot does not hold.
  const isReached = ({ value, setting }: Found<string>): boolean => {
    const { path, inChroot } = parseSandboxPath(value);
    if (typeof chroot !== 'string' || inChroot || !/^\.\.(\/|$)/.test(posix.relative(chroot, path))) return true;
    conversion.changed(setting, `${path} is outside RootDirectory, so systemd ignores it too: put a + before it`);
    return false;
  };
  for (const [key, from] of Object.entries(PATH_LISTS))
    put(settings, key, conversion.parsed(conversion.list(...from), listedPath).filter(isReached));

  // The two make one list, which an empty assignment to either resets.
  const binds = conversion.parsed(conversion.list('BindPaths', 'BindReadOnlyPaths'), bindPath);
  const bindsOf = (from: string) => binds.filter(({ setting }) => setting.key === from);
  put(settings, 'bind paths', bindsOf('BindPaths'));
  put(settings, 'bind read-only paths', bindsOf('BindReadOnlyPaths'));
  const covers = conversion.parsed(conversion.list('TemporaryFileSystem'), (text) => text.replace(/^[^:]*/, plainPath));
  put(settings, 'temporary file systems', covers);
}

/** systemd gives a chroot the machine's /proc, /sys and /dev, and an empty /run. Some settings overrule MountAPIVFS=no. */
function convertKernelFolders(conversion: Conversion, settings: Settings): void {
  const asked = conversion.last('Service', 'MountAPIVFS', parseSwitch);
  const setting = conversion.keys.get('chroot')?.source;
  const has = (...keys: string[]): boolean => keys.some((key) => settings.has(key));
  const hasOwnProc = has('protect proc', 'proc subset');
  const isImplied = hasOwnProc || has('protect kernel tunables', 'protect control groups');
  if (!setting || (asked?.value === false && !isImplied)) return;
  // Of two mounts at one path the first is made, so the unit's own stay ahead.
  const add = (key: string, path: string): void => {
    settings.set(key, { setting, value: [settings.get(key)?.value ?? [], path].flat() });
  };
  const bind = (path: string, protector: string): void =>
    add(has(protector) ? 'bind read-only paths' : 'bind paths', path);
  if (!hasOwnProc) add('bind paths', '/proc');
  if (!has('private devices')) add('bind paths', '/dev');
  bind('/sys', 'protect kernel tunables');
  bind('-/sys/fs/cgroup', 'protect control groups');
  add('temporary file systems', '/run:nosuid');
}

interface NameLine {
  denies: boolean;
  names: string[];
  setting: Setting;
}

/** As systemd does, this passes over a name that it does not know, which may be of a later kernel. */
function nameLine(
  conversion: Conversion,
  setting: Setting,
  parse: (name: string, denies: boolean) => string,
): NameLine {
  const denies = setting.value.startsWith('~');
  const kind = denies ? 'sandboxing' : 'changed';
  const names = splitList(setting.value.slice(denies ? 1 : 0).replace(/["']/g, '')).flatMap(
    (name) =>
      attempt(
        () => parse(name, denies),
        (message) => conversion.remark({ kind, setting, why: `left out: ${message}` }),
      ) ?? [],
  );
  return { denies, names, setting };
}

/**
 * The first line says whether the list allows or denies, even if it names nothing. `nothing` is our word for a list that
 * allows no name. To deny none is no list at all, and nor is it after lines that allow.
 */
function itemsOf(lines: NameLine[], nothing: string): Found<string>[] {
  const [first] = lines;
  const named = lines.filter(({ names }) => names.length > 0);
  const item = ({ denies, names, setting }: NameLine) => ({ value: (denies ? '~' : '') + names.join(' '), setting });
  if (!first || first.names.length > 0) return named.map(item);
  if (!first.denies) return [{ value: nothing, setting: first.setting }, ...named.map(item)];
  const firstDenial = named.findIndex(({ denies }) => denies);
  return firstDenial < 0 ? [] : named.slice(firstDenial).map(item);
}

/** `allowsAll` tells of a value that begins the list again whether it allows every name or none. */
function nameLines(
  conversion: Conversion,
  key: string,
  parse: (name: string, denies: boolean) => string,
  allowsAll: (text: string) => boolean | undefined = () => undefined,
): NameLine[] {
  const settings = conversion.take('Service', key);
  const start = settings.findLastIndex(({ value }) => allowsAll(value) !== undefined);
  return settings.slice(Math.max(start, 0)).map((setting) => {
    const denies = allowsAll(setting.value);
    return denies === undefined ? nameLine(conversion, setting, parse) : { denies, names: [], setting };
  });
}

function convertFilters(conversion: Conversion, settings: Settings): void {
  const isUnrestricted = (text: string) => attempt(() => !parseSwitch(text));
  const kinds = nameLines(conversion, 'RestrictNamespaces', choice(NAMESPACE_KINDS), isUnrestricted);
  put(settings, 'restrict namespaces', itemsOf(kinds, 'yes'));
  const unlessNone = (text: string) => (text === 'none' ? false : undefined);
  const families = nameLines(conversion, 'RestrictAddressFamilies', parseAddressFamily, unlessNone);
  put(settings, 'restrict address families', itemsOf(families, 'none'));
  const calls = nameLines(conversion, 'SystemCallFilter', parseFilteredCall);
  put(settings, 'system call filter', itemsOf(calls, '@default'));

  const error = conversion.last('Service', 'SystemCallErrorNumber', (text) =>
    text === 'kill' ? undefined : parseErrorNumber(text),
  );
  if (error && settings.has('system call filter')) settings.set('system call error number', error);
  const architectures = conversion.list('SystemCallArchitectures');
  put(settings, 'system call architectures', conversion.parsed(architectures, parseArchitecture));
}

/** The settings of systemd.resource-control(5) that confine. A user's systemd has no right to apply them. */
function convertCgroupFilters(conversion: Conversion, settings: Settings): void {
  if (!conversion.manager.isSystem) return;
  const policy = conversion.last('Service', 'DevicePolicy', choice(['auto', 'closed', 'strict']));
  if (policy && policy.value !== 'auto') settings.set('device policy', policy);
  const devices = conversion.words(conversion.take('Service', 'DeviceAllow'), (line) => [splitQuoted(line).join(' ')]);
  const allowed = conversion.parsed(devices, (text) => parseAllowedDevice(text) && text);
  put(settings, 'device allow', allowed);
  for (const verb of ['Deny', 'Allow']) {
    const networks = conversion.list(`IPAddress${verb}`);
    put(settings, `ip address ${verb.toLowerCase()}`, conversion.parsed(networks, parseNetwork));
  }
  if (!settings.has('ip address deny')) settings.delete('ip address allow');
}

/** A list of one is written without its brackets, unless that would make it read as several paths. */
function tidied(value: KeyValue): KeyValue {
  const [only, ...others] = Array.isArray(value) ? value : [];
  return typeof only === 'string' && others.length === 0 && !/\s[-+]*\//.test(only) ? only : value;
}

/** Call it after `convertProcess`, which sets the user and the chroot. */
export function convertSandbox(conversion: Conversion): void {
  const settings: Settings = new Map();
  convertSingles(conversion, settings);
  convertPaths(conversion, settings);
  convertKernelFolders(conversion, settings);
  convertFilters(conversion, settings);
  convertCgroupFilters(conversion, settings);
  const dynamic = settings.get('dynamic user');
  if (dynamic) {
    // DynamicUser overrides these, and `dynamic user` sets them itself.
    for (const key of Object.keys(OF_DYNAMIC_USER)) settings.delete(key);
    // All instances of a template are one user, and an account of that name is used if there is one.
    if (!conversion.keys.has('user')) conversion.set('user', conversion.name.replace(/@.*/, ''), dynamic.setting);
  }
  const [first] = settings.values();
  const written = [...settings].map(([key, { value }]) => [key, tidied(value)] as const);
  if (first) conversion.set('sandbox', Object.fromEntries(written), first.setting);
}

function entriesOf(conversion: Conversion, keys: string[]) {
  // Mounts that were meant for a chroot go with it.
  const isMeant = (key: string) => keys.includes(key) && !(KEPT_MOUNTS.includes(key) && conversion.keys.has('chroot'));
  return Object.entries(conversion.keys.get('sandbox')?.value ?? {}).filter(([key]) => isMeant(key));
}

/** For a main command with the prefix `+`. */
export function liftSandbox(conversion: Conversion): void {
  const kept = entriesOf(conversion, [...KEPT_NAMESPACES, ...CGROUP_FILTERS]);
  const entry = conversion.keys.get('sandbox');
  if (entry && kept.length > 0) entry.value = Object.fromEntries(kept);
  else conversion.keys.delete('sandbox');
}

/** For a hook with the prefix `+`, which is in its service's cgroup but in none of its namespaces. */
export function remarkOnUnconfined(conversion: Conversion, setting: Setting): void {
  const lost = entriesOf(conversion, KEPT_NAMESPACES).map(([key]) => key);
  if (lost.length > 0) conversion.changed(setting, `it also runs without ${lost.join(', ')}`);
}
