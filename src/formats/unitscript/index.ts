import { LIMITS } from '../../model/limits';
import type { Declarations, Problem } from '../../model/service';
import type { Unit } from '../../model/unit';
import { parseLsbHeader } from '../lsb';
import { isEmpty } from './fields';
import { DEPENDENCY_KEYS, EXCLUSIVE_KEYS, unitscriptFile, type Written } from './keys';
import { Refusal, type Report } from './syntax';
import { readTree } from './tree';
import { checkCombinations, toUnit } from './unit';

export { commandText, shellText, writeUnitscript } from './write';

export interface ParsedUnitscript {
  /** Set only when there are no problems. */
  unit?: Unit;
  description: string;
  /** The LSB header and the keys together, as far as they could be read. */
  declared: Declarations;
  problems: Problem[];
  /** The line of each top-level key, by its canonical name. */
  lines: Record<string, number>;
}

const PROGRAM_KEYS = ['command', 'program'];

/** A file with more is not a unitscript at all, and the first few say so. */
const MAX_PROBLEMS = 100;

/** Checks a unitscript's decoded text. It never throws for what the text holds, and looks at nothing else. */
export function parseUnitscript(text: string, file: string, serviceName: string): ParsedUnitscript {
  const problems: Problem[] = [];
  const written = readKeys(text, (line, message) => problems.push({ file, line, message }));
  problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const leftOut = problems.splice(MAX_PROBLEMS).length;
  if (leftOut > 0) problems.push({ file, message: `${leftOut} more mistakes are not shown` });

  const header = parseLsbHeader(text, serviceName);
  const declared = { ...header?.declared };
  for (const verb of DEPENDENCY_KEYS) {
    const words = new Set([...(declared[verb] ?? []), ...(written?.values[verb] ?? [])]);
    if (words.size > 0) declared[verb] = [...words];
  }
  const description = written?.values.description || header?.description || '';
  const parsed = { description, declared, problems, lines: { ...written?.lines } };
  const program = written?.values.command ?? written?.values.program;
  return written && program && problems.length === 0 ? { unit: toUnit(program, written), ...parsed } : parsed;
}

function readKeys(text: string, report: Report): Written | undefined {
  try {
    if (text.length > LIMITS.fileBytes)
      throw new Refusal(`the file is larger than the limit of ${LIMITS.fileBytes} bytes`, 1);
    const { root, isWhole } = readTree(text, report);
    if (isEmpty(root) && isWhole)
      throw new Refusal("the file is empty, or all comments: add at least 'command: PROGRAM'", 1);
    const written = unitscriptFile.read(root, report);
    if (!written || !isWhole) return written;
    if (!PROGRAM_KEYS.some((key) => key in written.lines || written.suggested.has(key))) {
      report(root.line, "the program is missing: add 'command: PROGRAM ARGUMENT...', or 'program: SCRIPT'");
    }
    checkCombinations(written, report);
    return written;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    report(error.line, error.message);
    return undefined;
  }
}

/** The JSON Schema for editors. It knows each key by its canonical spelling alone. */
export function unitscriptSchema(): object {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'unitscript',
    description: 'A service for unitrc. See unitscript(5).',
    ...unitscriptFile.schema,
    anyOf: PROGRAM_KEYS.map((key) => ({ required: [key] })),
    allOf: EXCLUSIVE_KEYS.map((keys) => ({ not: { required: keys } })),
  };
}
