/** Splits shell text into commands and their words, and quotes words. Of sh's grammar it knows only what nests. */
import { LIMITS } from '../model/limits';
import { Scanner } from './scanner';

/** `value` is the word with its quotes removed and its variables put in, or nothing when only a shell could tell. */
export interface Word {
  source: string;
  value: string | undefined;
  offset: number;
}

export interface ShellCommand {
  words: Word[];
  /** The first word that is no assignment. */
  name?: Word;
  /** It follows `&&`, `||` or `|`, or is in parentheses: it may not run, or not in this shell. */
  isChained: boolean;
  /** It is chained, or inside a compound command. */
  isConditional: boolean;
  /** How many compound commands are open after it. It is negative if it closes one that was not open. */
  depth: number;
  /** The operator that ends it. The last command may have none. */
  ending?: string;
  /** The text cannot be read from here on, so this command is the last, and has no words. */
  error?: ShellSyntaxError;
}

interface Reading {
  from?: number;
  lookUp?: (name: string) => string | undefined;
  /** Called before the next word is expanded, since in `a=1 b=$a` that depends on this one. */
  onWord?: (word: Word, command: ShellCommand) => void;
}

class ShellSyntaxError extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

export const ASSIGNMENT = /^([A-Za-z_]\w*)=/;
export const OPENERS = ['if', 'case', 'for', 'while', 'until', '{'];
export const CLOSERS = ['fi', 'esac', 'done', '}'];
/** After these, as after an opener, the next word begins a command. */
export const JOINERS = ['then', 'else', 'elif', 'do', '!'];

