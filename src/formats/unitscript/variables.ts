/**
 * `${NAME}` in the keys that take it. Only a start knows the service's environment, so such a key is read twice: with
 * the file, as far as it has no variables, and again at the start.
 */
import type { Part } from '../../model/command';
import { UserError } from '../../model/errors';
import { Scanner } from '../scanner';
import { attemptAt, canonical, type Field } from './fields';
import type { Report } from './syntax';
import type { Value } from './tree';

const MAX_NESTING = 16;
const HAS_VARIABLES = /\$[${]/;

/** Unlike a command, it leaves a bare `$NAME` as it is: passwords and patterns are full of them. */
export function parseTemplate(input: Scanner, depth = 0): Part[] {
  if (depth > MAX_NESTING) throw new UserError(`defaults are nested deeper than ${MAX_NESTING} levels`);
  const parts: Part[] = [];
  while (!input.done) {
    if (depth > 0 && input.take(/\}/y)) return parts;
    const [, name, operator] = input.take(/\$\{([A-Za-z_]\w*)(\}|:-)/y) ?? [];
    if (name) parts.push(operator === '}' ? { name } : { name, fallback: parseTemplate(input, depth + 1) });
    else if (input.take(/\$\{/y)) throw new UserError('write ${NAME} or ${NAME:-default}, or $$ for a dollar sign');
    else parts.push(input.take(/\$(\$)|([^$}]+|[^])/y)?.findLast(Boolean) ?? '');
  }
  if (depth > 0) throw new UserError('a ${ is never closed');
  return parts;
}

type Text = Value & { kind: 'text' };

/** Replaces each text of a key's value that has variables. `inner` is the key above it, if it is in a map. */
export function mapTemplates(key: string, value: Value, replace: (text: Text, inner: string) => Value): Value {
  const isCheck = key === 'healthcheck' || key === 'ready';
  const visit = (each: Value, inner: string): Value => {
    if (each.kind === 'list') return { ...each, items: each.items.map((item) => visit(item, inner)) };
    if (each.kind === 'map')
      return { ...each, entries: each.entries.map((entry) => ({ ...entry, value: visit(entry.value, entry.key) })) };
    // A check's command and program have variables of their own.
    if (isCheck && ['command', 'program'].includes(canonical(inner))) return each;
    if (key === 'sandbox' && !/ (paths|file systems)$/.test(canonical(inner))) return each;
    return each.kind === 'text' && HAS_VARIABLES.test(each.text) ? replace(each, inner) : each;
  };
  return visit(value, '');
}

export const FOLDER_KEYS = [
  'working directory',
  'chroot',
  'runtime directory',
  'state directory',
  'cache directory',
  'logs directory',
  'configuration directory',
] as const;
export const LATER_KEYS = ['listen', 'healthcheck', 'ready', 'log file', 'output log', 'error log', 'sandbox'] as const;
export const KEYS_WITH_VARIABLES: readonly string[] = ['env', ...FOLDER_KEYS, ...LATER_KEYS];

/** Makes a service's keys pass over what has variables. `templates` holds those keys as they were written. */
export function withVariables<T extends object>(keys: Field<T>): Field<T & { templates?: Record<string, Value> }> {
  const read = (value: Value, report: Report) => {
    if (value.kind !== 'map') return keys.read(value, report);
    const templates: Record<string, Value> = {};
    const entries = value.entries.map((entry) => {
      const key = canonical(entry.key);
      if (!KEYS_WITH_VARIABLES.includes(key)) return entry;
      const passOver = ({ text, line }: Text): Value => {
        const blame: Report = (_line, message) => report(line, `${key}: ${message}`);
        attemptAt(line, blame, () => parseTemplate(new Scanner(text)));
        templates[key] = entry.value;
        return { kind: 'unreadable', line };
      };
      return { ...entry, value: mapTemplates(key, entry.value, passOver) };
    });
    const written = keys.read({ ...value, entries }, report);
    return written && Object.keys(templates).length > 0 ? { ...written, templates } : written;
  };
  return { schema: keys.schema, read };
}
