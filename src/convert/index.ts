/** `unitrc convert`: a systemd service as a unitscript, with a remark on all that is not the same. */
import { basename, resolve } from 'node:path';
import { asShellWord } from '../formats/shell-words';
import { specifiersOf, type Manager } from './systemd/specifiers';
import type { UnitFile } from './systemd/load';
import type { Setting } from './systemd/unit-file';
import { parseUnitscript } from '../formats/unitscript';
import type { Key } from '../formats/unitscript/keys';
import { writeUnitscript } from '../formats/unitscript/write';
import { FileProblems, type Problem } from '../model/service';
import { Conversion, valuesOf } from './conversion';
import { convertDependencies, runlevelOf } from './dependencies';
import { convertLifetime } from './lifetime';
import { convertProcess } from './process';
import { Programs, typeOf, type ServiceType } from './programs';
import { describeRemarks, remarkOnLeftovers } from './remarks';
import { convertResources } from './resources';
import { convertSandbox } from './sandbox';
import { listenItemsOf } from './sockets';
import { gatherSources, type Sources } from './sources';
import { scheduleOf } from './timers';

/** These lead the file, in this order. The others follow as they were set. */
const LEADING_KEYS: Key[] = [
  'description',
  'need',
  'want',
  'after',
  'before',
  'conflict',
  'provide',
  'keyword',
  'schedule',
  'first run',
  'random delay',
  'catch up',
  'run need',
  'run want',
  'run conflict',
  'listen',
  'on demand',
  'start pre',
  'command',
  'program',
  'argv0',
  'start check',
  'start timeout',
  'pidfile',
  'manage pidfile',
  'start post',
  'reload signal',
  'reload command',
  'stop command',
  'stop signal',
  'retry',
  'kill mode',
  'stop post',
  'user',
  'group',
  'groups',
  'as root',
];

const MAX_PROBLEMS = 100;
const ACTIVATORS_INSTALL = 'Install of an activator';
const socketSection = ({ unit }: UnitFile): string => `Socket of ${unit}`;

/** An activator's dependencies and conditions become the service's, and its other sections are kept apart. */
function allSettings({ service, activators, timer }: Sources): Setting[] {
  const settings = [...service.settings];
  for (const activator of activators) {
    for (const setting of activator.settings) {
      const { section, key, value } = setting;
      const isRepeated = settings.some((each) => each.section === section && each.key === key && each.value === value);
      // What a timer depends on holds while it waits, and so says more than the same line of its service.
      const isOfTimer = activator === timer;
      const saysMore = isOfTimer && /^(Requires|BindsTo|Wants|Conflicts)$/.test(key);
      if (section === 'Unit' && ((isRepeated && !saysMore) || key === 'Description')) continue;
      const apart = { Socket: socketSection(activator), Install: ACTIVATORS_INSTALL }[section];
      settings.push({ ...setting, section: apart ?? section, isOfTimer });
    }
  }
  return settings;
}

/** Returns the runlevel that the service or its activator asks for. */
function convertActivation(conversion: Conversion, { sockets, timer }: Sources, type: ServiceType): string | undefined {
  const schedule = timer && scheduleOf(conversion, timer.path);
  const ownRunlevel = runlevelOf(conversion, 'Install');
  const items = sockets.flatMap((socket) => listenItemsOf(conversion, socketSection(socket), socket));
  if (schedule) conversion.set('schedule', schedule.value, schedule.setting);
  if (schedule ?? (type === 'forking' || type === 'oneshot')) {
    for (const { setting } of items)
      conversion.dropped(setting, 'only a daemon that stays in the foreground is passed sockets');
  } else if (items[0]) {
    conversion.set('listen', valuesOf(items), items[0].setting);
    // A service that is itself wanted at boot does not wait for a client.
    if (ownRunlevel === undefined) conversion.set('on demand', 'yes');
  }
  return runlevelOf(conversion, ACTIVATORS_INSTALL) ?? ownRunlevel;
}

