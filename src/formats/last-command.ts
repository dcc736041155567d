import { LIMITS } from '../model/limits';
import { nesting } from './assignments';
import { ShellSyntaxError, ShellWords, type Word } from './shell-words';

const IN_PLACE = 'unitrc_last() { case $(command -v -- "$1") in */*) exec "$@" ;; esac; "$@"; }; ';
/** These mean something else inside a function, or are no commands. */
const NOT_A_PROGRAM = /^(exec|time|return|shift|set|eval|local|export|source|fi|done|esac|[.}!]|\[\[|\d*[<>][^]*)$/;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;

/** Where the name of the script's last command begins, if the shell would only wait for it and then exit. */
function lastCommandOf(script: string): number | undefined {
  const shell = new ShellWords(script, () => undefined, LIMITS.fileBytes);
  let found: number | undefined;
  let depth = 0;
  let isPiped = false;
  while (!shell.done) {
    const words: Word[] = [];
    let name: { source: string; at: number } | undefined;
    for (let word = shell.nextWord(); word; word = shell.nextWord()) {
      words.push(word);
      if (!ASSIGNMENT.test(word.source)) name ??= { source: word.source, at: shell.offset - word.source.length };
    }
    depth += nesting(words);
    if (words.length > 0)
      found = name && depth === 0 && !isPiped && !NOT_A_PROGRAM.test(name.source) ? name.at : undefined;
    const ending = script.slice(Math.max(0, shell.offset - 2), shell.offset);
    if (/[&)]$/.test(ending)) found = undefined;
    if (words.length > 0) isPiped = /[^|]\|$/.test(ending);
  }
  return found;
}

/**
 * Has a script's last program replace its shell, so that signals reach the program. Most shells do that for the
 * argument of -c, but not for what they evaluate. A script with a trap needs its shell.
 */
export function inPlaceOfShell(script: string): string {
  try {
    const at = /\btrap\b/.test(script) ? undefined : lastCommandOf(script);
    return at === undefined ? script : `${IN_PLACE}${script.slice(0, at)}unitrc_last ${script.slice(at)}`;
  } catch (error) {
    // The shell reports that.
    if (error instanceof ShellSyntaxError) return script;
    throw error;
  }
}