const BLANKS = /(?:[ \t]|\\\n)*(?:#[^\n]*)?/y;
const OPERATOR = /&&|\|\||[\n;&|()]/y;
const REDIRECTION = /<<<|<<-?|[<>]&?/y;
const UNQUOTED = /[^ \t\n;&|()<>'"\\$`]+/y;
const DOUBLE_QUOTED = /[^"\\$`]+/y;
const VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?-)([^{}'"\\$`]*))?\})/y;
const SPECIAL_PARAMETER = /\$[\d@*#?$!-]/y;

export function shellQuote(text: string): string {
  return `'${text.includes("'") ? text.replaceAll("'", `'\\''`) : text}'`;
}

/** For a command that a person reads: it is quoted only if it must be. */
export const asShellWord = (text: string): string => (/^[\w./@:+-]+$/.test(text) ? text : shellQuote(text));

export function* commandsOf(text: string, reading: Reading = {}): Generator<ShellCommand> {
  const reader = new ShellReader(text, reading);
  try {
    while (!reader.done) yield reader.readCommand();
  } catch (error) {
    if (!(error instanceof ShellSyntaxError)) throw error;
    yield { words: [], isChained: false, isConditional: false, depth: 0, error };
  }
}

/** The commands of a script whose plain variables are put in. Each assignment counts, and is noted in `variables`. */
export function expandedCommandsOf(text: string, variables = new Map<string, string | undefined>()): ShellCommand[] {
  const onWord = ({ source, value }: Word): void => {
    const name = ASSIGNMENT.exec(source)?.[1];
    if (name !== undefined) variables.set(name, value?.slice(name.length + 1));
  };
  return [...commandsOf(text, { lookUp: (name) => variables.get(name), onWord })];
}

/** How many compound commands these words open, less those that they close. */
function nesting(words: Word[]): number {
  let change = 0;
  for (const { source } of words) {
    if (OPENERS.includes(source)) change++;
    else if (CLOSERS.includes(source)) change--;
    else if (source === 'function') return change + (words.some((word) => word.source === '{') ? 1 : 0);
    else if (!JOINERS.includes(source)) break;
  }
  return change;
}

class ShellReader extends Scanner {
  private chained = false;
  private parentheses = 0;
  private depth = 0;
  private hereDocumentEnds: string[] = [];
  /** Bounds all that variables expand to, since `a=$a$a` doubles with each line. */
  private budget = LIMITS.fileBytes;

  constructor(
    text: string,
    private readonly reading: Reading,
  ) {
    super(text, reading.from);
  }

  readCommand(): ShellCommand {
    const isChained = this.chained || this.parentheses > 0;
    const command: ShellCommand = { words: [], isChained, isConditional: isChained || this.depth > 0, depth: 0 };
    for (this.skip(BLANKS); !this.done; this.skip(BLANKS)) {
      command.ending = this.takeText(OPERATOR);
      if (command.ending) break;
      this.chained = false;
      const word = this.readRedirection() ?? this.readWord();
      this.reading.onWord?.(word, command);
      command.words.push(word);
      if (!ASSIGNMENT.test(word.source)) command.name ??= word;
    }
    if (command.ending) this.endCommand(command.ending);
    command.depth = this.depth + nesting(command.words);
    this.depth = Math.max(0, command.depth);
    return command;
  }

  private readRedirection(): Word | undefined {
    const { offset } = this;
    const redirection = this.takeText(REDIRECTION);
    if (redirection === undefined) return undefined;
    this.skip(BLANKS);
    const target = this.readWord();
    if (redirection === '<<' || redirection === '<<-') this.hereDocumentEnds.push(target.value ?? target.source);
    return { source: redirection + target.source, value: undefined, offset };
  }

  private endCommand(operator: string): void {
    if (operator === '(') this.parentheses++;
    // A `case` pattern ends with a closing parenthesis that has no opening one.
    else if (operator === ')') this.parentheses = Math.max(0, this.parentheses - 1);
    else if (['&&', '||', '|'].includes(operator)) this.chained = true;
    if (operator !== '\n') return;
    for (const end of this.hereDocumentEnds.splice(0)) {
      while (!this.done && this.take(/\t*([^\n]*)\n?/y)?.[1] !== end);
    }
  }

  private readWord(): Word {
    const start = this.offset;
    let value: string | undefined = '';
    for (;;) {
      const next = this.text[this.offset];
      if (next === "'") value = join(value, this.readSingleQuoted());
      else if (next === '"') value = join(value, this.readDoubleQuoted());
      else if (next === '\\') value = join(value, this.readEscape());
      else if (next === '$' || next === '`') value = join(value, this.readExpansion());
      else {
        const plain = this.takeText(UNQUOTED);
        if (!plain) return { source: this.text.slice(start, this.offset), value, offset: start };
        value = join(value, plain);
      }
    }
  }

  private readSingleQuoted(): string {
    return this.take(/'([^']*)'/y)?.[1] ?? this.unclosed("'", this.offset);
  }

  private readDoubleQuoted(): string | undefined {
    const start = this.offset++;
    let value: string | undefined = '';
    while (!this.skip(/"/y)) {
      if (this.done) this.unclosed('"', start);
      if (this.text[this.offset] !== '\\') value = join(value, this.takeText(DOUBLE_QUOTED) ?? this.readExpansion());
      else value = join(value, this.takeText(/\\(?![$`"\\\n])/y) ?? this.readEscape());
    }
    return value;
  }

  private readEscape(): string {
    const escaped = this.take(/\\(.?)/sy)?.[1] || '\\';
    return escaped === '\n' ? '' : escaped;
  }

  private readExpansion(): string | undefined {
    const start = this.offset;
    const variable = this.take(VARIABLE);
    if (variable) {
      const [, bare, braced = '', operator, fallback = ''] = variable;
      const value = this.reading.lookUp?.(bare ?? braced);
      this.budget -= value?.length ?? 0;
      if (this.budget < 0) throw new ShellSyntaxError('the variables in this file expand to too much text', start);
      return (operator === ':-' ? value || undefined : value) ?? fallback;
    }
    if (this.take(/\$\(/y)) this.skipNested('(', ')', start);
    else if (this.take(/\$\{/y)) this.skipNested('{', '}', start);
    else if (this.take(/`/y)) this.skipNested(undefined, '`', start);
    else if (!this.take(SPECIAL_PARAMETER)) return this.take(/\$/y)?.[0];
    return undefined;
  }

  private skipNested(open: string | undefined, close: string, start: number): void {
    let inQuote: string | undefined;
    for (let depth = 1; depth > 0;) {
      const next = this.text[this.offset++];
      if (next === undefined) this.unclosed(open === undefined ? close : `$${open}`, start);
      else if (next === '\\' && inQuote !== "'") this.offset++;
      else if (inQuote !== undefined) inQuote = next === inQuote ? undefined : inQuote;
      else if (next === '"' || (next === "'" && open === '(')) inQuote = next;
      else if (next === close) depth--;
      else if (next === open) depth++;
    }
  }

  private unclosed(opener: string, offset: number): never {
    throw new ShellSyntaxError(`this ${opener} is never closed, so the rest of the file cannot be read`, offset);
  }
}

/** A word is unknown once any part of it is. */
function join(value: string | undefined, part: string | undefined): string | undefined {
  return value === undefined || part === undefined ? undefined : value + part;
}
