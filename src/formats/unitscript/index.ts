import { parseLsbHeader } from '../lsb';
import { COMBINATION_SCHEMA, checkCombinations } from './combinations';
import { collectProblems, toDefinition, type Definition } from './definition';
import { isEmpty } from './fields';
import { unitscriptFile, type Written } from './keys';
import { Refusal, type Report } from './syntax';
import { readTree } from './tree';
import { withVariables } from './variables';

export { parseProcfile, parseProject, projectSchema } from './project';

/** Checks a unitscript's decoded text. It never throws for what the text holds, and looks at nothing else. */
export function parseUnitscript(text: string, file: string, serviceName: string): Definition {
  const { value: written, problems } = collectProblems(file, (report) => readKeys(text, report));
  return toDefinition(written, problems, parseLsbHeader(text, serviceName));
}

function readKeys(text: string, report: Report): Written | undefined {
  const { root, isWhole } = readTree(text, report);
  if (isEmpty(root) && isWhole)
    throw new Refusal("the file is empty, or all comments: add at least 'command: PROGRAM'", 1);
  const written = withVariables(unitscriptFile).read(root, report);
  if (written && isWhole) checkCombinations(written, root.line, report);
  return written;
}

/** The JSON Schema for editors. It knows each key by its canonical spelling alone. */
export function unitscriptSchema(): object {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'unitscript',
    description: 'A service for unitrc. See unitscript(5).',
    ...unitscriptFile.schema,
    ...COMBINATION_SCHEMA,
  };
}
