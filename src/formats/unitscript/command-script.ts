import type { Command, Part } from '../../model/command';

const quoted = (text: string): string => `"${text.replace(/[$`"\\]/g, '\\$&')}"`;

function shellText(part: Part): string {
  return typeof part === 'string'
    ? quoted(part)
    : `"\${${part.name}:-${(part.fallback ?? []).map(shellText).join('')}}"`;
}

/** A command as the script that the runner launches. */
export function scriptOf(command: Command): string {
  const words = command.map((word) =>
    typeof word === 'string' ? quoted(word) : Array.isArray(word) ? word.map(shellText).join('') : `$${word.wordsOf}`,
  );
  return `#!/bin/sh -f\nexec ${words.join(' ')}`;
}
