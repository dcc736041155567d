import { LIMITS } from '../model/limits';
import type { Problem } from '../model/service';
import { quote } from './scalars';
import { ShellSyntaxError, ShellWords, type Word } from './shell-words';

export interface Assignments {
  values: Record<string, string>;
  problems: Problem[];
}

const ASSIGNMENT = /^([A-Za-z_]\w*)=/;
const OPENERS = ['if', 'case', 'for', 'while', 'until', '{'];
const CLOSERS = ['fi', 'esac', 'done', '}'];
/** After these, as after an opener, the next word begins a command. */
const JOINERS = ['then', 'else', 'elif', 'do', '!'];

/**
 * The variables that a shell file sets unconditionally, as far as they can be known without running it.
 * Commands, conditions, functions and values that need a real shell are skipped. `earlier` is what other files have set.
 */
export function parseAssignments(
  text: string,
  file: string,
  earlier?: Record<string, string | undefined>,
): Assignments {
  const values = new Map<string, string>();
  const problems: Problem[] = [];
  const shell = new ShellWords(text, (name) => values.get(name) ?? earlier?.[name], LIMITS.fileBytes);
  let depth = 0;
  try {
    while (!shell.done) {
      const before = new Map<string, string | undefined>();
      const set = (name: string, value: string | undefined) => {
        if (!before.has(name)) before.set(name, values.get(name));
        if (value === undefined) values.delete(name);
        else values.set(name, value);
      };
      const isConditional = depth > 0 || shell.isChained;
      const words: Word[] = [];
      for (let word = shell.nextWord(); word; word = shell.nextWord()) {
        const name = ASSIGNMENT.exec(word.source)?.[1];
        const canAssign = words.length === 0 || ['export', 'readonly'].includes(words[0]?.source ?? '');
        if (name === undefined || !canAssign) words.push(word);
        else if (!isConditional) set(name, word.value?.slice(name.length + 1));
      }
      depth = Math.max(0, depth + nesting(words));
      const [command, ...operands] = words.map((word) => word.source);
      if (command === 'unset' && !isConditional) operands.forEach((name) => values.delete(name));
      // Assignments in front of a command last for that command alone.
      else if (command !== undefined && command !== 'export' && command !== 'readonly') {
        for (const [name, value] of before) set(name, value);
      }
    }
  } catch (error) {
    if (!(error instanceof ShellSyntaxError)) throw error;
    problems.push({ file, line: text.slice(0, error.offset).split('\n').length, message: error.message });
  }
  return { values: Object.fromEntries(values), problems };
}

/** How many compound commands these words open, less those that they close. */
export function nesting(words: Word[]): number {
  let change = 0;
  for (const { source } of words) {
    if (OPENERS.includes(source)) change++;
    else if (CLOSERS.includes(source)) change--;
    else if (source === 'function') return change + (words.some((word) => word.source === '{') ? 1 : 0);
    else if (!JOINERS.includes(source)) break;
  }
  return change;
}

/** One `NAME=value` a line, as in /etc/environment. Nothing is expanded, and a backslash is itself. */
export function parseEnvFile(text: string, file: string): Assignments {
  const values = new Map<string, string>();
  const problems: Problem[] = [];
  text.split('\n').forEach((rawLine, index) => {
    const line = rawLine.trim().replace(/^export\s+(?=[^\s=])/, '');
    if (line === '' || line.startsWith('#')) return;
    // Values may be secrets, and problems are shown to other users: no message repeats one.
    const report = (message: string) => problems.push({ file, line: index + 1, message });
    const equals = line.indexOf('=');
    const name = line.slice(0, equals).trim();
    const value = unquote(line.slice(equals + 1));
    if (equals < 0) report('this line has no =: write NAME=value, or begin a comment with #');
    else if (!isVariableName(name)) report(badVariableName(name));
    else if (value === undefined)
      report(`${name}: the value must end with the quote that it begins with, on this line`);
    else if (value.includes('\0')) report(`${name}: a value cannot hold a NUL character`);
    else values.set(name, value);
  });
  return { values: Object.fromEntries(values), problems };
}

/** Wider than a shell's names: programs read `spring.profile` and `log-level` too. */
export const VARIABLE_NAME = /^[A-Za-z_][A-Za-z0-9_.-]*$/;

export function isVariableName(name: string): boolean {
  return VARIABLE_NAME.test(name);
}

export function badVariableName(name: string): string {
  return `${quote(name)} cannot name a variable: use letters, digits and _, and do not begin with a digit`;
}

function unquote(written: string): string | undefined {
  const value = written.trim();
  const mark = value[0];
  if (mark !== '"' && mark !== "'") return written.split(/\s#/, 1)[0]?.trim();
  const commented = /^(["'])(.*?)\1\s+#/s.exec(value);
  if (commented) return commented[2];
  return value.length > 1 && value.endsWith(mark) ? value.slice(1, -1) : undefined;
}
