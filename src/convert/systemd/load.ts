/**
 * Puts a unit together as systemd does: the first file of its name or its template's, the drop-ins of all its names, and
 * the links in its .wants and .requires folders. What a link says becomes a setting, so that the rules see no difference.
 */
import { basename, dirname, resolve } from 'node:path';
import { decodeText } from '../../formats/text';
import { UserError, attempt } from '../../model/errors';
import { groupBy } from '../../model/maps';
import type { Problem } from '../../model/service';
import { listFolder, readBounded, readLink, realPathOf, statOf } from '../../system/files';
import type { SearchPath } from './search-path';
import { parseUnitFile, type Setting } from './unit-file';

/** `unit` is its own name, such as `web@one.service`, and not an alias. */
export interface UnitFile {
  unit: string;
  path: string;
}

export interface LoadedUnit extends UnitFile {
  /** The drop-ins that were read. */
  dropIns: string[];
  settings: Setting[];
  problems: Problem[];
  /** A link in another unit's .wants or .requires folder names it. */
  isEnabled: boolean;
}

const MOST_LINKS = 32;
const LINK_FOLDERS = [
  ['wants', 'Wants', 'WantedBy'],
  ['requires', 'Requires', 'RequiredBy'],
  ['upholds', 'Upholds', 'UpheldBy'],
] as const;

const instanceOf = (unit: string): string => /@(.*)\.\w+$/s.exec(unit)?.[1] ?? '';
const templateOf = (unit: string): string => unit.replace(/@.*(\.\w+)$/s, '@$1');

/** Gives a template the instance of `other`. */
const instantiated = (unit: string, other: string): string =>
  unit.replace(/@(?=\.\w+$)/, () => `@${instanceOf(other)}`);

/** The names whose folders apply to a unit, most specific first: `a-b@c`, `a-b@`, `a-@c`, `a-@` and `a-`. */
function ownersOf(unit: string): string[] {
  const [, prefix = '', rest = '', type = ''] = /^([^@]*)(.*)(\.\w+)$/s.exec(unit) ?? [];
  const families = [...prefix.matchAll(/(?<=.)-/g)].map(({ index }) => prefix.slice(0, index + 1)).reverse();
  const names = families.flatMap((family) => [family + rest + type, templateOf(family + rest + type), family + type]);
  return [...new Set([unit, templateOf(unit), ...names])];
}

function linkSetting(section: string, key: string, value: string, file: string): Setting {
  // A unit's name is no text with specifiers.
  return { section, key, value: value.replaceAll('%', '%%'), file, line: 1 };
}

export class UnitFolders {
  private readonly folders: string[];
  private readonly realFolders: string[];
  /** The path of everything right in the folders. */
  private readonly entries: string[];
  private readonly byName: Map<string, string[]>;
  private readonly links: string[];
  private readonly enablers: { key: string; owner: string; value: string; file: string }[];

  constructor(private readonly search: SearchPath) {
    const real = search.folders.map(realPathOf);
    // /lib may be a link to /usr/lib.
    this.folders = search.folders.filter((_folder, index) => real.indexOf(real[index] ?? '') === index);
    this.realFolders = real;
    this.entries = this.folders.flatMap((folder) => listFolder(folder).map((name) => `${folder}/${name}`));
    this.byName = groupBy(this.entries, (path) => basename(path));
    this.links = this.entries.filter((path) => readLink(path) !== undefined);
    this.enablers = this.enablingLinks();
  }

  /** The file that systemd would read for a name, through any aliases. It may be a mask. */
  find(unit: string, links = 0): UnitFile | undefined {
    if (links > MOST_LINKS) throw new UserError(`${unit}: its aliases form a loop`);
    for (const name of new Set([unit, templateOf(unit)])) {
      for (const path of this.byName.get(name) ?? []) {
        const target = this.targetOf(path);
        if (target === undefined) return { unit, path };
        if (!this.realFolders.includes(realPathOf(dirname(target)))) {
          if (target === '/dev/null') return { unit, path };
          if (statOf(target)) return { unit, path: target };
          continue;
        }
        const own = instantiated(basename(target), unit);
        if (own !== unit) return this.find(own, links + 1);
      }
    }
    return undefined;
  }

