/** The key `sandbox`: a preset, or a map that starts from one and changes single settings. */
import {
  NAMESPACE_KINDS,
  SANDBOX_PRESETS,
  type BindPath,
  type NameList,
  type Sandbox,
  type SandboxPath,
  type TemporaryFileSystem,
} from '../../model/sandbox';
import { NO_WORDS, YES_WORDS, parseBoolean } from '../../model/yes-no';
import { capabilityNumber } from '../capabilities';
import {
  parseAddressFamily,
  parseAllowedDevice,
  parseArchitecture,
  parseErrorNumber,
  parseFilteredCall,
  parseNetwork,
  parsePreset,
  parseSandboxPath,
  requirePlainPath,
} from '../sandbox-values';
import { choice, refuse, splitList } from '../scalars';
import { ANY_SCALAR, canonical, described, list, scalar, section, type Field } from './fields';
import { yesOrNo } from './values';

const TEXT = { type: ANY_SCALAR };
const NO = [false, 0, ...NO_WORDS];
const YES = [true, 1, ...YES_WORDS];

const isNo = (text: string): boolean => parseBoolean(text) === false;

/** One of some levels, or `false` for none. `off` is systemd's word for that, where it has one. */
function level<const T extends string>(levels: readonly T[], off = 'no'): Field<T | false> {
  const hasYes = levels.some((each) => each === 'yes');
  const parse = choice([...levels, off], canonical);
  return scalar({ enum: [...new Set([...levels, off, ...(hasYes ? YES : []), ...NO])] }, (text) => {
    if (isNo(text)) return false;
    const word = parse(hasYes && parseBoolean(text) ? 'yes' : text);
    return levels.find((each) => each === word) ?? false;
  });
}

/** A list whose items may hold spaces. */
const listOf = <T>(parse: (text: string) => T): Field<T[]> => list(scalar(TEXT, (text) => [parse(text)]));

const paths = list<SandboxPath>(
  scalar(TEXT, (text) => [parseSandboxPath(text)]),
  scalar(TEXT, (text) =>
    /\s[-+]*\//.test(text)
      ? refuse(text, 'looks like several paths: write a list, as in [/one, /two]')
      : [parseSandboxPath(text)],
  ),
);

const binds = listOf((text): BindPath => {
  const [first = '', given, option = 'rbind', ...rest] = text.split(':');
  if (rest.length > 0) refuse(text, 'is not SOURCE, SOURCE:TARGET or SOURCE:TARGET:norbind');
  const source = requirePlainPath(first.replace(/^-/, ''));
  return {
    source,
    target: given === undefined ? source : requirePlainPath(given),
    ...(first.startsWith('-') && { optional: true }),
    ...(choice(['rbind', 'norbind'])(option) === 'norbind' && { withoutSubmounts: true }),
  };
});

const temporaryFileSystems = listOf((text): TemporaryFileSystem => {
  const [path = '', ...options] = text.split(':');
  return { path: requirePlainPath(path), ...(options.join('') && { options: options.join(':') }) };
});

/** Names with blanks between them. A leading `~` denies them. */
function parseNames(text: string, parse: (name: string, denies: boolean) => string): NameList {
  const denies = text.trim().startsWith('~');
  const words = splitList(text.trim().slice(denies ? 1 : 0));
  if (words.length === 0) refuse(text, 'names nothing');
  if (words.some((word) => word.startsWith('~')))
    refuse(text, 'has a ~ after its start: a ~ denies all the names of one item, so write a list of two');
  return { ...(denies && { denies }), names: words.map((word) => parse(word, denies)) };
}

/** Items of which each adds to the first or takes from it. `false` is an item `no`, which drops those before it. */
function nameLists(parse: (text: string) => NameList): Field<(NameList | false)[]> {
  return listOf((text) => !isNo(text) && parse(text));
}

function sinceLastNo(lists: (NameList | false)[]): NameList[] {
  return lists.slice(lists.lastIndexOf(false) + 1).filter((each) => each !== false);
}

function mergedNames(parse: (text: string) => NameList): Field<NameList | false> {
  const lists = nameLists(parse);
  return {
    schema: lists.schema,
    read(value, report) {
      const [first, ...later] = sinceLastNo(lists.read(value, report) ?? []);
      if (!first) return false;
      const names = new Set(first.names);
      for (const each of later)
        for (const name of each.names) names[each.denies === first.denies ? 'add' : 'delete'](name);
      return { ...first, names: [...names] };
    },
  };
}

