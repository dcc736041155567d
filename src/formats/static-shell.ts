import { LIMITS } from '../model/limits';
import { ShellSyntaxError, ShellWords } from './shell-words';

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
