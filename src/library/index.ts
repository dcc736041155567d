/** The package's main export. docs/reference/library.md describes it; all that is here must keep working for good. */
import { parseAssignments } from '../formats/assignments';
import { parseBoolean } from '../model/yes-no';
import { decodeText } from '../formats/text';
import { describeProblem } from '../model/service';
import { VERSION } from '../model/version';
import { findProcesses } from '../process/matching';
import { readBounded } from '../system/files';
import { liveProcess } from '../system/processes';
import { chooseRoot } from '../roots/choose';
import { projectRoot } from '../roots/root';
import { failure, guarded } from './access';
import type { OpenOptions, Output, OutputOptions, ProcessQuery, Rc } from './api';
import { RcError } from './error';
import { outputTo } from './output';
import { rootHandle } from './rc';

export type * from './api';
export type { RcErrorCode } from './error';
export { RcError };

export const version: string = VERSION;

/** With no options, the services that a command would act on: those of RC_ROOT if it is set, else the system's. */
export function openRc({ root, user }: OpenOptions = {}): Rc {
  if (root !== undefined && user) throw failure('INVALID_ARGUMENT', 'give root or user, not both');
  return rootHandle(guarded(() => (root === undefined ? chooseRoot(process.env, user) : projectRoot(root))));
}

/** The variables that a shell file such as one of conf.d sets, as far as they can be known without running it. */
export function readConfig(file: string): Record<string, string> {
  const { values, problems } = parseAssignments(decodeText(guarded(() => readBounded(file))), file);
  if (problems.length > 0) throw failure('BAD_DEFINITION', problems.map(describeProblem).join('\n'));
  return values;
}

/** True for yes, true, on, y and 1 in any case; false for their opposites; undefined for anything else. */
export function yesno(text: string | undefined): boolean | undefined {
  return parseBoolean(text ?? '');
}

/** The live processes that match, in rising order. A search by likeness leaves out this process and unitrc's own. */
export function findPids({ pid, exec, args = [], name, uid }: ProcessQuery): number[] {
  if (pid !== undefined && (exec ?? name ?? uid) === undefined) return liveProcess(pid) ? [pid] : [];
  return findProcesses({ exec, argv: exec === undefined ? [] : [exec, ...args], name, uid, interpreted: true })
    .map((found) => found.pid)
    .filter((found) => pid === undefined || found === pid)
    .sort((a, b) => a - b);
}

/** einfo and its family, with an indentation of their own. */
export function createOutput(options: OutputOptions = {}): Output {
  return outputTo(options);
}