const namespaces = mergedNames((text) =>
  parseBoolean(text) ? { names: [] } : parseNames(text, choice(NAMESPACE_KINDS)),
);
const families = mergedNames((text) => (text === 'none' ? { names: [] } : parseNames(text, parseAddressFamily)));
const calls = nameLists((text) => parseNames(text, parseFilteredCall));
const errorNumber = scalar(TEXT, (text) => text !== 'kill' && !/^no$/i.test(text) && parseErrorNumber(text));
const words = <T>(parse: (word: string) => T): Field<T[]> =>
  list(scalar(TEXT, (text) => (isNo(text) ? [] : splitList(text).map((word) => parse(word)))));

const preset = scalar({ enum: [...Object.keys(SANDBOX_PRESETS), 'none', ...NO] }, parsePreset);

type Setting = { [K in keyof Sandbox]-?: [K, string, Field<NonNullable<Sandbox[K]> | false>] }[keyof Sandbox];

/** Each key's field in the model, its description and its reader. `false` and an empty list switch a setting off. */
const SETTINGS: Record<string, Setting> = {
  'private tmp': ['privateTmp', 'Whether it has a /tmp and a /var/tmp of its own.', yesOrNo],
  'protect system': [
    'protectSystem',
    'What is read-only: /usr and /boot, with full also /etc, with strict everything.',
    level(['yes', 'full', 'strict']),
  ],
  'protect home': [
    'protectHome',
    'Whether /home, /root and /run/user are shut, read-only or empty.',
    level(['yes', 'read-only', 'tmpfs']),
  ],
  'private devices': ['privateDevices', 'Whether its /dev holds only pseudo-devices such as null.', yesOrNo],
  'protect control groups': ['protectControlGroups', 'Whether /sys/fs/cgroup is read-only.', yesOrNo],
  'protect kernel modules': ['protectKernelModules', 'Whether modules are out of its reach.', yesOrNo],
  'protect kernel tunables': ['protectKernelTunables', 'Whether /proc/sys and /sys are read-only.', yesOrNo],
  'protect kernel logs': ['protectKernelLogs', "Whether the kernel's log is out of its reach.", yesOrNo],
  'protect hostname': ['protectHostname', 'Whether it is kept from changing the host name.', yesOrNo],
  'protect clock': ['protectClock', 'Whether it is kept from setting the clock.', yesOrNo],
  'protect proc': [
    'protectProc',
    "How other users' processes are hidden in /proc.",
    level(['noaccess', 'invisible', 'ptraceable'], 'default'),
  ],
  'proc subset': ['procSubset', 'With pid, /proc holds only processes.', level(['pid'], 'all')],
  'private mounts': ['privateMounts', 'Whether what it mounts is seen by itself alone.', yesOrNo],
  'private network': ['privateNetwork', 'Whether its only network is a loopback of its own.', yesOrNo],
  'private users': ['privateUsers', 'Whether it knows only root and its own user.', yesOrNo],
  'private ipc': ['privateIpc', 'Whether it has System V IPC and message queues of its own.', yesOrNo],
  'remove ipc': ['removeIpc', 'Whether the IPC objects of its user and group are removed when it stops.', yesOrNo],
  'dynamic user': ['dynamicUser', 'Whether it runs as a user that needs no account.', yesOrNo],
  'writable paths': ['writablePaths', 'Paths that stay writable. After a -, one may be missing.', paths],
  'read-only paths': ['readOnlyPaths', 'Paths that it cannot change.', paths],
  'inaccessible paths': ['inaccessiblePaths', 'Paths that it cannot reach.', paths],
  'exec paths': ['execPaths', 'Paths below no exec paths whose programs may still run.', paths],
  'no exec paths': ['noExecPaths', 'Paths whose programs cannot run.', paths],
  'bind paths': ['bindPaths', 'Paths that it sees elsewhere, each as SOURCE:TARGET.', binds],
  'bind read-only paths': ['bindReadOnlyPaths', 'Paths that it sees elsewhere, and cannot change there.', binds],
  'temporary file systems': [
    'temporaryFileSystems',
    'Folders that an empty tmpfs covers, each as PATH or PATH:OPTIONS.',
    temporaryFileSystems,
  ],
  'no new privs': ['noNewPrivs', 'Whether set-user-ID programs and file capabilities lose their effect.', yesOrNo],
  'drop capabilities': ['dropCapabilities', 'Capabilities that it can never have.', words(capabilityNumber)],
  'keyring mode': [
    'keyringMode',
    "Whether it has a session keyring of its own, which with shared holds its user's keyring.",
    level(['private', 'shared'], 'inherit'),
  ],
  'lock personality': ['lockPersonality', 'Whether it is kept from changing its personality(2).', yesOrNo],
  'restrict realtime': ['restrictRealtime', 'Whether realtime scheduling is refused.', yesOrNo],
  'restrict suid sgid': ['restrictSuidSgid', 'Whether it is kept from making set-ID files.', yesOrNo],
  'memory deny write execute': ['memoryDenyWriteExecute', 'Whether it is kept from making code.', yesOrNo],
  'restrict namespaces': [
    'restrictNamespaces',
    'With yes it can use no namespaces. Or the kinds that it may use, or after ~ may not.',
    namespaces,
  ],
  'restrict address families': [
    'restrictAddressFamilies',
    'The kinds of socket that it may make, such as AF_UNIX, or after ~ may not.',
    families,
  ],
  'system call error number': [
    'systemCallErrorNumber',
    'What a filtered call returns, such as EPERM, or kill.',
    errorNumber,
  ],
  'system call architectures': [
    'systemCallArchitectures',
    'The architectures whose calls it may make, such as native.',
    words(parseArchitecture),
  ],
  'device policy': [
    'devicePolicy',
    'With closed it can use only pseudo-devices and those of device allow, and with strict only the latter.',
    level(['closed', 'strict'], 'auto'),
  ],
  'device allow': ['deviceAllow', 'Devices that it may use, each as in /dev/net/tun rw.', listOf(parseAllowedDevice)],
  'ip address deny': [
    'ipAddressDeny',
    'Addresses and networks that it exchanges no packets with.',
    words(parseNetwork),
  ],
  'ip address allow': ['ipAddressAllow', 'The exceptions to ip address deny.', words(parseNetwork)],
};

