/** What an openrc-run script says with rc_listen, rc_schedule and the other `ACTIVATION_VARIABLES`. */
import { RESPAWN_ON, type Activation, type ActivationVariable } from '../model/activation';
import { attempt } from '../model/errors';
import { parseListenWords } from './listen';
import { choice, parseDuration, parseMemorySize, parseYesOrNo } from './scalars';
import { parseSchedule } from './schedule';

const parseRespawnOn = choice(RESPAWN_ON, (word) => word.trim().toLowerCase());

/** Undefined when the variables ask for nothing. */
export function readActivation(
  lookup: (variable: ActivationVariable) => string | undefined,
  report: (variable: ActivationVariable, message: string) => void,
): Activation | undefined {
  const isSet = (variable: ActivationVariable): boolean => Boolean(lookup(variable)?.trim());
  const read = <T>(variable: ActivationVariable, parse: (text: string) => T): T | undefined => {
    const blame = (message: string): void => report(variable, message);
    return isSet(variable) ? attempt(() => parse(lookup(variable) ?? ''), blame) : undefined;
  };
  const listen = read('rc_listen', parseListenWords);
  const onDemand = read('rc_on_demand', parseYesOrNo);
  const schedule = read('rc_schedule', parseSchedule);
  // rc.conf may set these for all services, and a job is neither respawned nor restarted.
  const respawnOn = schedule ? undefined : read('rc_respawn_on', parseRespawnOn);
  const maxMemoryBytes = schedule ? undefined : read('rc_max_memory', parseMemorySize);
  // rc.conf may set these for all jobs.
  const job = schedule && {
    runTimeoutMs: read('rc_run_timeout', parseDuration),
    randomDelayMs: read('rc_random_delay', parseDuration),
    catchUp: read('rc_catch_up', parseYesOrNo),
  };
  if (onDemand && !isSet('rc_listen'))
    report('rc_on_demand', 'there is no socket for a client to come to: set rc_listen');
  if (schedule && isSet('rc_listen')) report('rc_listen', 'cannot go with rc_schedule: keep one');
  if (!(listen || schedule || respawnOn || maxMemoryBytes)) return undefined;
  return { listen, onDemand, schedule, respawnOn, maxMemoryBytes, ...job };
}
