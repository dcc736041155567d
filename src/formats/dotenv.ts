/**
 * `.env` files, by docker compose's rules. The usual libraries expand variables in single quotes too.
 * Values may be secrets, and problems are shown to other users: no message repeats one.
 */
import { UserError } from '../model/errors';
import type { Environment } from '../model/launch';
import { LIMITS } from '../model/limits';
import type { Problem } from '../model/service';
import type { Assignments } from './assignments';
import { quote } from './scalars';
import { Scanner, lineAt } from './scanner';

const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', $: '$$' };
const NAME = /^\w[\w.-]*$/;
const LOST_PART =
  'its value loses a part to a variable that is not set: if a $ is meant as text, put the value in single quotes';
const MAX_NESTING = 16;
const MAX_PROBLEMS = 100;

class Interpolation {
  /** How often a variable that is not set was taken for empty. */
  losses = 0;
  /** Bounds all that variables expand to, since `A=$A$A` doubles with each line. */
  private budget = LIMITS.fileBytes;

  constructor(private readonly lookUp: (name: string) => string | undefined) {}

  /** Reads to the end, or inside braces to the closing one. A branch that is not taken is read but not `evaluated`. */
  read(input: Scanner, depth = 0, evaluated = true): string {
    if (depth > MAX_NESTING) throw new UserError(`variables are nested deeper than ${MAX_NESTING} levels`);
    let result = '';
    for (let braces = 0; !input.done;) {
      const variable = input.take(/\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:\}|(:?[-+?])))/y);
      if (variable) {
        result += this.substitute(input, variable, depth, evaluated);
        continue;
      }
      if (input.take(/\$\{/y)) throw new UserError('write ${NAME} or ${NAME:-default}, or $$ for a dollar sign');
      const text = input.take(/\$(\$)|([^${}]+|[^])/y)?.findLast(Boolean) ?? '';
      if (text === '{') braces++;
      else if (text === '}' && depth > 0 && braces-- === 0) return result;
      result += text;
    }
    if (depth > 0) throw new UserError('a ${ is never closed');
    return result;
  }

  private substitute(input: Scanner, [, bare, braced, operator]: string[], depth: number, evaluated: boolean): string {
    const name = bare ?? braced ?? '';
    const value = this.lookUp(name);
    this.budget -= value?.length ?? 0;
    if (this.budget < 0) throw new UserError('the variables in this file expand to too much text');
    if (operator === undefined && value === undefined && evaluated) this.losses++;
    if (operator === undefined) return value ?? '';
    const isSet = operator.startsWith(':') ? Boolean(value) : value !== undefined;
    const takesOperand = operator.endsWith('+') ? isSet : !isSet;
    const start = input.offset;
    const operand = this.read(input, depth + 1, evaluated && takesOperand);
    if (evaluated && takesOperand && operator.endsWith('?')) {
      const reason = input.text.slice(start, input.offset - 1).replace(/\p{Cc}/gu, ' ');
      throw new UserError(`it requires ${name}, which has no value${reason && `: ${reason}`}`);
    }
    return takesOperand ? operand : (value ?? '');
  }
}

