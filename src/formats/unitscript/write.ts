/** Writes a unitscript, such that any text in it reads back as that text. */
import { Document, Scalar, visit } from 'yaml';
import type { Command, Part, Word } from '../../model/command';

/** Characters that an editor, a terminal or a reader of lines might act on. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

const escaped = (text: string): string =>
  text.replace(UNSAFE, (found) =>
    found.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );

/** `inShell` keeps a variable from being split, as a command does without being told. */
function partText(part: Part, inShell: boolean): string {
  if (typeof part === 'string') return /^[\w@%+=:,./!-]+$/.test(part) ? part : `'${part.replaceAll("'", "'\\''")}'`;
  const fallback = part.fallback ? `:-${part.fallback.map((each) => partText(each, inShell)).join('')}` : '';
  return inShell ? `"\${${part.name}${fallback}}"` : `\${${part.name}${fallback}}`;
}

function wordText(word: Word, inShell: boolean): string {
  if (typeof word === 'string') return partText(word, inShell);
  if (Array.isArray(word)) return word.map((part) => partText(part, inShell)).join('');
  return inShell ? `$${word.wordsOf}` : `\${${word.wordsOf}[@]}`;
}

/** As the value of `command`. */
export function commandText(command: Command): string {
  return command.map((word) => wordText(word, false)).join(' ');
}

/** As a line of a script for `sh -f`. There, a value that is split into words keeps its quotes. */
export function shellText(command: Command): string {
  return command.map((word) => wordText(word, true)).join(' ');
}

export function writeUnitscript(comments: string[], keys: Record<string, unknown>): string {
  const document = new Document(keys, { schema: 'failsafe' });
  visit(document, {
    Scalar(_key, node) {
      const text = String(node.value);
      const isPlainScript = text.startsWith('#!') && !/INIT INFO/i.test(text);
      const visible = isPlainScript ? text.replaceAll('\n', '') : text;
      if (escaped(visible) !== visible) node.type = Scalar.QUOTE_DOUBLE;
    },
    Seq(_key, node) {
      node.flow = node.items.every((item) => item instanceof Scalar);
    },
  });
  const options = { lineWidth: 0, singleQuote: null, doubleQuotedAsJSON: true, flowCollectionPadding: false };
  const lines = [...comments.map((comment) => `# ${comment}`.trimEnd()), ...document.toString(options).split('\n')];
  return ['#!/usr/bin/env unitscript', ...lines.map(escaped)].join('\n');
}
