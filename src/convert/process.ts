/** The settings of systemd.exec(5): who the program runs as, where, and with what. */
import { resolve } from 'node:path';
import { capabilityNumber } from '../formats/capabilities';
import { choice, parseInteger, refuse } from '../formats/scalars';
import { parseSwitch } from './systemd/quantities';
import { DIRECTORY_KINDS } from '../model/unit';
import { valuesOf, type Conversion, type KeyValue } from './conversion';
import { absolutePath, onlyYes, yesIf } from './values';

const SYSTEMD_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
const SECURE_BITS = ['noroot', 'no-setuid-fixup', 'keep-caps'].flatMap((bit) => [bit, `${bit}-locked`]);

function convertIdentity(conversion: Conversion): void {
  conversion.carry('User', 'user', (name) => name || undefined);
  conversion.carry('Group', 'group', (name) => name || undefined);
  const groups = conversion.list('SupplementaryGroups');
  if (groups[0]) conversion.set('groups', valuesOf(groups).join(' '), groups[0].setting);
}

function convertFolders(conversion: Conversion): void {
  conversion.carry('RootDirectory', 'chroot', absolutePath);
  const given = conversion.last('Service', 'WorkingDirectory', (text) => {
    const path = text.replace(/^-/, '');
    return path === '~' ? path : absolutePath(path);
  });
  const directory = given?.value ?? (conversion.manager.isSystem ? '/' : '~');
  const isOptional = given?.setting.value.startsWith('-');
  if (directory !== '~')
    conversion.set('working directory', isOptional ? { path: directory, optional: 'yes' } : directory, given?.setting);
  conversion.carry('UMask', 'umask');
}

const directorySetting = (kind: string): string => `${kind.charAt(0).toUpperCase()}${kind.slice(1)}Directory`;

/** The paths of RuntimeDirectory= and the like. */
export function directoriesOf(conversion: Conversion): string[] {
  return DIRECTORY_KINDS.flatMap((kind) =>
    conversion
      .list(directorySetting(kind))
      .map(({ value }) => resolve(conversion.manager.folders[kind], value.replace(/:.*/, ''))),
  );
}

function convertDirectories(conversion: Conversion): void {
  const preserve = conversion.last(
    'Service',
    'RuntimeDirectoryPreserve',
    (text) => text === 'restart' || parseSwitch(text),
  );
  if (preserve?.setting.value === 'restart') conversion.changed(preserve.setting, 'it stays after a stop too');
  for (const kind of DIRECTORY_KINDS) {
    const from = directorySetting(kind);
    const mode = conversion.last('Service', `${from}Mode`, String)?.value.replace(/^0*755$/, '') || undefined;
    const keep = yesIf(kind === 'runtime' && preserve?.value);
    const names = conversion.list(from);
    const items = names.map(({ value, setting }): KeyValue => {
      const [name = '', ...extras] = value.split(':');
      if (extras.length > 0) conversion.changed(setting, `${name} is made, but what follows its colon is left out`);
      return mode || keep ? { name, mode, keep } : name;
    });
    if (names[0]) conversion.set(`${kind} directory`, items.length > 1 ? items : (items[0] ?? []), names[0].setting);
  }
}

/** Returns what Environment= sets. */
function convertEnvironment(conversion: Conversion): Map<string, string> {
  const variables = new Map<string, string>();
  const search = valuesOf(conversion.list('ExecSearchPath'));
  if (search.length > 0 || conversion.manager.isSystem) variables.set('PATH', search.join(':') || SYSTEMD_PATH);
  const assignments = conversion.list('Environment');
  for (const { value: assignment, setting } of assignments) {
    const [, name, value = ''] = /^([A-Za-z_]\w*)=([^]*)$/.exec(assignment) ?? [];
    if (name !== undefined) variables.set(name, value);
    else conversion.changed(setting, 'a word is not NAME=value, so systemd ignores it too: quote a value with spaces');
  }
  const files = conversion.take('Service', 'EnvironmentFile');
  const items = files.flatMap(
    (setting) =>
      conversion.attempt(setting, () => ({
        path: absolutePath(conversion.resolve(setting, setting.value.replace(/^-/, ''))),
        optional: yesIf(setting.value.startsWith('-')),
        format: 'systemd',
      })) ?? [],
  );
  // systemd's files override its Environment=, where our `env` overrides the files.
  if (variables.size > 0)
    conversion.set(items.length > 0 ? 'env defaults' : 'env', Object.fromEntries(variables), assignments[0]?.setting);
  if (items.length > 0) conversion.set('env files', items, files[0]);
  return variables;
}

