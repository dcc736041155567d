/** Gathers a service's unit with the sockets and the timer that activate it. */
import { basename, dirname } from 'node:path';
import { isYes } from '../model/yes-no';
import { findUnit, foldersAround, isMasked, loadUnit, type LoadedUnit } from './systemd/load';
import { parseUnitName, stemOf, type UnitName } from './systemd/specifiers';
import type { Setting } from './systemd/unit-file';
import { UserError } from '../model/errors';
import { splitWords } from '../model/patterns';
import { exists } from '../system/files';

export interface Activator extends LoadedUnit {
  /** Such as `web.socket`. */
  unit: string;
  /** The service names it as something that it needs. */
  isRequired: boolean;
}

export interface Sources {
  name: UnitName;
  service: LoadedUnit;
  sockets: Activator[];
  timer?: Activator;
  /** The sockets and the timer. */
  activators: Activator[];
  /** Units of the same name that are left out, by the setting that is the cause. */
  leftOut: { setting: Setting; why: string }[];
}

function lastIn({ settings }: LoadedUnit, section: string, key: string): Setting | undefined {
  return settings.findLast((each) => each.section === section && each.key === key);
}

function unitsNamedBy({ settings }: LoadedUnit, keys: string[]): string[] {
  return settings.flatMap(({ key, value }) => (keys.includes(key) ? splitWords(value) : []));
}

function loadService(given: string): Pick<Sources, 'name' | 'service'> {
  const [, stem, type] =
    /^(.+?)(?:\.(service|socket|timer|target|mount|automount|path|swap|slice))?$/s.exec(basename(given)) ?? [];
  if (stem === undefined || !['service', 'socket', 'timer', undefined].includes(type))
    throw new UserError(`${given}: only services are converted: name a .service file`);
  const name = parseUnitName(stem);
  const folders = foldersAround(given);
  const isOwnFile = exists(given) && type !== 'socket' && type !== 'timer';
  const path = isOwnFile ? given : findUnit([dirname(given), ...folders], name, 'service');
  if (path === undefined)
    throw new UserError(
      `${given}: no ${exists(given) ? `${stem}.service beside it` : 'such file'}: give the path of a .service file`,
    );
  if (name.instance === '') {
    name.instance = lastIn(loadUnit(path, folders, name, 'service'), 'Install', 'DefaultInstance')?.value;
    if (!name.instance)
      throw new UserError(
        `${path}:1: this is a template: name an instance, as in ${dirname(path)}/${stem}NAME.service`,
      );
  }
  return { name, service: loadUnit(path, folders, name, 'service') };
}

export function gatherSources(given: string): Sources {
  const { name, service } = loadService(given);
  const [stem, folders] = [stemOf(name), foldersAround(given)];
  const leftOut: Sources['leftOut'] = [];
  const withInstance = (unit: string): string => unit.replace(/%[iI]/, () => name.instance ?? '');
  const listed = unitsNamedBy(service, ['Sockets']).map(withInstance);
  const isThisService = (unit: string): boolean => withInstance(unit) === `${stem}.service`;

  const required = [...listed, ...unitsNamedBy(service, ['Requires', 'Wants', 'BindsTo']).map(withInstance)];

  const activator = (unit: string): Activator[] => {
    const [, own = '', type = ''] = /^([^/]*)\.(socket|timer)$/.exec(unit) ?? [];
    const path = type && findUnit(folders, parseUnitName(own), type);
    if (!path || isMasked(path)) return [];
    const loaded = loadUnit(path, folders, parseUnitName(own), type);
    const target = type === 'socket' ? lastIn(loaded, 'Socket', 'Service') : lastIn(loaded, 'Timer', 'Unit');
    const accepts = lastIn(loaded, 'Socket', 'Accept');
    if (!listed.includes(unit) && !(target ? isThisService(target.value) : own === stem)) {
      if (target && own === stem) leftOut.push({ setting: target, why: `${unit} activates another service` });
    } else if (accepts && isYes(accepts.value)) {
      leftOut.push({ setting: accepts, why: `${unit} is left out: for a process a client, use inetd` });
    } else return [{ ...loaded, unit, isRequired: required.includes(unit) }];
    return [];
  };

  const socketUnits = new Set([`${stem}.socket`, ...required.filter((unit) => unit.endsWith('.socket'))]);
  const sockets = [...socketUnits].flatMap(activator);
  const timers = activator(`${stem}.timer`);
  return { name, service, sockets, timer: timers[0], activators: [...sockets, ...timers], leftOut };
}
