import { UserError, attempt } from '../../model/errors';
import { VARIABLE_NAME, badVariableName, isVariableName } from '../assignments';
import { quote } from '../scalars';
import { suggest } from '../suggest';
import { QUOTE_IT, type Report } from './syntax';
import type { Entry, Value } from './tree';

export type JsonSchema = Record<string, unknown>;

/** One definition of a value, for both the validator and the JSON Schema. `read` gives nothing after a mistake. */
export interface Field<T> {
  schema: JsonSchema;
  read(value: Value, report: Report): T | undefined;
}

/** An editor's YAML parser reads some scalars as numbers or booleans, where we keep them as text. */
export const ANY_SCALAR = ['string', 'number', 'boolean'];

export const TEXT_OR_INTEGER = { type: ['string', 'integer'] };

export function described<T>(description: string, field: Field<T>): Field<T> {
  return { ...field, schema: { description, ...field.schema } };
}

/** A single value. `parse` throws a UserError to refuse it. */
export function scalar<T>(schema: JsonSchema, parse: (text: string) => T, { mayBeEmpty = false } = {}): Field<T> {
  const parseValue = (value: Value): T | undefined => {
    if (value.kind === 'unreadable') return undefined;
    if (value.kind !== 'text')
      throw new UserError(`expected one value, not a ${value.kind}: if it is meant as text, ${QUOTE_IT}`);
    if (!mayBeEmpty && value.text.trim() === '')
      throw new UserError('the value is missing: give one, or remove the key');
    if (value.text.includes('\0')) throw new UserError('a value cannot hold a NUL character');
    return parse(value.text);
  };
  return { schema, read: (value, report) => attemptAt(value.line, report, () => parseValue(value)) };
}

export function attemptAt<T>(line: number, report: Report, work: () => T): T | undefined {
  return attempt(work, (message) => report(line, message));
}

/** A list, or one value that stands for a list: `single` reads that. */
export function list<T>(item: Field<T[]>, single = item): Field<T[]> {
  return {
    schema: { type: [...ANY_SCALAR, 'array', 'null'], items: item.schema },
    read(value, report) {
      if (isEmpty(value)) return [];
      if (value.kind === 'list') return value.items.flatMap((each) => item.read(each, report) ?? []);
      if (value.kind !== 'map') return single.read(value, report);
      report(value.line, 'expected a list, not a map: write [one, two]');
      return undefined;
    },
  };
}

const variableValue = scalar({ type: [...ANY_SCALAR, 'null'] }, (text) => text, { mayBeEmpty: true });

export const variables: Field<Record<string, string>> = {
  schema: {
    type: ['object', 'null'],
    propertyNames: { pattern: VARIABLE_NAME.source },
    additionalProperties: variableValue.schema,
  },
  read(value, report) {
    const lines = new Map<string, number>();
    const values = new Map<string, string>();
    for (const { key, line, value: written } of entriesOf(value, 'NAME: value', report) ?? []) {
      if (key.includes('=')) report(line, "write 'NAME: value', with a colon and not =");
      else if (!isVariableName(key)) report(line, badVariableName(key));
      else if (isFirst(key, line, lines, report))
        values.set(key, variableValue.read(written, under(key, report)) ?? '');
    }
    return Object.fromEntries(values);
  },
};

type Fields = Record<string, Field<unknown>>;

/** What a map with known keys held. A key whose value was refused has a line but no value. */
export interface Section<F extends Fields> {
  line: number;
  values: { [K in keyof F]?: F[K] extends Field<infer T> ? T : never };
  lines: { [K in keyof F]?: number };
  /** Keys that were suggested for unknown ones: to call them missing too would be noise. */
  suggested: Set<string>;
}

/** A map with known keys. `synonyms` leads from what other tools call a key to our name, for suggestions alone. */
export function section<F extends Fields>(fields: F, synonyms: Record<string, string> = {}): Field<Section<F>> {
  const names = Object.keys(fields);
  const hyphenated = new Map(names.filter((name) => name.includes('-')).map((name) => [canonical(name), name]));
  return {
    schema: {
      type: 'object',
      properties: Object.fromEntries(Object.entries(fields).map(([name, { schema }]) => [name, schema])),
      additionalProperties: false,
    },
    read(value, report) {
      const entries = entriesOf(value, 'key: value', report);
      if (!entries) return undefined;
      const values: Record<string, unknown> = {};
      const lines = new Map<string, number>();
      const suggested = new Set<string>();
      for (const { key, line, value: written } of entries) {
        const name = hyphenated.get(canonical(key)) ?? canonical(key);
        if (!names.includes(name)) {
          const likely = Object.hasOwn(synonyms, name) ? synonyms[name] : suggest(name, names);
          if (likely !== undefined) suggested.add(likely);
          report(line, unknownKey(key, likely, names));
        } else if (isFirst(name, line, lines, report)) {
          values[name] = fields[name]?.read(written, under(name, report));
        }
      }
      return { line: value.line, values, lines: Object.fromEntries(lines), suggested } as Section<F>;
    },
  };
}

/** Whether a key is there, or was suggested for one that is misspelt. */
export function isMeant({ lines, suggested }: { lines: object; suggested: Set<string> }, key: string): boolean {
  return key in lines || suggested.has(key);
}

/** The value of `key` alone, or a map that must have `key` and adds options to it. */
export function withOptions<K extends string, F extends Record<K, Field<unknown>>>(
  key: K,
  fields: F,
  synonyms: Record<string, string>,
  missing = `${key} is missing`,
) {
  type Values = Section<F>['values'] & Required<Pick<Section<F>['values'], K>>;
  const map = section(fields, synonyms);
  return {
    schema: { anyOf: [fields[key].schema, { ...map.schema, required: [key] }] },
    read(value: Value, report: Report): Values | undefined {
      const read = value.kind === 'map' ? map.read(value, report) : undefined;
      if (read && !isMeant(read, key)) report(read.line, missing);
      const values = read?.values ?? { [key]: fields[key].read(value, report) };
      return (values as Values)[key] === undefined ? undefined : (values as Values);
    },
  };
}

/** The items of a list. Any other value is a list of one. */
export function itemsOf(value: Value): Value[] {
  return value.kind === 'list' ? value.items : [value];
}

/** Letter case does not count, and an underscore or a hyphen is a space. */
export function canonical(word: string): string {
  return word
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .trim();
}

function unknownKey(key: string, likely: string | undefined, names: string[]): string {
  const shown = /^[\w -]{1,60}$/.test(key) ? key : quote(key);
  if (likely !== undefined) return `unknown key ${shown}: did you mean ${likely}?`;
  return `unknown key ${shown}: ${names.length > 20 ? 'unitscript(5) lists the keys' : `use ${names.join(', ')}`}`;
}

function entriesOf(value: Value, shape: string, report: Report): Entry[] | undefined {
  if (value.kind === 'map') return value.entries;
  if (isEmpty(value)) return [];
  if (value.kind !== 'unreadable') report(value.line, `expected lines of '${shape}', with a space after the colon`);
  return undefined;
}

function isFirst(name: string, line: number, lines: Map<string, number>, report: Report): boolean {
  const first = lines.get(name);
  if (first === undefined) lines.set(name, line);
  else report(line, `${name}: duplicate key, first given on line ${first}: keep one`);
  return first === undefined;
}

export function isEmpty(value: Value): boolean {
  return value.kind === 'text' && value.text === '';
}

function under(name: string, report: Report): Report {
  return (line, message) => report(line, `${name}: ${message}`);
}