  isMask(path: string): boolean {
    const status = statOf(path);
    return realPathOf(path) === '/dev/null' || (status?.isFile() === true && status.size === 0);
  }

  /** The units that some link enables. */
  enabledUnits(): string[] {
    return [...new Set(this.enablers.map(({ value }) => value))];
  }

  load({ unit, path }: UnitFile): LoadedUnit {
    const aliases = this.aliasesOf(unit);
    const names = [unit, ...aliases.map(({ value }) => value)];
    const dropIns = this.filesFor(names, 'd').filter((file) => file.endsWith('.conf'));
    const files = [path, ...dropIns].map((file) => parseUnitFile(decodeText(readBounded(file)), file));
    const dependencies = LINK_FOLDERS.flatMap(([suffix, key]) =>
      this.filesFor(names, suffix).map((link) => linkSetting('Unit', key, instantiated(basename(link), unit), link)),
    );
    const enablers = this.enablers
      .filter(({ value }) => names.includes(value))
      .map(({ key, owner, file }) => linkSetting('Install', key, owner, file));
    const written = files.flatMap(({ settings }) => settings);
    const isNew = ({ key, value }: Setting): boolean =>
      !written.some((each) => each.key === key && each.value.split(/\s+/).includes(value));
    return {
      unit,
      path,
      dropIns,
      settings: [...written, ...[...dependencies, ...aliases, ...enablers].filter(isNew)],
      problems: files.flatMap(({ problems }) => problems),
      isEnabled: enablers.length > 0,
    };
  }

  /** In an unpacked tree, an absolute link means a file of that tree. */
  private targetOf(path: string): string | undefined {
    const target = readLink(path);
    if (target === undefined || target === '/dev/null') return target;
    const { top = '' } = this.search;
    return target.startsWith('/') && !target.startsWith(`${top}/`) ? top + target : resolve(dirname(path), target);
  }

  private aliasesOf(unit: string): Setting[] {
    const type = unit.slice(unit.lastIndexOf('.'));
    const links = this.links.filter((path) => path.endsWith(type));
    const candidates = new Map(links.map((path) => [instantiated(basename(path), unit), path]));
    // Aliases that form a loop are another unit's trouble.
    return [...candidates]
      .filter(([name]) => name !== unit && attempt(() => this.find(name))?.unit === unit)
      .map(([name, path]) => linkSetting('Install', 'Alias', name, path));
  }

  /** What the folders `NAME.suffix` hold, by file name. Of two with one name the first counts, even if it is a mask. */
  private filesFor(names: string[], suffix: string): string[] {
    const type = names[0]?.split('.').at(-1) ?? '';
    const groups = [...names.map(ownersOf), [type]];
    const places = groups.flatMap((owners) =>
      this.folders.flatMap((folder) => owners.map((owner) => `${folder}/${owner}.${suffix}`)),
    );
    const byName = new Map<string, string>();
    for (const place of places.filter((each) => this.byName.has(basename(each))))
      for (const file of listFolder(place))
        if (!file.startsWith('.') && !byName.has(file)) byName.set(file, `${place}/${file}`);
    return [...byName]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([, path]) => (realPathOf(path) === '/dev/null' ? [] : [path]));
  }

  private enablingLinks(): UnitFolders['enablers'] {
    return LINK_FOLDERS.flatMap(([suffix, , key]) => {
      const places = this.entries.filter((path) => path.endsWith(`.${suffix}`));
      const owners = new Set(places.map((path) => basename(path, `.${suffix}`)));
      return [...owners].flatMap((owner) =>
        this.filesFor([owner], suffix).map((file) => ({ key, owner, value: basename(file), file })),
      );
    });
  }
}
