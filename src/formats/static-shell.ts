import { LIMITS } from '../model/limits';
import { splitWords } from '../model/patterns';
import { VERBS, type Declarations } from '../model/service';
import { nesting } from './assignments';
import type { Lookup } from './overrides';
import { ShellSyntaxError, ShellWords, type Word } from './shell-words';

const ASSIGNMENT = /^[A-Za-z_]\w*=/;
/** A program's output, and the variables that differ from one action to the next. */
const VARYING = /\$\(|`|RC_(CMD|RUNLEVEL|GOINGDOWN|REBOOT)/;

/**
 * Whether shell text only sets variables and defines functions, so that loading it gives the same result every time.
 * Whatever this does not recognise makes it false.
 */
export function isStaticShell(text: string): boolean {
  const shell = new ShellWords(text, () => undefined, LIMITS.fileBytes);
  const functionHead = /[ \t]*[A-Za-z_]\w*[ \t]*\([ \t]*\)\s*\{(?=\s)/y;
  try {
    while (!shell.done) {
      functionHead.lastIndex = shell.offset;
      if (functionHead.test(text)) {
        shell.offset = functionHead.lastIndex;
        if (!skipFunctionBody(shell)) return false;
      }
      const words: string[] = [];
      for (let word; (word = shell.nextWord());) words.push(word.source);
      const takesOperands = words[0] === ':' || words[0] === 'export';
      if (words.some((word) => VARYING.test(word) || !(takesOperands || ASSIGNMENT.test(word)))) return false;
    }
    return true;
  } catch (error) {
    if (error instanceof ShellSyntaxError) return false;
    throw error;
  }
}

/** False when it has no end. */
function skipFunctionBody(shell: ShellWords): boolean {
  for (let depth = 1; !shell.done;) {
    const source = shell.nextWord()?.source;
    if (source === '{') depth++;
    else if (source === '}' && --depth === 0) return true;
  }
  return false;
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
  const shell = new ShellWords(code, lookup, LIMITS.fileBytes);
  shell.offset = head.index + head[0].length;
  try {
    for (let depth = 0; !shell.done;) {
      const isConditional = depth > 0 || shell.isChained;
      const words: Word[] = [];
      for (let word = shell.nextWord(); word; word = shell.nextWord()) words.push(word);
      const [command, ...operands] = words;
      if (!command || command.source === ':') continue;
      depth += nesting(words);
      if (depth < 0) return result;
      const verb =
        command.source === 'need_if_exists' ? 'needIfPresent' : VERBS.find((each) => each === command.source);
      const isPlain = operands.every(({ source, value }) => value !== undefined && !VARYING.test(source));
      if (!verb || isConditional || !isPlain) result.isWhole = false;
      if (verb && !isConditional)
        result.declared[verb] = [
          ...(result.declared[verb] ?? []),
          ...operands.flatMap(({ value }) => splitWords(value)),
        ];
    }
  } catch (error) {
    if (!(error instanceof ShellSyntaxError)) throw error;
  }
  return { ...result, isWhole: false };
}
