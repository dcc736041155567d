import { isYes } from '../model/yes-no';
import { append } from '../model/maps';
import type { Declarations } from '../model/service';
import { NO_INSSERV, includedFacilities, scriptsOf, type Insserv } from './insserv';
import { splitList } from './scalars';

export interface LsbHeader {
  description: string;
  declared: Declarations;
}

/** OpenRC's names for each facility. A script that provides the facility provides the first of them. */
const FACILITIES: ReadonlyMap<string, string[]> = new Map([
  ['$local_fs', ['localmount']],
  ['$remote_fs', ['netmount', 'localmount']],
  ['$network', ['net']],
  ['$named', ['dns']],
  ['$syslog', ['logger']],
  ['$time', ['clock']],
  ['$portmap', ['portmap', 'rpcbind']],
]);

type Relation = keyof Declarations;

const RELATIONS: ReadonlyMap<string, Relation> = new Map([
  ['provides', 'provide'],
  ['required-start', 'need'],
  ['should-start', 'use'],
  ['x-start-before', 'before'],
  ['required-stop', 'stopBefore'],
  ['should-stop', 'stopBefore'],
  ['x-stop-after', 'stopAfter'],
]);

/** What the `### BEGIN INIT INFO` block says, or nothing when the text has none. */
export function parseLsbHeader(text: string, serviceName: string, insserv = NO_INSSERV): LsbHeader | undefined {
  const fields = readFields(text);
  if (!fields) return undefined;
  const sets = new Map<Relation, Set<string>>();
  const add = (relation: Relation, names: string[]): void => {
    for (const name of names)
      if (name !== serviceName) sets.set(relation, (sets.get(relation) ?? new Set<string>()).add(name));
  };
  const words = (field: string): string[] => fields.get(field)?.flatMap(wordsOf) ?? [];
  for (const [field, relation] of RELATIONS)
    for (const word of words(field)) add(...translate(relation, word, insserv));

  // rsyslog names $remote_fs, which includes sendsigs, and yet is to stop after sendsigs.
  const requested = [...words('required-start'), ...words('should-start')];
  for (const name of sets.get('stopAfter') ?? []) if (!requested.includes(name)) sets.get('use')?.delete(name);

  const ownNames = [serviceName, serviceName.replace(/\.sh$/, ''), ...words('provides')];
  // umountfs is a member of $local_fs too, but only for the order of the shutdown: it has no Default-Start.
  if (words('default-start').length > 0) add('provide', openrcNamesFor(ownNames, insserv));
  // Its stop unmounts or kills. Debian's OpenRC has some of these started from the boot on, in no runlevel.
  else if (fields.has('default-start') && /^[06]+$/.test(words('default-stop').join(''))) add('keyword', ['-switch']);
  if (isYes(words('x-interactive')[0]) || ownNames.some((name) => insserv.interactive.has(name)))
    add('keyword', ['interactive', '-timeout']);

  const prose = (field: string) => fields.get(field)?.join(' ').replace(/\s+/g, ' ').trim();
  return {
    description: prose('short-description') || prose('description') || '',
    declared: Object.fromEntries([...sets].map(([relation, names]) => [relation, [...names]])),
  };
}

/** Debian's init-d-script has the commands, and a script that uses it only sets variables and defines hooks. */
const usesInitDScript = (text: string): boolean => text.includes('/lib/init/init-d-script');

