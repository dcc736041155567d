/** A program and its arguments, run with no shell. Variables are put in at the launch. */
import type { Environment } from './launch';

export interface Variable {
  name: string;
  /** Stands in when the variable is unset or empty. */
  fallback?: Part[];
}

export type Part = string | Variable;

/** Plain text, text with variables in it, or `${NAME[@]}`: the only word that becomes several, or none. */
export type Word = string | Part[] | { wordsOf: string };

export type Command = Word[];

/** What a unitscript runs: a script's text, or a command. */
export type Program = string | Command;

function valueOf(name: string, env: Environment): string {
  return (Object.hasOwn(env, name) && env[name]) || '';
}

function joinParts(parts: Part[], env: Environment): string {
  return parts
    .map((part) => (typeof part === 'string' ? part : valueOf(part.name, env) || joinParts(part.fallback ?? [], env)))
    .join('');
}

/** Splits at blanks. Quotes and backslashes keep text together, and nothing else has a meaning. */
function splitValue(value: string): string[] {
  const words = value.match(/(?:[^ \t\r\n'"\\]|\\[^]?|'(?:[^'\\]|\\[^]?)*'?|"(?:[^"\\]|\\[^]?)*"?)+/g) ?? [];
  const unescaped = (text: string): string => text.replace(/\\([^]?)/g, '$1');
  return words.map((word) =>
    word.replace(
      /\\([^]?)|'((?:[^'\\]|\\[^]?)*)'?|"((?:[^"\\]|\\[^]?)*)"?/g,
      (_all, escaped?: string, single?: string, double?: string) => escaped ?? unescaped(single ?? double ?? ''),
    ),
  );
}

export function expandCommand(command: Command, env: Environment): string[] {
  return command.flatMap((word) => {
    if (typeof word === 'string') return word;
    return Array.isArray(word) ? joinParts(word, env) : splitValue(valueOf(word.wordsOf, env));
  });
}
