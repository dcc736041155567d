import type { Declarations } from '../model/service';

export interface LsbHeader {
  description: string;
  declared: Declarations;
}

/** The services that usually stand for each facility. The first is the one that a provider of the facility provides. */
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
export function parseLsbHeader(text: string, serviceName: string): LsbHeader | undefined {
  const fields = readFields(text);
  if (!fields) return undefined;
  const sets = new Map<Relation, Set<string>>();
  for (const [field, fieldRelation] of RELATIONS) {
    for (const word of fields.get(field)?.flatMap(wordsOf) ?? []) {
      const [relation, names] = translate(fieldRelation, word);
      for (const name of names.filter((name) => name !== serviceName)) {
        sets.set(relation, (sets.get(relation) ?? new Set<string>()).add(name));
      }
    }
  }
  const prose = (field: string) => fields.get(field)?.join(' ').replace(/\s+/g, ' ').trim();
  return {
    description: prose('short-description') || prose('description') || '',
    declared: Object.fromEntries([...sets].map(([relation, names]) => [relation, [...names]])),
  };
}

function wordsOf(line: string): string[] {
  return line.split('#', 1)[0]?.match(/[^\s,]+/g) ?? [];
}

function translate(relation: Relation, word: string): [Relation, string[]] {
  const isRequiredOrUsed = relation === 'need' || relation === 'use';
  // insserv marks an optional name with a plus.
  if (word.startsWith('+')) return translate(relation === 'need' ? 'use' : relation, word.replace(/^\++/, ''));
  const facility = word.toLowerCase();
  if (['', '$', '$null'].includes(facility)) return [relation, []];
  if (facility === '$all') return isRequiredOrUsed ? ['after', ['*']] : [relation, relation === 'provide' ? [] : ['*']];
  if (!word.startsWith('$')) return [relation, [word]];
  const names = FACILITIES.get(facility) ?? [word.slice(1)];
  if (relation === 'provide') return [relation, names.slice(0, 1)];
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
      if (!fields.has(field)) fields.set(field, []);
      fields.get(field)?.push(value);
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
