/** [Unit]'s relations, and [Install]. */
import { isTemplate } from './systemd/specifiers';
import type { Setting } from './systemd/unit-file';
import type { Key } from '../formats/unitscript/keys';
import { splitWords } from '../model/patterns';
import { valuesOf, type Conversion, type Found } from './conversion';
import { onlyYes } from './values';

/** The services that usually do here what a target stands for. */
const STAND_INS: Record<string, string[]> = {
  'network.target': ['net'],
  'network-online.target': ['net'],
  'network-pre.target': ['net'],
  'nss-lookup.target': ['dns'],
  'local-fs.target': ['localmount'],
  'local-fs-pre.target': ['localmount'],
  'remote-fs.target': ['netmount'],
  'remote-fs-pre.target': ['netmount'],
  'swap.target': ['swap'],
  'time-set.target': ['clock'],
  'time-sync.target': ['clock', 'ntp-client'],
  'rpcbind.target': ['rpcbind'],
  'nss-user-lookup.target': ['nscd', 'nslcd', 'sssd'],
  'syslog.target': ['logger'],
  'syslog.socket': ['logger'],
  'syslog.service': ['logger'],
  'systemd-networkd.service': ['net'],
  'systemd-networkd-wait-online.service': ['net'],
  'systemd-resolved.service': ['dns'],
  'systemd-modules-load.service': ['modules'],
  'systemd-sysctl.service': ['sysctl'],
  'systemd-remount-fs.service': ['root'],
  'systemd-udevd.service': ['udev'],
  'systemd-udev-settle.service': ['udev'],
};

/** A service that wants one of these and comes before it is what the target stands for. */
const PROVIDED: Record<string, string> = {
  'time-sync.target': 'ntp-client',
  'nss-lookup.target': 'dns',
  'rpcbind.target': 'rpcbind',
};

/** The runlevels before a service's own see to these. */
const EARLY_TARGETS = /^(sysinit|basic|sockets|timers|paths|slices)\.target$/;
const USUAL_TARGETS = /^(multi-user|graphical|default|runlevel[2-5])\.target$/;
/** Every service is stopped on the way down. */
const SHUTDOWN_TARGETS = /^(shutdown|umount|final|reboot|halt|poweroff)\.target$/;

function isImplied(unit: string, key: string): boolean {
  if (key === 'Before')
    return SHUTDOWN_TARGETS.test(unit) || USUAL_TARGETS.test(unit) || /^(sockets|timers)\.target$/.test(unit);
  if (key === 'Conflicts') return SHUTDOWN_TARGETS.test(unit);
  return EARLY_TARGETS.test(unit) || (key !== 'After' && USUAL_TARGETS.test(unit));
}