function unescaped(text: string): string {
  return text.replace(
    /\\(?:0([0-7]{3})|([abfnrtv$])|(["\\]))/g,
    (_all, octal?: string, letter?: string, own?: string) =>
      octal ? String.fromCharCode(parseInt(octal, 8)) : (own ?? ESCAPES[letter ?? ''] ?? ''),
  );
}

/** A value without its quotes and its comment. */
interface Written {
  text: string;
  expands?: boolean;
}

/** `isLiteral` is foreman's way, which knows no variables, and no comment after a value that has no quotes. */
function readValue(input: Scanner, isLiteral: boolean): Written {
  const mark = input.take(/[ \t]*(["'])/y)?.[1];
  if (mark === undefined) {
    const line = input.take(/[^\n]*/y)?.[0] ?? '';
    return isLiteral ? { text: line.trim() } : { text: line.split(/\s#/, 1).join('').trim(), expands: true };
  }
  const start = input.offset;
  while (input.take(mark === '"' ? /[^"\\]+|\\[^]/y : /[^'\\]+|\\[^]/y));
  const text = input.text.slice(start, input.offset);
  if (!input.take(/["']/y)) throw new UserError(`the ${mark} that begins its value is never closed`);
  if (!input.take(/[ \t]*(#[^\n]*)?(?=\n|$)/y)) throw new UserError('the value goes on after its closing quote');
  if (mark === "'") return { text: text.replace(/\\[^]/g, (pair) => (pair === "\\'" ? "'" : pair)) };
  if (!isLiteral) return { text: unescaped(text), expands: true };
  return { text: text.replace(/\\([^])/g, (_pair, next: string) => (next === 'n' ? '\n' : next)) };
}

/** Hands `assign` each name, with no value if it stands alone. Returns the mistakes, with those that `assign` throws. */
function readAssignments(
  text: string,
  file: string,
  isLiteral: boolean,
  assign: (name: string, value: Written | undefined, offset: number) => unknown,
): Problem[] {
  const problems: Problem[] = [];
  const input = new Scanner(text);
  while (!input.done && problems.length < MAX_PROBLEMS) {
    if (input.take(/\s+|#[^\n]*/y)) continue;
    const start = input.offset;
    const [, name = '', separator] = input.take(/(?:export[ \t]+(?=[^\s=:]))?([^\s=:]*)[ \t]*([=:])?/y) ?? [];
    try {
      if (!separator && !(input.take(/(#[^\n]*)?(?=\n|$)/y) && NAME.test(name)))
        throw new UserError('write NAME=value, or begin a comment with #');
      if (!NAME.test(name)) throw new UserError(`${quote(name)} cannot name a variable: use letters, digits and _`);
      assign(name, separator ? readValue(input, isLiteral) : undefined, start);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const message = separator && NAME.test(name) ? `${name}: ${error.message}` : error.message;
      problems.push({ file, line: lineAt(text, start), message });
      input.take(/[^\n]*/y);
    }
  }
  return problems;
}

/** Text that is the same for two files that differ only in comments and blank lines. */
export function meaningOfDotenv(text: string, isLiteral: boolean): string {
  const assignments: unknown[] = [];
  const problems = readAssignments(text, '', isLiteral, (name, value) => assignments.push([name, value]));
  return problems.length > 0 ? text : JSON.stringify(assignments);
}

/** Whose value `${NAME}` is when the file and the environment around it both have one. `literal` replaces nothing. */
export type DotenvMode = 'file' | 'outer' | 'literal';

/** The variables that a file sets. `outer` is the environment around it. `doubt` hears of values that lose a part. */
export function parseDotenv(
  text: string,
  file: string,
  outer: Environment,
  mode: DotenvMode,
  doubt?: (problem: Problem) => void,
): Assignments {
  const values = new Map<string, string>();
  const outside = (name: string) => (Object.hasOwn(outer, name) ? outer[name] : undefined);
  const interpolation = new Interpolation((name) =>
    mode === 'file' ? (values.get(name) ?? outside(name)) : (outside(name) ?? values.get(name)),
  );
  const problems = readAssignments(text, file, mode === 'literal', (name, written, offset) => {
    const { losses } = interpolation;
    // A name alone passes the outer value on.
    const value = written?.expands ? interpolation.read(new Scanner(written.text)) : (written?.text ?? outside(name));
    if (value?.includes('\0')) throw new UserError('a value cannot hold a NUL character');
    if (value !== undefined) values.set(name, value);
    // The name of that variable may be most of a password.
    if (interpolation.losses > losses && losses < MAX_PROBLEMS)
      doubt?.({ file, line: lineAt(text, offset), message: `${name}: ${LOST_PART}` });
  });
  return { values: Object.fromEntries(values), problems };
}
