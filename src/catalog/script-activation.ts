/** Checks an openrc-run script's sockets and schedule when it is read, so that a mistake starts and stops nothing. */
import { readActivation } from '../formats/activation-variables';
import type { Lookup } from '../formats/overrides';
import { ACTIVATION_VARIABLES } from '../model/activation';
import { describeProblem, type Problem, type Service } from '../model/service';
import type { Source } from './script-host';

/** The last assignment in the files, which is the likeliest to have counted. */
function placeOf(variable: string, sources: Source[]): Omit<Problem, 'message'> {
  const assignment = new RegExp(`^[^#]*\\b${variable}:?=`);
  for (const { path, code, text } of sources.toReversed()) {
    const index = (code ?? text ?? '').split('\n').findLastIndex((line) => assignment.test(line));
    if (index >= 0) return { file: path, line: index + 1 };
  }
  return { file: sources.at(-1)?.path ?? '' };
}

export function readScriptActivation(sources: Source[], lookup: Lookup): Pick<Service, 'activation' | 'problem'> {
  if (!ACTIVATION_VARIABLES.some(lookup)) return {};
  const problems: string[] = [];
  const report = (variable: string, message: string): void =>
    void problems.push(describeProblem({ ...placeOf(variable, sources), message: `${variable}: ${message}` }));
  const activation = readActivation(lookup, report);
  const supervisor = lookup('supervisor') ?? 'supervise-daemon';
  if (activation && supervisor !== 'supervise-daemon')
    report('supervisor', `${ACTIVATION_VARIABLES.find(lookup)} works only under supervise-daemon: remove this line`);
  return problems.length > 0 ? { problem: problems.join('\n') } : { activation };
}