/** A list that begins with `~` takes away. Undefined `only` is every capability but those in `except`. */
function capabilitySet(conversion: Conversion, key: string) {
  const settings = conversion.takeRaw('Service', key);
  let only: Set<string> | undefined;
  const except = new Set<string>();
  for (const [index, setting] of settings.entries()) {
    const words = setting.value.toLowerCase().match(/[^\s~]+/g) ?? [];
    conversion.attempt(setting, () => words.forEach(capabilityNumber));
    const removes = setting.value.startsWith('~');
    if (words.length === 0 || index === 0) {
      only = removes ? undefined : new Set();
      except.clear();
    }
    for (const word of words) {
      if (only) only[removes ? 'delete' : 'add'](word);
      else except[removes ? 'add' : 'delete'](word);
    }
  }
  const setting = settings.at(-1);
  return setting && { setting, only: only && [...only], except: [...except] };
}

function convertPrivileges(conversion: Conversion): void {
  const bound = capabilitySet(conversion, 'CapabilityBoundingSet');
  const ambient = capabilitySet(conversion, 'AmbientCapabilities');
  if (bound?.only) conversion.set('bounding set', bound.only.join(' ') || 'none', bound.setting);
  if (ambient && !ambient.only) conversion.dropped(ambient.setting, 'name the capabilities that it needs');
  const capabilities = [
    ...(ambient?.only ?? []).map((name) => `^${name}`),
    ...(bound?.except ?? []).map((name) => `!${name}`),
  ];
  if (capabilities.length > 0) conversion.set('capabilities', capabilities.join(' '), (ambient ?? bound)?.setting);
  const bits = conversion.parsed(conversion.list('SecureBits'), choice(SECURE_BITS));
  const mask = bits.reduce((all, { value }) => all | (1 << SECURE_BITS.indexOf(value)), 0);
  if (bits[0]) conversion.set('secure bits', String(mask), bits[0].setting);
  conversion.carry('NoNewPrivileges', 'no new privs', onlyYes);
}

function convertPriorities(conversion: Conversion): void {
  conversion.carry('Nice', 'nice');
  conversion.carry('OOMScoreAdjust', 'oom score adjust');
  const level = conversion.last('Service', 'IOSchedulingPriority', (text) => parseInteger(text, 0, 7));
  const ioClass = conversion.last('Service', 'IOSchedulingClass', (text) => text.replace('realtime', 'real-time'));
  const name = ioClass?.value ?? 'best-effort';
  if (ioClass ?? level)
    conversion.set('ionice', level && name !== 'idle' ? `${name}:${level.value}` : name, (ioClass ?? level)?.setting);
  const priority = conversion.last('Service', 'CPUSchedulingPriority', (text) => parseInteger(text, 0, 99));
  conversion.carry('CPUSchedulingPolicy', 'scheduler', (policy) => (priority ? `${policy}:${priority.value}` : policy));
}

function parseOutput(text: string): { kind: string; path?: string } {
  const [, kind, path] = /^(file|append|truncate):(.*)$/.exec(text) ?? [];
  if (kind !== undefined) return { kind, path: absolutePath(path ?? '') };
  if (/^((journal|syslog|kmsg)(\+console)?|inherit|null|tty|socket|fd(:.*)?)$/.test(text)) return { kind: text };
  return refuse(text, 'is not an output: write journal, null or append:PATH');
}

function convertOutput(conversion: Conversion): void {
  conversion.carry('SyslogIdentifier', 'syslog name', (name) => (name === conversion.name ? undefined : name));
  const given = conversion.last('Service', 'StandardOutput', parseOutput);
  const errors = conversion.last('Service', 'StandardError', parseOutput);
  const outputs = [given, !errors || errors.value.kind === 'inherit' ? given : errors];
  if (outputs.every((each) => each?.value.kind === 'null')) return conversion.set('logging', 'none');
  for (const [index, key] of (['output log', 'error log'] as const).entries()) {
    const found = outputs[index];
    if (!found) continue;
    const { kind, path = kind === 'null' ? '/dev/null' : undefined } = found.value;
    if (path !== undefined) conversion.set(key, path, found.setting);
    if (found.value.path !== undefined)
      conversion.set(index === 0 ? 'output as root' : 'error as root', kind === 'file' ? 'overwrite' : kind);
    else if (path === undefined && kind !== 'journal' && kind !== 'syslog')
      conversion.dropped(found.setting, 'the output is kept for unitrc logs, and sent to syslog');
  }
}

/** Returns what Environment= sets. */
export function convertProcess(conversion: Conversion): Map<string, string> {
  convertIdentity(conversion);
  convertFolders(conversion);
  convertDirectories(conversion);
  convertPrivileges(conversion);
  convertPriorities(conversion);
  convertOutput(conversion);
  if (conversion.last('Service', 'IgnoreSIGPIPE', parseSwitch)?.value ?? true) conversion.set('ignore sigpipe', 'yes');
  return convertEnvironment(conversion);
}
