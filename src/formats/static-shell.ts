import { splitWords } from '../model/patterns';
import { VERBS, type Declarations } from '../model/service';
import type { Lookup } from './overrides';
import { Scanner } from './scanner';
import { ASSIGNMENT, commandsOf } from './shell-words';

const FUNCTION_HEAD = /[A-Za-z_]\w*[ \t]*\([ \t]*\)\s*\{(?=\s)/y;
/** A program's output, and the variables that differ from one action to the next. */
const VARYING = /\$\(|`|RC_(CMD|RUNLEVEL|GOINGDOWN|REBOOT)/;

/**
 * Whether shell text only sets variables and defines functions, so that loading it gives the same result every time.
 * Whatever this does not recognise makes it false.
 */
export function isStaticShell(text: string): boolean {
  /** How many braces are open in the function that is being defined, if one is. */
  let braces: number | undefined;
  for (const { words, error } of commandsOf(text)) {
    const outside: string[] = [];
    for (const { source, offset } of words) {
      if (braces === undefined && outside.length === 0 && new Scanner(text, offset).take(FUNCTION_HEAD)) braces = 0;
      else if (braces === undefined) outside.push(source);
      else if (source === '{') braces++;
      else if (source === '}') braces = braces > 1 ? braces - 1 : undefined;
    }
    const takesOperands = outside[0] === ':' || outside[0] === 'export';
    if (error || outside.some((word) => VARYING.test(word) || !(takesOperands || ASSIGNMENT.test(word)))) return false;
  }
  return braces === undefined;
}

const DEPEND_HEAD = /(?<=^|[\s;])depend[ \t]*\([ \t]*\)\s*\{(?=\s)/g;

export interface LiteralDepend {
  declared: Declarations;
  /** The function does nothing else. */
  isWhole: boolean;
}

/** What a depend() declares under no condition, as far as its text shows. Undefined when the text defines none. */
export function literalDepend(text: string, lookup: Lookup): LiteralDepend | undefined {
  const code = text.replace(/^[ \t]*#.*/gm, '');
  const [head, second] = code.matchAll(DEPEND_HEAD);
  if (!head) return undefined;
  const result: LiteralDepend = { declared: {}, isWhole: !second };
  if (second) return result;
  const from = head.index + head[0].length;
  for (const { words, isConditional, depth } of commandsOf(code, { from, lookUp: lookup })) {
    const [command, ...operands] = words;
    if (!command || command.source === ':') continue;
    if (depth < 0) return result;
    const verb = command.source === 'need_if_exists' ? 'needIfPresent' : VERBS.find((each) => each === command.source);
    const isPlain = operands.every(({ source, value }) => value !== undefined && !VARYING.test(source));
    if (!verb || isConditional || !isPlain) result.isWhole = false;
    if (verb && !isConditional)
      result.declared[verb] = [...(result.declared[verb] ?? []), ...operands.flatMap(({ value }) => splitWords(value))];
  }
  return { ...result, isWhole: false };
}
