/** An EnvironmentFile, by systemd.exec(5). As there, what sets no variable is skipped, so nothing is a mistake. */
import type { Environment } from '../model/launch';

const ASSIGNMENT = /\s*(?:[#;][^\n]*|([^=\n]*)(=?))/y;
const PIECE = /[ \t]*(?:'([^']*)'?|"((?:[^"\\]+|\\[^]?)*)"?|((?:[^\n\\]+|\\[^]?)+))/y;

function bareText(written: string): string {
  const blanks = written.length - written.trimEnd().length;
  const isLastEscaped = written.trimEnd().replaceAll('\\\\', '').endsWith('\\');
  const kept = written.slice(0, written.length - blanks + Number(isLastEscaped));
  return kept.replace(/\\(?:\n|([^]?))/g, '$1');
}

export function parseEnvironmentFile(text: string): Environment {
  const values = new Map<string, string>();
  let offset = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    const match = pattern.exec(text);
    offset += match?.[0].length ?? 0;
    return match;
  };
  while (offset < text.length) {
    const [, name = '', equals] = take(ASSIGNMENT) ?? [];
    if (!equals) continue;
    let value = '';
    for (let piece = take(PIECE); piece; piece = take(PIECE)) {
      const [, single, double, bare = ''] = piece;
      value += single ?? double?.replace(/\\(?:\n|(["\\`$]))/g, '$1') ?? bareText(bare);
    }
    if (/^[A-Za-z_]\w*$/.test(name.trim()) && !value.includes('\0')) values.set(name.trim(), value);
  }
  return Object.fromEntries(values);
}