function applyRules(conversion: Conversion, sources: Sources): string[] {
  const description = conversion.take('Unit', 'Description').at(-1);
  if (description) conversion.set('description', conversion.resolveWhatIsKnown(description.value), description);
  const manuals = conversion.take('Unit', 'Documentation').map(({ value }) => `See ${value}`);
  conversion.take('Install', 'DefaultInstance');
  for (const { setting, why } of sources.leftOut) conversion.dropped(setting, why);

  const type = typeOf(conversion);
  const runlevel = convertActivation(conversion, sources, type);
  const isScheduled = conversion.keys.has('schedule');
  const takenIn = sources.activators.map(({ unit }) => unit);
  convertDependencies(conversion, takenIn);
  const variables = convertProcess(conversion);
  convertSandbox(conversion);
  convertResources(conversion);
  new Programs(conversion, { type, variables, isScheduled }).convert();
  convertLifetime(conversion, type, isScheduled);
  remarkOnLeftovers(conversion);

  const option = conversion.manager.isSystem ? '' : '--user ';
  if (sources.mask !== undefined) {
    const setting = { section: 'Install', key: 'Masked', value: 'yes', file: sources.mask, line: 1 };
    conversion.dropped(
      setting,
      `systemd never starts it: for the same, run unitrc ${option}mask ${asShellWord(conversion.name)}`,
    );
    return manuals;
  }
  return [
    ...manuals,
    ...(runlevel ? [`To enable it: rc-update ${option}add ${asShellWord(conversion.name)} ${runlevel}`] : []),
  ];
}

/** Runs the unitscript validator, and blames each value that it refuses on the systemd setting that it came from. */
function problemsIn(unitscript: string, conversion: Conversion): Problem[] {
  const { problems, lines } = parseUnitscript(unitscript, conversion.path, conversion.name);
  return problems.map(({ line = 0, message }) => {
    const key = [...conversion.keys.keys()].filter((each) => (lines[each] ?? Infinity) <= line);
    const nearest = key.sort((a, b) => (lines[b] ?? 0) - (lines[a] ?? 0))[0];
    const source = nearest && conversion.keys.get(nearest)?.source;
    if (!source) return { file: conversion.path, line: 1, message };
    return { file: source.file, line: source.line, message: `${source.key}: ${message.replace(`${nearest}: `, '')}` };
  });
}

function requireNone(problems: Problem[]): void {
  const order = (a: Problem, b: Problem): number => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0);
  if (problems.length > 0) throw new FileProblems(problems.sort(order).slice(0, MAX_PROBLEMS));
}

/** `remarks` are the lines that name what is not carried over. */
export function convertUnit(given: string, manager: Manager): { unitscript: string; remarks: string[] } {
  const sources = gatherSources(given, manager);
  const { name, service, activators } = sources;
  const units = [service, ...activators];
  requireNone(units.flatMap(({ problems }) => problems));

  const specifiers = specifiersOf(name, resolve(service.path), manager);
  const conversion = new Conversion(name, service.path, manager, allSettings(sources), specifiers, sources.top);
  const hints = applyRules(conversion, sources);
  requireNone(conversion.problems);

  const keys = [...new Set([...LEADING_KEYS, ...conversion.keys.keys()])].flatMap((key) => {
    const entry = conversion.keys.get(key);
    return entry ? [[key, entry.value] as const] : [];
  });
  const shown = (path: string): string => (sources.top === '' ? resolve(path) : basename(path));
  const origin = `Converted from ${units
    .flatMap(({ path, dropIns }) => [path, ...dropIns])
    .map(shown)
    .join(', ')}.`;
  const comments = [origin, ...hints, ...describeRemarks(conversion.remarks, true)];
  const unitscript = writeUnitscript(comments, Object.fromEntries(keys));
  requireNone(problemsIn(unitscript, conversion));
  return { unitscript, remarks: describeRemarks(conversion.remarks, false) };
}
