import { commandsOf } from './shell-words';

const IN_PLACE = 'unitrc_last() { case $(command -v -- "$1") in */*) exec "$@" ;; esac; "$@"; }; ';
/** These mean something else inside a function, or are no commands. */
const NOT_A_PROGRAM = /^(exec|time|return|shift|set|eval|local|export|source|fi|done|esac|[.}!]|\[\[|\d*[<>][^]*)$/;

/** Where the name of the script's last command begins, if the shell would only wait for it and then exit. */
function lastCommandOf(script: string): number | undefined {
  let found: number | undefined;
  let isPiped = false;
  for (const { words, name, depth, ending, error } of commandsOf(script)) {
    if (words.length > 0) {
      found = name && depth === 0 && !isPiped && !NOT_A_PROGRAM.test(name.source) ? name.offset : undefined;
      isPiped = ending === '|';
    }
    if (error || ending === '&' || ending === '&&' || ending === ')') found = undefined;
  }
  return found;
}

/**
 * Has a script's last program replace its shell, so that signals reach the program. Most shells do that for the
 * argument of -c, but not for what they evaluate. A script with a trap needs its shell.
 */
export function inPlaceOfShell(script: string): string {
  const at = /\btrap\b/.test(script) ? undefined : lastCommandOf(script);
  return at === undefined ? script : `${IN_PLACE}${script.slice(0, at)}unitrc_last ${script.slice(at)}`;
}
