/** Checks an openrc-run script's sockets and schedule when it is read, so that a mistake starts and stops nothing. */
import { readActivation } from '../formats/activation-variables';
import { ACTIVATION_VARIABLES, type Activation } from '../model/activation';
import type { Service } from '../model/service';
import type { ServiceVariables } from './service-variables';

/** For the other formats, whose conf.d files cannot ask for sockets or a schedule. */
export function refuseActivation({ unit }: Service, variables: ServiceVariables): void {
  for (const variable of ACTIVATION_VARIABLES.filter((each) => variables.isOwn(each))) {
    const key = variable.replace('rc_', '').replace('_', ' ');
    const fix = unit ? `use the key '${key}:' instead` : 'remove this line';
    variables.report(variable, `works only for openrc-run scripts: ${fix}`);
  }
}

/** Undefined after a mistake. */
export function readScriptActivation(variables: ServiceVariables): Activation | undefined {
  const { lookup } = variables;
  if (!ACTIVATION_VARIABLES.some(lookup)) return undefined;
  const activation = readActivation(lookup, (variable, message) => variables.report(variable, message));
  const supervisor = lookup('supervisor');
  const implying = (activation?.listen && 'rc_listen') ?? (activation?.schedule && 'rc_schedule');
  // Like respawn_max, rc_respawn_on alone puts nothing under the supervisor.
  const isSupervised = implying !== undefined || supervisor === 'supervise-daemon';
  if (implying && supervisor && supervisor !== 'supervise-daemon')
    variables.report('supervisor', `${implying} works only under supervise-daemon: remove this line`);
  if (activation?.maxMemoryBytes && variables.isOwn('rc_max_memory') && !isSupervised)
    variables.report('rc_max_memory', 'works only for a supervised service: set supervisor=supervise-daemon');
  for (const variable of ['rc_run_timeout', 'rc_random_delay', 'rc_catch_up'])
    if (!lookup('rc_schedule') && variables.isOwn(variable))
      variables.report(variable, 'applies only to a job: set rc_schedule');
  return isSupervised && !variables.problem ? activation : undefined;
}