/** Whether a script lacks `status`, has one that does nothing as Debian's boot scripts do, or has a real one. */
export function statusSupportOf(text: string): 'none' | 'empty' | 'real' {
  if (usesInitDScript(text)) return 'real';
  if (!/\bstatus["']?\s*[|)]/.test(text)) return 'none';
  return /^\s*(start|stop)\s*\|\s*status\s*\)\s*(#.*\s*)*;;/m.test(text) ? 'empty' : 'real';
}

/** `force-reload` does not count, since it may restart the daemon. */
export function hasReload(text: string): boolean {
  if (usesInitDScript(text)) return /^[^#\n]*\bdo_reload\s*[(=]|^\s*RELOAD_SIGNAL=/m.test(text);
  return /^[ \t]*\(?(["']?[\w-]+["']?\s*\|\s*)*["']?reload["']?\s*[|)]/m.test(text);
}

/** Whether its `restart` runs a check, such as sshd's `check_config`, before anything that stops. */
export function hasCheckedRestart(text: string): boolean {
  if (usesInitDScript(text)) return /^\s*do_restart_prepare\s*\(/m.test(text);
  const branch = /^[ \t]*\(?(?:["']?[\w-]+["']?\s*\|\s*)*["']?restart["']?\s*[|)]([^]*?);;/m.exec(text)?.[1] ?? '';
  const [beforeStop = ''] = branch.replace(/(^|\s)#.*|"[^"\n]*"/g, '').split(/stop|kill/, 1);
  return /check|verify|validate|\wtest|test\w|\s-t\b/.test(beforeStop);
}

/** Whether its `stop` is an empty branch, as in Debian's checkroot.sh. Then nothing that it leaves running is its daemon. */
export function hasEmptyStop(text: string): boolean {
  return /^[ \t]*\(?([\w-]+\|)*stop(\|[\w-]+)*\)\s*(#.*\n\s*)*(:\s*)?;;/m.test(text);
}

function wordsOf(line: string): string[] {
  return splitList(line.split('#', 1)[0]);
}

/** Debian's `networking` is the `net` that an openrc-run script needs, because insserv.conf lists it for $network. */
function openrcNamesFor(scriptNames: string[], insserv: Insserv): string[] {
  return [...FACILITIES].flatMap(([facility, names]) =>
    scriptsOf(insserv, facility).some((member) => scriptNames.includes(member)) ? names.slice(0, 1) : [],
  );
}

function translate(relation: Relation, word: string, insserv: Insserv): [Relation, string[]] {
  const isRequiredOrUsed = relation === 'need' || relation === 'use';
  // insserv marks an optional name with a plus.
  if (word.startsWith('+')) return translate(relation === 'need' ? 'use' : relation, word.replace(/^\++/, ''), insserv);
  const facility = word.toLowerCase();
  if (['', '$', '$null'].includes(facility)) return [relation, []];
  if (facility === '$all') return isRequiredOrUsed ? ['after', ['*']] : [relation, relation === 'provide' ? [] : ['*']];
  if (!word.startsWith('$')) return [relation, [word]];
  const names = FACILITIES.get(facility) ?? [word.slice(1)];
  if (relation === 'provide') return [relation, names.slice(0, 1)];
  if (insserv.facilities.has(facility)) {
    const members = includedFacilities(insserv, facility).flatMap((each) => [
      ...scriptsOf(insserv, each),
      ...(FACILITIES.get(each) ?? [each.slice(1)]),
    ]);
    // As under Debian's OpenRC, a member is started only if it is in the runlevel, and restarts without its users.
    return [relation === 'need' ? 'use' : relation, members];
  }
  return [relation === 'need' ? 'needIfPresent' : relation, names];
}

/** Each field's lines, by its name in lower case. A header whose end marker is missing ends with its comments. */
function readFields(text: string): Map<string, string[]> | undefined {
  const begin = /^#+[ \t]*BEGIN INIT INFO\b.*/im.exec(text);
  if (!begin) return undefined;
  const fields = new Map<string, string[]>();
  let current: string | undefined;
  for (const [line] of text.slice(begin.index + begin[0].length).matchAll(/\S.*/g)) {
    if (!line.startsWith('#') || /^#+\s*END INIT INFO\b/i.test(line)) break;
    const isIndented = /^#( ?\t|\s\s)/.test(line);
    const [, name, value = ''] = /^#\s*([\w-]+)\s*:(.*)/.exec(line) ?? [];
    const field = name?.toLowerCase();
    if (field !== undefined && (!isIndented || isKnownField(field))) {
      current = field;
      append(fields, field, value);
    } else if (isIndented && current !== undefined) {
      fields.get(current)?.push(line.slice(1));
    } else {
      current = undefined;
    }
  }
  return fields;
}

function isKnownField(field: string): boolean {
  return RELATIONS.has(field) || /^((short-)?description|default-(start|stop)|x-.+)$/.test(field);
}