const SYNONYMS = {
  'read write paths': 'writable paths',
  readwritepaths: 'writable paths',
  writable: 'writable paths',
  nonewprivileges: 'no new privs',
  'no new privileges': 'no new privs',
  'cap drop': 'drop capabilities',
  tmpfs: 'temporary file systems',
  seccomp: 'system call filter',
  ...Object.fromEntries(Object.keys(SETTINGS).map((key) => [key.replace(/[ -]/g, ''), key])),
};

const map = section(
  {
    preset: described('The settings to start from. Default: none.', preset),
    'system call filter': described(
      "The calls and @groups that it may make, or after ~ may not. They change the preset's filter.",
      calls,
    ),
    ...Object.fromEntries(
      Object.entries(SETTINGS).map(([key, [, text, field]]) => [key, described<unknown>(text, field)]),
    ),
  },
  SYNONYMS,
);

/** A dynamic user has no account, so it must leave no file behind but in its own folders. */
export const OF_DYNAMIC_USER = {
  'private tmp': true,
  'protect system': 'strict',
  'no new privs': true,
  'restrict suid sgid': true,
  'remove ipc': true,
};

const isOff = (value: unknown): boolean => value === false || (Array.isArray(value) && value.length === 0);

/** It is empty for `sandbox: no`. */
export const sandbox: Field<Sandbox> = {
  schema: { anyOf: [preset.schema, map.schema] },
  read(value, report) {
    if (value.kind !== 'map') return preset.read(value, report);
    const written = map.read(value, report);
    if (!written) return undefined;
    const { preset: base, 'system call filter': filter = [] } = written.values;
    const values: Record<string, unknown> = { ...written.values };
    const lines: Record<string, number | undefined> = written.lines;
    if (values['dynamic user']) {
      for (const [key, implied] of Object.entries(OF_DYNAMIC_USER)) {
        if ((values[key] ?? implied) !== implied)
          report(lines[key] ?? value.line, `${key}: dynamic user sets this itself: remove one of the two`);
        values[key] = implied;
      }
      values['protect home'] ||= base?.protectHome ?? 'read-only';
    }
    const settings: Record<string, unknown> = {
      ...base,
      systemCallFilter: sinceLastNo([...(base?.systemCallFilter ?? []), ...filter]),
    };
    for (const [key, [name]] of Object.entries(SETTINGS)) settings[name] = values[key] ?? settings[name] ?? false;
    if (!isOff(settings.ipAddressAllow) && isOff(settings.ipAddressDeny))
      report(
        lines['ip address allow'] ?? value.line,
        'ip address allow: alone it shuts nothing out: add ip address deny: any',
      );
    return Object.fromEntries(Object.entries(settings).filter(([, each]) => !isOff(each)));
  },
};