function serviceNamed(unit: string): string | undefined {
  const stem = /^([^!*?[\s,]+)\.(service|socket|timer)$/.exec(unit)?.[1];
  return stem?.startsWith('systemd-') ? undefined : stem;
}

const RELATIONS: [setting: string, key: Key, difference?: string][] = [
  ['Requires', 'need'],
  ['BindsTo', 'need', 'it is a need: a crash of that service does not stop this one'],
  ['Requisite', 'need', 'it is a need: that service is started if it is not running'],
  ['Wants', 'want'],
  ['Upholds', 'want', 'it is a want: that service is started once'],
  ['After', 'after'],
  ['Before', 'before'],
  ['Conflicts', 'conflict'],
];

/** What a timer's service depends on holds only during a run. */
const FOR_RUNS: Partial<Record<Key, Key>> = { need: 'run need', want: 'run want', conflict: 'run conflict' };

/** The names under each key, each with the setting that gave it. */
type Relations = Map<Key, Map<string, Setting>>;

/** A need or a want also orders, so an `after` beside it says nothing, and a `before` would make a loop. */
function setRelations(conversion: Conversion, relations: Relations): void {
  for (const key of ['need', 'want'] as const) {
    for (const [name, setting] of relations.get(key) ?? []) {
      relations.get('after')?.delete(name);
      if (key === 'need') relations.get('want')?.delete(name);
      if (relations.get('before')?.has(name) && relations.get(key)?.delete(name))
        conversion.dropped(setting, `${name} is to start later, so it is not brought along: add it to the runlevel`);
    }
  }
  for (const [key, names] of relations)
    if (names.size > 0) conversion.set(key, [...names.keys()].join(' '), [...names.values()][0]);
}

function unitsIn(conversion: Conversion, section: string, key: string): Found<string>[] {
  // An empty assignment resets no dependency.
  return conversion.words(conversion.takeRaw(section, key), splitWords);
}

/** `takenIn` are the sockets and the timer that have become part of the service. */
export function convertDependencies(conversion: Conversion, takenIn: string[]): void {
  const relations: Relations = new Map();
  const add = (key: Key, names: string[], setting: Setting): void => {
    for (const name of names) relations.set(key, (relations.get(key) ?? new Map<string, Setting>()).set(name, setting));
  };
  const isOwn = (unit: string): boolean => takenIn.includes(unit) || serviceNamed(unit) === conversion.name;
  const later = new Set(valuesOf(unitsIn(conversion, 'Unit', 'Before')));
  for (const [from, key, difference] of RELATIONS) {
    for (const { value: unit, setting } of unitsIn(conversion, 'Unit', from)) {
      const [standIns, service] = [Object.hasOwn(STAND_INS, unit) ? STAND_INS[unit] : undefined, serviceNamed(unit)];
      if (isOwn(unit) || isImplied(unit, from)) continue;
      const provided = standIns && later.has(unit) ? PROVIDED[unit] : undefined;
      if (provided !== undefined) add('provide', provided === conversion.name ? [] : [provided], setting);
      else if (standIns && later.has(unit) && from === 'Wants') continue;
      // A target is reached even if nothing provides it, so it is never a need.
      else if (standIns && from !== 'Conflicts') add(key === 'need' ? 'want' : key, standIns, setting);
      else if (service !== undefined) {
        const isForRuns = conversion.keys.has('schedule') && !setting.isOfTimer;
        add((isForRuns && FOR_RUNS[key]) || key, [service], setting);
        if (difference) conversion.changed(setting, difference);
      } else if (/\.(auto)?mount$/.test(unit) && key !== 'before' && from !== 'Conflicts') {
        add('after', ['localmount', 'netmount'], setting);
        conversion.changed(setting, `it starts after the mounts of fstab, but ${unit} itself is not checked`);
      } else if (from === 'After' && USUAL_TARGETS.test(unit)) {
        conversion.dropped(setting, `no service stands for ${unit}: write "after: '*'" to start last`);
      } else conversion.dropped(setting, `no service stands for ${unit}`);
    }
  }
  for (const setting of conversion.takeRaw('Unit', 'RequiresMountsFor', 'WantsMountsFor')) {
    add('after', ['localmount', 'netmount'], setting);
    conversion.changed(setting, 'it starts after the mounts of fstab, but these paths are not checked');
  }
  for (const { value, setting } of unitsIn(conversion, 'Unit', 'PartOf')) {
    const whole = serviceNamed(value);
    if (isOwn(value)) continue;
    if (whole === undefined) conversion.dropped(setting, `no service stands for ${value}`);
    else add('part of', [whole], setting);
  }
  for (const { value, setting } of unitsIn(conversion, 'Install', 'Alias')) {
    const alias = serviceNamed(value);
    if (alias !== undefined && !isTemplate(alias)) add('provide', [alias], setting);
    else conversion.dropped(setting, `${value} is not a service's name`);
  }
  for (const { value, setting } of unitsIn(conversion, 'Install', 'Also'))
    if (!isOwn(value)) conversion.dropped(setting, `convert ${value} too, and add it to the runlevel`);
  setRelations(conversion, relations);
  const unneeded = conversion.last('Unit', 'StopWhenUnneeded', onlyYes);
  if (unneeded) conversion.set('stop when unneeded', unneeded.value, unneeded.setting);
}

/** The runlevel that a unit's [Install] section asks for, if any. `section` is where its settings were put. */
export function runlevelOf(conversion: Conversion, section: string): string | undefined {
  const runlevels = ['WantedBy', 'RequiredBy', 'UpheldBy']
    .flatMap((key) => conversion.words(conversion.take(section, key), splitWords))
    .flatMap(({ value, setting }) => {
      if (USUAL_TARGETS.test(value) || /^(sockets|timers)\.target$/.test(value)) return 'default';
      if (EARLY_TARGETS.test(value) || Object.hasOwn(STAND_INS, value)) return 'boot';
      const service = serviceNamed(value);
      conversion.dropped(setting, service ? `add "want: ${conversion.name}" to ${service}` : `no runlevel is ${value}`);
      return [];
    });
  return runlevels.includes('default') ? 'default' : runlevels[0];
}
