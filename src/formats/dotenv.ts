/**
 * `.env` files, by docker compose's rules. The usual libraries expand variables in single quotes too.
 * Values may be secrets, and problems are shown to other users: no message repeats one.
 */
import { UserError } from '../model/errors';
import type { Environment } from '../model/launch';
import { LIMITS } from '../model/limits';
import { badVariableName, isVariableName, type Assignments } from './assignments';
import { Scanner, lineAt } from './scanner';

const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', $: '$$' };
const MAX_NESTING = 16;
const MAX_PROBLEMS = 100;

class Interpolation {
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

function readValue(input: Scanner, interpolation: Interpolation): string {
  const mark = input.take(/[ \t]*(["'])/y)?.[1];
  if (mark === undefined) {
    const [text = ''] = (input.take(/[^\n]*/y)?.[0] ?? '').split(/\s#/, 1);
    return interpolation.read(new Scanner(text.trim()));
  }
  const start = input.offset;
  while (input.take(mark === '"' ? /[^"\\]+|\\[^]/y : /[^'\\]+|\\[^]/y));
  const text = input.text.slice(start, input.offset);
  if (!input.take(/["']/y)) throw new UserError(`the ${mark} that begins its value is never closed`);
  if (!input.take(/[ \t]*(#[^\n]*)?(?=\n|$)/y)) throw new UserError('the value goes on after its closing quote');
  if (mark === '"') return interpolation.read(new Scanner(unescaped(text)));
  return text.replace(/\\[^]/g, (pair) => (pair === "\\'" ? "'" : pair));
}

/**
 * The variables that a file sets. `outer` is the environment around it. When both have a variable, `${NAME}` is that
 * of the `winner`: the one whose value the service will get.
 */
export function parseDotenv(text: string, file: string, outer: Environment, winner: 'file' | 'outer'): Assignments {
  const values = new Map<string, string>();
  const problems: Assignments['problems'] = [];
  const outside = (name: string) => (Object.hasOwn(outer, name) ? outer[name] : undefined);
  const interpolation = new Interpolation((name) =>
    winner === 'file' ? (values.get(name) ?? outside(name)) : (outside(name) ?? values.get(name)),
  );
  const input = new Scanner(text);
  while (!input.done && problems.length < MAX_PROBLEMS) {
    if (input.take(/\s+|#[^\n]*/y)) continue;
    const start = input.offset;
    const [, name = '', separator] = input.take(/(?:export[ \t]+(?=[^\s=:]))?([^\s=:]*)[ \t]*([=:])?/y) ?? [];
    try {
      if (!separator && !(input.take(/(#[^\n]*)?(?=\n|$)/y) && isVariableName(name)))
        throw new UserError('write NAME=value, or begin a comment with #');
      if (!isVariableName(name)) throw new UserError(badVariableName(name));
      // A name alone passes the outer value on.
      const value = separator ? readValue(input, interpolation) : outside(name);
      if (value?.includes('\0')) throw new UserError('a value cannot hold a NUL character');
      if (value !== undefined) values.set(name, value);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const message = separator && isVariableName(name) ? `${name}: ${error.message}` : error.message;
      problems.push({ file, line: lineAt(text, start), message });
      input.take(/[^\n]*/y);
    }
  }
  return { values: Object.fromEntries(values), problems };
}
