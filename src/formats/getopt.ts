/**
 * getopt_long for the helpers, which scripts call in every way that it allows: `-dm755`, `--user=x`, `--make-pid`
 * for --make-pidfile, options after operands. They are called thousands of times in one process, so a table serves
 * where commander would build a parser for each call.
 */
import { UserError } from '../model/errors';

export interface OptionSpec {
  short?: string;
  /** What its value is called in the help. A flag has none. */
  value?: string;
  help: string;
}

export type OptionTable<Name extends string = string> = Record<Name, OptionSpec>;

export class Options<Name extends string> {
  /** In the order given; a flag's value is empty. */
  readonly given: [Name, string][] = [];
  readonly operands: string[] = [];
  /** How many operands came before `--`. */
  operandsBeforeDashes = Infinity;
  /** A call gives a few options, and is asked about dozens. */
  private readonly last = new Map<Name, string>();

  add(name: Name, value: string): void {
    this.given.push([name, value]);
    this.last.set(name, value);
  }

  has(name: Name): boolean {
    return this.last.has(name);
  }

  /** The last one wins. */
  get(name: Name): string | undefined {
    return this.last.get(name);
  }

  all(name: Name): string[] {
    return this.given.filter((option) => option[0] === name).map((option) => option[1]);
  }

  /** The last of several that rule one another out. */
  lastOf<Some extends Name>(...names: Some[]): Some | undefined {
    return this.given.findLast((option) => names.includes(option[0] as Some))?.[0] as Some | undefined;
  }

  /** Names the option in the complaint about a bad value. */
  parsed<T>(name: Name, parse: (text: string) => T): T | undefined {
    const text = this.get(name);
    try {
      return text === undefined ? undefined : parse(text);
    } catch (error) {
      throw error instanceof UserError ? new UserError(`--${name}: ${error.message}`) : error;
    }
  }
}

/** The long option that a word spells or abbreviates. Of several, one that is `preferred` wins. */
export function expandLongOption(word: string, names: string[], preferred = names): string {
  if (names.includes(word)) return word;
  const candidates =
    [preferred, names]
      .map((list) => list.filter((name) => word && name.startsWith(word)))
      .find((list) => list.length > 0) ?? [];
  // If one candidate begins all the others, as --stdout does --stdout-logger, it is the older option and is meant.
  const shortest = candidates.find((name) => candidates.every((other) => other.startsWith(name)));
  if (shortest !== undefined) return shortest;
  throw new UserError(
    candidates.length ? `option --${word} is ambiguous: --${candidates.join(', --')}` : `unrecognized option --${word}`,
  );
}

export function getopt<Name extends string>(
  args: string[],
  table: OptionTable<Name>,
  preferred?: string[],
): Options<Name> {
  const options = new Options<Name>();
  const names = (): Name[] => Object.keys(table) as Name[];
  for (let at = 0; at < args.length;) {
    const word = args[at++] as string;
    const valueAfter = (option: string): string => {
      if (at === args.length) throw new UserError(`option ${option} needs a value`);
      return args[at++] as string;
    };
    if (word === '--') {
      options.operandsBeforeDashes = options.operands.length;
      options.operands.push(...args.slice(at));
      break;
    } else if (word.startsWith('--')) {
      const equals = word.indexOf('=');
      const spelled = word.slice(2, equals < 0 ? undefined : equals);
      const name = (Object.hasOwn(table, spelled) ? spelled : expandLongOption(spelled, names(), preferred)) as Name;
      if (equals >= 0 && !table[name].value) throw new UserError(`option --${name} takes no value`);
      if (equals >= 0) options.add(name, word.slice(equals + 1));
      else options.add(name, table[name].value ? valueAfter(`--${name}`) : '');
    } else if (word.startsWith('-') && word.length > 1) {
      for (let index = 1; index < word.length; index++) {
        const name = names().find((each) => table[each].short === word[index]);
        if (name === undefined) throw new UserError(`invalid option -${word[index]}`);
        options.add(name, table[name].value ? word.slice(index + 1) || valueAfter(`-${word[index]}`) : '');
        if (table[name].value) break;
      }
    } else {
      options.operands.push(word);
    }
  }
  return options;
}

export function helpText(usage: string, table: OptionTable): string[] {
  const rows = Object.entries(table).map(
    ([name, { short, value, help }]) =>
      [`  ${short ? `-${short},` : '   '} --${name}${value ? ` ${value}` : ''}`, help] as const,
  );
  const width = Math.max(...rows.map(([left]) => left.length));
  return [`Usage: ${usage}`, '', 'Options:', ...rows.map(([left, help]) => `${left.padEnd(width)}  ${help}`)];
}
