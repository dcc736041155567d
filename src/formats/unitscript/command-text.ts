/** Splits a command's text into words. It has sh's quoting and variables, and refuses the rest of sh. */
import type { Command, Part, Word } from '../../model/command';
import { UserError } from '../../model/errors';
import { Scanner } from '../scanner';

/** Comments and continued lines count as blanks, and so does a line break before an indented line or an option. */
const BLANKS = /(?:[ \t]|\\\n|#[^\n]*|\n(?=[ \t\n#-]|$))*/y;
const ALL_WORDS_OF = /\$\{([A-Za-z_]\w*)\[@\]\}(?=\s|$)/y;
const OPERATOR = /&&|\|\||>>|[;&|<>()]/y;
const SHELL_BUILTINS = ['cd', 'export', 'source', '.', 'set', 'ulimit', 'umask', 'eval', 'if', 'for', 'while', '{'];
const MAX_NESTING = 16;

function needsShell(syntax: string): never {
  throw new UserError(`${syntax} is shell syntax, and a command has no shell: use program, or quote it as text`);
}

/** Joins neighbouring pieces of text, and drops empty ones. */
function merged(parts: Part[]): Part[] {
  const result: Part[] = [];
  for (const part of parts) {
    const last = result.at(-1);
    if (typeof part === 'string' && typeof last === 'string') result[result.length - 1] = last + part;
    else if (part !== '') result.push(part);
  }
  return result;
}

class CommandReader extends Scanner {
  private nesting = 0;

  read(): Command {
    const words: Word[] = [];
    for (this.take(BLANKS); !this.done; this.take(BLANKS)) {
      if (!this.take(/\n/y)) words.push(this.readWord());
      else if (words.length > 0) {
        throw new UserError('a new line begins a second command: use program, or end the line above with \\');
      }
    }
    return words;
  }

  private readWord(): Word {
    const wordsOf = this.take(ALL_WORDS_OF)?.[1];
    if (wordsOf !== undefined) return { wordsOf };
    const parts = this.readUnquoted(/[^ \t\n;&|<>()'"\\$`]+/y);
    const operator = this.take(OPERATOR)?.[0];
    if (operator !== undefined) needsShell(operator);
    return parts.every((part) => typeof part === 'string') ? parts.join('') : parts;
  }

  private readUnquoted(plain: RegExp): Part[] {
    const parts: Part[] = [];
    for (;;) {
      const text = this.take(plain)?.[0] ?? this.take(/'([^']*)'/y)?.[1] ?? this.take(/\\([^\n])/y)?.[1];
      if (text !== undefined) parts.push(text);
      else if (this.take(/\\\n/y)) continue;
      else if (this.take(/"/y)) parts.push(...this.readQuoted('"'));
      else if (this.take(/'/y)) throw new UserError("a ' is never closed");
      else if (this.take(/\\$/y)) throw new UserError('the command ends in a backslash: remove it, or double it');
      else if (/[$`]/.test(this.text.charAt(this.offset))) parts.push(this.readExpansion(false));
      else return merged(parts);
    }
  }

  /** Up to and past `end`, by the rules of double quotes. */
  private readQuoted(end: '"' | '}'): Part[] {
    const parts: Part[] = [];
    for (let next = this.text[this.offset]; next !== end; next = this.text[this.offset]) {
      if (next === undefined) throw new UserError(`a ${end === '"' ? '"' : '${'} is never closed`);
      if (next === '$' || next === '`') parts.push(this.readExpansion(true));
      else if (this.take(/"/y)) parts.push(...this.readQuoted('"'));
      else if (!this.take(/\\\n/y)) parts.push(this.take(/\\([$`"\\])/y)?.[1] ?? this.text.charAt(this.offset++));
    }
    this.offset++;
    return merged(parts);
  }

  private readExpansion(isQuoted: boolean): Part {
    const [, bare, braced] = this.take(/\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/y) ?? [];
    const plainName = bare ?? braced;
    if (plainName !== undefined) return { name: plainName };
    const name = this.take(/\$\{([A-Za-z_]\w*):-/y)?.[1];
    if (name !== undefined) return { name, fallback: this.readFallback(isQuoted) };
    if (this.take(/\$\{\w+\[@\]\}/y)) throw new UserError('${NAME[@]} must be a word of its own, with no quotes');
    if (this.take(/\$\{/y)) {
      throw new UserError('a command knows $NAME, ${NAME} and ${NAME:-default}: for other forms, use program');
    }
    const syntax = this.take(/`|\$[(\d@*#?$!-]/y)?.[0];
    return syntax === undefined ? this.text.charAt(this.offset++) : needsShell(syntax);
  }

  private readFallback(isQuoted: boolean): Part[] {
    if (++this.nesting > MAX_NESTING) throw new UserError(`defaults are nested deeper than ${MAX_NESTING} levels`);
    const parts = isQuoted ? this.readQuoted('}') : this.readUnquoted(/[^}'"\\$`]+/y);
    if (!isQuoted && !this.take(/\}/y)) throw new UserError('a ${ is never closed');
    this.nesting--;
    return parts;
  }
}

export function parseCommand(text: string): Command {
  const command = new CommandReader(text).read();
  const [first] = command;
  if (first === undefined || first === '') throw new UserError('no program is named: begin with one');
  if (text.startsWith('#!')) throw new UserError('this is a script: use program');
  if (/^\s*[A-Za-z_]\w*=/.test(text)) {
    throw new UserError('NAME=value before a program is shell syntax: set it under env, or use program');
  }
  if (first === 'exec')
    throw new UserError('exec is shell syntax, and a command needs none: remove it, or use program');
  if (typeof first === 'string' && SHELL_BUILTINS.includes(first)) {
    throw new UserError(`${first} is shell syntax, and a command has no shell: use program`);
  }
  return command;
}
