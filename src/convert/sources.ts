/** Gathers a service's unit with the sockets and the timer that activate it. */
import { basename, dirname } from 'node:path';
import { UserError, attempt } from '../model/errors';
import { splitWords } from '../model/patterns';
import { isYes } from '../model/yes-no';
import { exists, realPathOf } from '../system/files';
import { UnitFolders, type LoadedUnit, type UnitFile } from './systemd/load';
import { searchPathAround, searchPathsOf, unitFolderOf, type SearchPath } from './systemd/search-path';
import { isTemplate, resolveSpecifiers, specifiersOf, type Manager } from './systemd/specifiers';
import type { Setting } from './systemd/unit-file';

export interface Sources {
  /** Without `.service`. */
  name: string;
  service: LoadedUnit;
  sockets: LoadedUnit[];
  timer?: LoadedUnit;
  /** The sockets and the timer. */
  activators: LoadedUnit[];
  /** Units that are left out, by the setting that is the cause. */
  leftOut: { setting: Setting; why: string }[];
  /** The file that keeps systemd from starting it. */
  mask?: string;
  /** As in a `SearchPath`. */
  top?: string;
}

const stemOfUnit = (unit: string): string => unit.replace(/\.\w+$/, '');

function lastIn({ settings }: LoadedUnit, section: string, key: string): Setting | undefined {
  return settings.findLast((each) => each.section === section && each.key === key);
}

/** The units under those keys. Only the specifiers of the unit's own name can stand in one. */
function unitsNamedBy({ unit, path, settings }: LoadedUnit, manager: Manager, ...keys: string[]): string[] {
  const specifiers = specifiersOf(stemOfUnit(unit), path, manager);
  return settings
    .flatMap(({ key, value }) => (keys.includes(key) ? splitWords(value) : []))
    .map((word) => word.replace(/%[%iIjJnNpP]/g, (each) => resolveSpecifiers(each, specifiers)));
}

function activatedBy(activator: LoadedUnit, manager: Manager): string {
  const key = activator.unit.endsWith('.socket') ? 'Service' : 'Unit';
  return unitsNamedBy(activator, manager, key).at(-1) ?? `${stemOfUnit(activator.unit)}.service`;
}

/** A unit that is installed, or linked to from where units are, has all of systemd's folders. Any other has its own. */
function searchPathFor(given: string, unit: string, manager: Manager): SearchPath {
  const candidates = searchPathsOf(manager.isSystem, process.env, manager.user.home);
  const own = { folders: [unitFolderOf(given)] };
  const around = searchPathAround(given, candidates) ?? searchPathAround(realPathOf(given), candidates);
  const [installed = own] = candidates;
  if (around) return around;
  if (!exists(given) && (given.includes('/') || new UnitFolders(own).find(unit))) return own;
  const isLinkedTo = installed.folders.some((folder) => realPathOf(`${folder}/${unit}`) === realPathOf(given));
  return isLinkedTo || !exists(given) ? installed : own;
}

function findService(given: string, unit: string, folders: UnitFolders, manager: Manager): UnitFile {
  const isActivator = !unit.endsWith('.service');
  const found = folders.find(unit);
  if (!isActivator && found) return found;
  if (!isActivator && exists(given)) return { unit, path: given };
  if (!found) throw new UserError(`${given}: no such file: give the path of a .service file`);
  const wanted = activatedBy(folders.load(found), manager);
  const service = wanted.endsWith('.service') ? folders.find(wanted) : undefined;
  if (!service) throw new UserError(`${given}: no ${wanted} beside it: give the path of a .service file`);
  return service;
}

function loadService(given: string, file: UnitFile, folders: UnitFolders): Pick<Sources, 'service' | 'mask'> {
  if (folders.isMask(file.path)) {
    // One who moves a service here may well have masked it under systemd first.
    if (!exists(given) || folders.isMask(given) || !given.endsWith('.service'))
      throw new UserError(
        `${file.path}: the unit is masked, as an empty file or a link to /dev/null: name its real file`,
      );
    return { ...loadService(given, { ...file, path: given }, folders), mask: file.path };
  }
  const service = folders.load(file);
  const stem = stemOfUnit(file.unit);
  if (!isTemplate(stem)) return { service };
  const instance = lastIn(service, 'Install', 'DefaultInstance')?.value;
  if (!instance)
    throw new UserError(
      `${file.path}:1: this is a template: name an instance, as in ${dirname(file.path)}/${stem}NAME.service`,
    );
  return { service: folders.load({ ...file, unit: `${stem}${instance}.service` }) };
}

