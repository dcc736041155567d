/** One conversion while it runs: the settings that are still to be dealt with, and what has come of the others. */
import { suggest } from '../formats/suggest';
import { MACHINE_SPECIFIERS, resolveSpecifiers, type Manager } from './systemd/specifiers';
import type { Setting } from './systemd/unit-file';
import { splitQuoted } from './systemd/words';
import type { Key } from '../formats/unitscript/keys';
import { KEYS_WITH_VARIABLES } from '../formats/unitscript/variables';
import { attempt } from '../model/errors';
import { describeProblem, type Problem } from '../model/service';

/** A unitscript's value before it is written as YAML. */
export type KeyValue = string | KeyValue[] | { [key: string]: KeyValue | undefined };

export interface Remark {
  kind: 'sandboxing' | 'dropped' | 'changed';
  setting: Setting;
  why?: string;
}

export interface Found<T> {
  value: T;
  setting: Setting;
}

export const valuesOf = <T>(items: Found<T>[]): T[] => items.map(({ value }) => value);

/** Doubles each dollar sign that would begin a variable, or be halved. */
function asText(value: KeyValue): KeyValue {
  return JSON.parse(JSON.stringify(value).replace(/\$(?=[${])/g, '$$$$')) as KeyValue;
}

export class Conversion {
  readonly keys = new Map<Key, { value: KeyValue; source?: Setting }>();
  readonly remarks: Remark[] = [];
  readonly problems: Problem[] = [];
  /** A setting that no rule takes is reported, so none can be dropped in silence. */
  private readonly untaken: Set<Setting>;
  /** By section, to suggest for a misspelt key. */
  private readonly asked = new Map<string, Set<string>>();

  constructor(
    readonly name: string,
    readonly path: string,
    readonly manager: Manager,
    private readonly settings: Setting[],
    private readonly specifiers: Map<string, string>,
    /** What comes before /etc in the tree that the unit is installed in, if it is in one. */
    readonly top?: string,
  ) {
    this.untaken = new Set(settings);
  }

  get leftOver(): Setting[] {
    return [...this.untaken];
  }

  keysAskedIn(section: string): string[] {
    return [...(this.asked.get(section) ?? [])];
  }

  /** Every assignment to the keys, in order, as written. */
  takeRaw(section: string, ...keys: string[]): Setting[] {
    this.asked.set(section, new Set([...this.keysAskedIn(section), ...keys]));
    const found = this.settings.filter((each) => each.section === section && keys.includes(each.key));
    for (const setting of found) this.untaken.delete(setting);
    return found;
  }

  /** The same from the last empty assignment on, since that resets a list. */
  take(section: string, ...keys: string[]): Setting[] {
    const found = this.takeRaw(section, ...keys);
    return found.slice(found.findLastIndex(({ value }) => value === '') + 1);
  }

  /** A single value, of which the last counts. It is undefined when it is unset, or a mistake. */
  last<T>(section: string, keys: string | string[], parse: (text: string) => T | undefined): Found<T> | undefined {
    const setting = this.take(section, ...[keys].flat()).at(-1);
    const value = setting && this.attempt(setting, () => parse(this.resolve(setting, setting.value)));
    return setting && value !== undefined ? { value, setting } : undefined;
  }

  /** The words of each assignment, with their specifiers put in. */
  words(settings: Setting[], split = splitQuoted): Found<string>[] {
    return settings.flatMap(
      (setting) =>
        this.attempt(setting, () =>
          split(setting.value).map((word) => ({ value: this.resolve(setting, word), setting })),
        ) ?? [],
    );
  }

  /** The words of a list of [Service]. */
  list(...keys: string[]): Found<string>[] {
    return this.words(this.take('Service', ...keys));
  }

  /** What `parse` makes of each item. Those that it refuses are reported, and left out. */
  parsed<T>(items: Found<string>[], parse: (text: string) => T): Found<T>[] {
    return items.flatMap(({ value, setting }) => this.attempt(setting, () => ({ value: parse(value), setting })) ?? []);
  }

  resolve(setting: Setting, text: string): string {
    for (const [all, letter = ''] of text.matchAll(/%(.)/g))
      if (MACHINE_SPECIFIERS.includes(letter)) this.changed(setting, `${all} is replaced now, by this machine's value`);
    return resolveSpecifiers(text, this.specifiers);
  }

  /** For prose, where a stray % is no reason to refuse the unit. */
  resolveWhatIsKnown(text: string): string {
    return text.replace(/%(.)/g, (all, letter: string) => this.specifiers.get(letter) ?? all);
  }

  attempt<T>(setting: Setting, parse: () => T): T | undefined {
    const hint = /\s#/.test(setting.value) ? ' (a comment needs a line of its own)' : '';
    return attempt(parse, (message) => this.refuse(setting, message + hint));
  }

  set(key: Key, value: KeyValue, source?: Setting): void {
    this.keys.set(key, { value: KEYS_WITH_VARIABLES.includes(key) ? asText(value) : value, source });
  }

  /** Sets a key from one setting of [Service]. `convert` gives undefined for what is our default anyway. */
  carry(from: string, key: Key, convert: (text: string) => string | undefined = String): void {
    const found = this.last('Service', from, convert);
    if (found) this.set(key, found.value, found.setting);
  }

  refuse({ file, line, key }: Setting, message: string): void {
    const problem = { file, line, message: `${key}: ${message}` };
    if (!this.problems.some((each) => describeProblem(each) === describeProblem(problem))) this.problems.push(problem);
  }

  refuseMissing(section: string, key: string, example: string, path = this.path): void {
    const inSection = this.settings.filter((each) => each.section === section);
    const misplaced = this.leftOver.find((each) => each.key === key && each.section !== section);
    const title = `[${section.split(' ', 1)[0]}]`;
    const misspelt = inSection.find((each) => each.key !== key && this.untaken.has(each) && suggest(each.key, [key]));
    const { file = path, line = 1 } = misplaced ?? misspelt ?? inSection[0] ?? {};
    const fix = misplaced
      ? `this one is in [${misplaced.section}]: did you mean ${title}?`
      : misspelt
        ? `did you mean ${key} for ${misspelt.key}?`
        : `add ${key}=${example}`;
    this.problems.push({ file, line, message: `${title} has no ${key}: ${fix}` });
  }

  dropped(setting: Setting, why?: string): void {
    this.remark({ kind: 'dropped', setting, why });
  }

  changed(setting: Setting, why: string): void {
    this.remark({ kind: 'changed', setting, why });
  }

  remark(remark: Remark): void {
    const isNew = !this.remarks.some(({ setting, why }) => setting === remark.setting && why === remark.why);
    if (isNew) this.remarks.push(remark);
  }
}
