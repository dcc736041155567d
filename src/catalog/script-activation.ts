/** Checks an openrc-run script's sockets and schedule when it is read, so that a mistake starts and stops nothing. */
import { readActivation } from '../formats/activation-variables';
import type { Lookup } from '../formats/overrides';
import { ACTIVATION_VARIABLES } from '../model/activation';
import { describeProblem, type Problem, type Service } from '../model/service';
import type { Source } from './script-host';

/** The last assignment in the files, which is the likeliest to have counted. */
export function placeOfAssignment(variable: string, sources: Source[]): Omit<Problem, 'message'> {
  const assignment = new RegExp(`^[^#]*\\b${variable}:?=`);
  for (const { path, code, text } of sources.toReversed()) {
    const index = (code ?? text ?? '').split('\n').findLastIndex((line) => assignment.test(line));
    if (index >= 0) return { file: path, line: index + 1 };
  }
  return { file: sources.at(-1)?.path ?? '' };
}

/** For the other formats, whose conf.d files cannot ask for sockets or a schedule. `common` is what rc.conf sets. */
export function misplacedActivation(
  { unit }: Service,
  sources: Source[],
  lookup: Lookup,
  common: Lookup,
): string | undefined {
  const problems = ACTIVATION_VARIABLES.filter((each) => lookup(each) && lookup(each) !== common(each)).map(
    (variable) => {
      const key = variable.replace('rc_', '').replace('_', ' ');
      const fix = unit ? `use the key '${key}:' instead` : 'remove this line';
      const message = `${variable}: works only for openrc-run scripts: ${fix}`;
      return describeProblem({ ...placeOfAssignment(variable, sources), message });
    },
  );
  return problems.join('\n') || undefined;
}

export function readScriptActivation(
  sources: Source[],
  lookup: Lookup,
  common: Lookup,
): Pick<Service, 'activation' | 'problem'> {
  if (!ACTIVATION_VARIABLES.some(lookup)) return {};
  const problems: string[] = [];
  const report = (variable: string, message: string): void =>
    void problems.push(
      describeProblem({ ...placeOfAssignment(variable, sources), message: `${variable}: ${message}` }),
    );
  const activation = readActivation(lookup, report);
  const supervisor = lookup('supervisor');
  const implying = (activation?.listen && 'rc_listen') ?? (activation?.schedule && 'rc_schedule');
  if (implying && supervisor && supervisor !== 'supervise-daemon')
    report('supervisor', `${implying} works only under supervise-daemon: remove this line`);
  const hasOwnLimit = activation?.maxMemoryBytes && lookup('rc_max_memory') !== common('rc_max_memory');
  if (hasOwnLimit && !implying && supervisor !== 'supervise-daemon')
    report('rc_max_memory', 'works only for a supervised service: set supervisor=supervise-daemon');
  for (const variable of ['rc_run_timeout', 'rc_random_delay', 'rc_catch_up'])
    if (!lookup('rc_schedule') && lookup(variable) && lookup(variable) !== common(variable))
      report(variable, 'applies only to a job: set rc_schedule');
  // Like respawn_max, rc_respawn_on alone puts nothing under the supervisor.
  if (problems.length === 0 && !implying && supervisor !== 'supervise-daemon') return {};
  return problems.length > 0 ? { problem: problems.join('\n') } : { activation };
}