/** Why systemd would run the service without this socket or timer, which nothing has asked for by name. */
function whyUnused(activator: LoadedUnit, service: LoadedUnit, manager: Manager): string | undefined {
  if (activator.isEnabled) return undefined;
  const isEnabledWithService = unitsNamedBy(service, manager, 'Also').includes(activator.unit);
  const bootsAlone = unitsNamedBy(service, manager, 'WantedBy', 'RequiredBy', 'UpheldBy').length > 0;
  // A socket that nobody chose may be open to more of the network than the service is, so a doubt leaves it out.
  const isUnused = service.isEnabled || (activator.unit.endsWith('.socket') && bootsAlone && !isEnabledWithService);
  return isUnused ? `${activator.unit} is not enabled: to take it in, convert that file` : undefined;
}

export function gatherSources(given: string, manager: Manager): Sources {
  const [, stem, type = 'service'] =
    /^(.+?)(?:\.(service|socket|timer|target|mount|automount|path|swap|slice))?$/s.exec(basename(given)) ?? [];
  if (stem === undefined || !['service', 'socket', 'timer'].includes(type))
    throw new UserError(`${given}: only services are converted: name a .service file`);
  const asked = `${stem}.${type}`;
  const search = searchPathFor(given, asked, manager);
  const folders = new UnitFolders(search);
  const { service, mask } = loadService(given, findService(given, asked, folders, manager), folders);
  const own = stemOfUnit(service.unit);
  const listed = unitsNamedBy(service, manager, 'Sockets');
  const chosen = [asked, ...listed, ...unitsNamedBy(service, manager, 'Requires', 'Wants', 'BindsTo')];
  const names = [`${own}.socket`, `${own}.timer`, ...chosen, ...unitsNamedBy(service, manager, 'Also')];
  const candidates = [asked, ...names, ...folders.enabledUnits()].filter((unit) =>
    /^[^/]*\.(socket|timer)$/.test(unit),
  );
  const files = candidates.flatMap((unit) => attempt(() => folders.find(unit)) ?? []);

  const leftOut: Sources['leftOut'] = [];
  const taken: LoadedUnit[] = [];
  const whyLeftOut = (activator: LoadedUnit): string | undefined => {
    const { unit } = activator;
    if (isYes(lastIn(activator, 'Socket', 'Accept')?.value))
      return `${unit} is left out: for a process a client, use inetd`;
    if (unit.endsWith('.timer') && taken.some((each) => each.unit.endsWith('.timer')))
      return `${unit} is left out: convert that file as a job of its own`;
    return chosen.includes(unit) ? undefined : whyUnused(activator, service, manager);
  };
  for (const file of new Map(files.map((each) => [each.unit, each])).values()) {
    if (folders.isMask(file.path)) continue;
    const activator = folders.load(file);
    const target = activatedBy(activator, manager);
    const isOurs = listed.includes(file.unit) || (attempt(() => folders.find(target))?.unit ?? target) === service.unit;
    if (!isOurs && stemOfUnit(file.unit) !== own) continue;
    const why = isOurs ? whyLeftOut(activator) : `${file.unit} activates another service`;
    const keys = isOurs ? /^(Listen|On[A-Z]\w+Sec|OnCalendar)/ : /^(Service|Unit)$/;
    const accepts = lastIn(activator, 'Socket', 'Accept');
    const setting = isYes(accepts?.value) ? accepts : activator.settings.find(({ key }) => keys.test(key));
    if (why === undefined) taken.push(activator);
    else if (setting) leftOut.push({ setting, why });
  }
  const sockets = taken.filter(({ unit }) => unit.endsWith('.socket'));
  const timer = taken.find(({ unit }) => unit.endsWith('.timer'));
  return { name: own, service, sockets, timer, activators: taken, leftOut, mask, top: search.top };
}
