/** An EnvironmentFile, by systemd.exec(5). As there, what sets no variable is skipped, so nothing is a mistake. */
import type { Environment } from '../model/launch';
import { Scanner } from './scanner';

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
  const input = new Scanner(text);
  while (!input.done) {
    const [, name = '', equals] = input.take(ASSIGNMENT) ?? [];
    if (!equals) continue;
    let value = '';
    for (let piece = input.take(PIECE); piece; piece = input.take(PIECE)) {
      const [, single, double, bare = ''] = piece;
      value += single ?? double?.replace(/\\(?:\n|(["\\`$]))/g, '$1') ?? bareText(bare);
    }
    if (/^[A-Za-z_]\w*$/.test(name.trim()) && !value.includes('\0')) values.set(name.trim(), value);
  }
  return Object.fromEntries(values);
}
