import type { Problem } from '../model/service';
import { quote } from './scalars';
import { lineAt } from './scanner';
import { ASSIGNMENT, commandsOf, type ShellCommand, type Word } from './shell-words';

export interface Assignments {
  values: Record<string, string>;
  problems: Problem[];
}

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
  /** What the present command's assignments have replaced. */
  const replaced = new Map<string, string | undefined>();
  const set = (name: string, value: string | undefined) => {
    if (value === undefined) values.delete(name);
    else values.set(name, value);
  };
  const onWord = ({ source, value }: Word, command: ShellCommand) => {
    const name = ASSIGNMENT.exec(source)?.[1];
    if (name === undefined || command.isConditional || !keepsAssignments(command.name)) return;
    if (!replaced.has(name)) replaced.set(name, values.get(name));
    set(name, value?.slice(name.length + 1));
  };
  const lookUp = (name: string) => values.get(name) ?? earlier?.[name];
  for (const { words, name, isConditional, error } of commandsOf(text, { lookUp, onWord })) {
    if (error) problems.push({ file, line: lineAt(text, error.offset), message: error.message });
    if (name?.source === 'unset' && !isConditional) for (const { source } of words.slice(1)) values.delete(source);
    // Assignments in front of a command last for that command alone.
    else if (!keepsAssignments(name)) for (const [variable, value] of replaced) set(variable, value);
    replaced.clear();
  }
  return { values: Object.fromEntries(values), problems };
}

function keepsAssignments(name: Word | undefined): boolean {
  return name === undefined || name.source === 'export' || name.source === 'readonly';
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
