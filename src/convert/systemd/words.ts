/** systemd's quoting, and its command lines. */
import type { Command, Part, Word } from '../../model/command';
import { UserError } from '../../model/errors';
import { bytesOf, textOf } from '../../system/bytes';
import { refuse } from '../../formats/scalars';
import { Scanner } from '../../formats/scanner';

const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', s: ' ' };
const ESCAPE = /\\(?:x[\da-fA-F]{2}|[0-3][0-7]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|[^])/y;

/** An escape that systemd does not know stays as it was written. */
function bytesOfEscape(escape: string): Buffer {
  const letter = escape.charAt(1);
  if (escape.length === 2) return bytesOf(ESCAPES[letter] ?? ('\\"\''.includes(letter) ? letter : escape));
  const code = /\d/.test(letter) ? parseInt(escape.slice(1), 8) : parseInt(escape.slice(2), 16);
  if (code === 0) throw new UserError(`${escape} is a NUL character, which no program can be given: remove it`);
  return /u/i.test(letter) ? Buffer.from(String.fromCodePoint(code)) : Buffer.of(code);
}

function readWords(value: string): { source: string; text: string }[] {
  const words: ReturnType<typeof readWords> = [];
  const input = new Scanner(value);
  for (input.take(/[ \t]*/y); !input.done; input.take(/[ \t]*/y)) {
    const start = input.offset;
    const pieces: Buffer[] = [];
    let openQuote: string | undefined;
    for (;;) {
      const escape = input.take(ESCAPE)?.[0];
      const next = escape ?? input.take(openQuote ? /[^]/uy : /[^ \t]/uy)?.[0];
      if (next === undefined) break;
      if (escape) pieces.push(bytesOfEscape(escape));
      else if (next === openQuote) openQuote = undefined;
      else if (!openQuote && (next === '"' || next === "'")) openQuote = next;
      else pieces.push(bytesOf(next));
    }
    if (openQuote) throw new UserError(`a ${openQuote} is never closed: close it, or write \\${openQuote}`);
    words.push({ source: value.slice(start, input.offset), text: textOf(Buffer.concat(pieces)) });
  }
  return words;
}

export function splitQuoted(value: string): string[] {
  return readWords(value).map(({ text }) => text);
}

export interface ExecLine {
  command: Command;
  /** `@` */
  argv0?: string;
  /** `-` */
  mayFail: boolean;
  /** `+` or `!` */
  asRoot: boolean;
  /** `+` */
  unconfined: boolean;
}

/** `$NAME` alone is split into words, and `${NAME}` anywhere is not. Quotes have gone by now, and protect neither. */
function withVariables(text: string): Word[] {
  if (/^\$[^{$]/.test(text)) return /^\$[A-Za-z_]\w*$/.test(text) ? [{ wordsOf: text.slice(1) }] : [];
  const parts = text.split(/(\$\$|\$\{[^}:]*\})/).flatMap((piece, index): Part[] => {
    if (index % 2 === 0) return piece === '' ? [] : [piece];
    if (piece === '$$') return ['$'];
    return /^\$\{[A-Za-z_]\w*\}$/.test(piece) ? [{ name: piece.slice(2, -1) }] : [];
  });
  return [parts.every((part) => typeof part === 'string') ? parts.join('') : parts];
}

function execLineOf([first = '', ...rest]: string[], resolve: (word: string) => string): ExecLine {
  const prefixes = /^[-@:+!|]*/.exec(first)?.[0] ?? '';
  const program = resolve(first.slice(prefixes.length));
  const words = rest.map(resolve);
  if (prefixes.includes('|')) throw new UserError("the prefix | cannot be converted: write /bin/sh -c '...'");
  if (program === '') throw new UserError('no program is named: write its path right after the prefixes');
  if (program.startsWith('$')) throw new UserError('systemd takes no variable for the program: write its path');
  if (program.lastIndexOf('/') >= 0 && !program.startsWith('/'))
    refuse(program, 'is neither an absolute path nor a plain name: write the whole path');
  const argv0 = prefixes.includes('@') ? words.shift() : undefined;
  if (prefixes.includes('@') && argv0 === undefined) throw new UserError('@ needs a name after the program: add one');
  return {
    command: [program, ...(prefixes.includes(':') ? words : words.flatMap(withVariables))],
    argv0,
    mayFail: prefixes.includes('-'),
    // !! matters only on kernels that have no ambient capabilities.
    asRoot: /[+!]/.test(prefixes.replace('!!', '')),
    unconfined: prefixes.includes('+'),
  };
}

/** A lone `;` separates commands. `resolve` puts in the specifiers of one word. */
export function parseExecLines(value: string, resolve: (word: string) => string): ExecLine[] {
  const lines: string[][] = [[]];
  for (const { source, text } of readWords(value)) {
    if (source === ';') lines.push([]);
    else lines.at(-1)?.push(source === '\\;' ? ';' : text);
  }
  return lines.filter((words) => words.length > 0).map((words) => execLineOf(words, resolve));
}
