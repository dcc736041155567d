/** One service's keys, whether they are a whole unitscript or an entry of a project file. */
import type { Declarations, Problem } from '../../model/service';
import type { Unit } from '../../model/unit';
import type { Written } from './keys';
import { Refusal, type Report } from './syntax';
import { toUnit } from './unit';

export interface Definition {
  /** Set only when there are no problems. */
  unit?: Unit;
  description: string;
  /** As far as they could be read. */
  declared: Declarations;
  problems: Problem[];
  /** The line of each key, by its canonical name. */
  lines: Record<string, number>;
}

const RELATIONS = ['need', 'use', 'want', 'after', 'before', 'provide', 'conflict', 'keyword', 'config'] as const;

/** A file with more is not of this format at all, and the first few say so. */
const MAX_PROBLEMS = 100;

/** Gives what `read` returns, and the mistakes that it reported, in the order of their lines. */
export function collectProblems<T>(file: string, read: (report: Report) => T): { value?: T; problems: Problem[] } {
  const problems: Problem[] = [];
  const report: Report = (line, message) => problems.push({ file, line, message });
  let value: T | undefined;
  try {
    value = read(report);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    report(error.line, error.message);
  }
  problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const leftOut = problems.splice(MAX_PROBLEMS).length;
  if (leftOut > 0) problems.push({ file, message: `${leftOut} more mistakes are not shown` });
  return { value, problems };
}

/** `header` is what an LSB header adds. */
export function toDefinition(
  written: Written | undefined,
  problems: Problem[],
  header?: { description?: string; declared: Declarations },
): Definition {
  const declared = { ...header?.declared };
  for (const verb of RELATIONS) {
    const words = new Set([...(declared[verb] ?? []), ...(written?.values[verb] ?? [])]);
    if (words.size > 0) declared[verb] = [...words];
  }
  if (written?.values['part of']?.length) declared.partOf = written.values['part of'];
  if (written?.values.export?.length) declared.reexport = written.values.export;
  const description = written?.values.description || header?.description || '';
  const parsed = { description, declared, problems, lines: { ...written?.lines } };
  const program = written?.values.command ?? written?.values.program;
  return written && program && problems.length === 0 ? { unit: toUnit(program, written), ...parsed } : parsed;
}
