/** What a service's settings say about its stop. None of this adds a SIGKILL that they do not ask for. */
import { parseSignal } from '../formats/scalars';
import { parseStopSchedule } from '../formats/stop-schedule';
import type { StopSchedule } from '../model/launch';
import type { ServiceSettings } from '../model/service';
import type { ServiceRecord } from '../model/state';
import type { HowToStop, StopDefinition } from '../model/stop';
import type { Unit } from '../model/unit';
import { parseBoolean } from '../model/yes-no';
import { SIGNAL } from '../system/process-handle';

/** How long a schedule's last signal has to take effect. Even SIGKILL does not end a process that waits for a dead disk. */
export const LAST_SIGNAL_MS = 5000;
/** What OpenRC's start-stop-daemon waits by default. */
export const OPENRC_PATIENCE_MS = 5000;
/** A script's stop always ends under OpenRC, so it has a limit where a unitscript's has none. */
export const SCRIPT_PATIENCE_MS = 60_000;
/** In place of a default wait or a `forever`, when nobody has asked for a stop. */
const HURRIED_MS = 10_000;

export const KILL: StopSchedule = [{ signal: SIGNAL.KILL }, { waitMs: LAST_SIGNAL_MS }];
export const KILL_AT_ONCE: StopDefinition = { signal: SIGNAL.KILL, schedule: KILL, reach: 'group' };

/** In OpenRC a schedule that ends with a signal, such as TERM/30/KILL, or with no time to wait succeeds. So a wait is added. */
export function openrcSchedule(text: string, signal: number): StopSchedule {
  const schedule = parseStopSchedule(text, signal, 'openrc');
  const last = schedule.at(-1);
  const endsAtOnce = last && ('signal' in last || ('waitMs' in last && last.waitMs === 0));
  return endsAtOnce ? [...schedule, { waitMs: LAST_SIGNAL_MS }] : schedule;
}

export function stopOfUnit({ stopSignal: signal, stopTimeoutMs, retry, killMode }: Unit): StopDefinition {
  const reach = killMode === 'process' ? 'main' : 'run';
  if (retry !== undefined) return { signal, reach, schedule: openrcSchedule(retry, signal) };
  if (stopTimeoutMs) return { signal, reach, schedule: [{ signal }, { waitMs: stopTimeoutMs }, ...KILL] };
  return { signal, reach };
}

export function stopOfScript({ retry, stopsig, stopgroup }: ServiceSettings): StopDefinition {
  const signal = stopsig === undefined ? SIGNAL.TERM : parseSignal(stopsig);
  return {
    signal,
    schedule: retry === undefined ? undefined : openrcSchedule(retry, signal),
    patienceMs: SCRIPT_PATIENCE_MS,
    reach: stopgroup !== undefined && parseBoolean(stopgroup) !== false ? 'group' : 'wrapped',
  };
}

/** A script with no stop settings records none. */
export function recordedStopOf({ stop }: ServiceRecord): StopDefinition {
  return stop?.definition ?? stopOfScript({});
}

export function isSameStop(a: StopDefinition, b: StopDefinition): boolean {
  return a.reach === b.reach && JSON.stringify(scheduleOf(a)) === JSON.stringify(scheduleOf(b));
}

/** The supervisor's own definition may also hold what a script gave to supervise-daemon, so only an edit replaces it. */
export function ifEdited(record: ServiceRecord, today: StopDefinition): StopDefinition | undefined {
  return isSameStop(recordedStopOf(record), today) ? undefined : today;
}

export function scheduleOf({ signal, schedule, patienceMs = Infinity }: StopDefinition): StopSchedule {
  return schedule ?? [{ signal }, { waitMs: patienceMs }];
}

/** For undoing a start, a zap, or the replacement of an unhealthy daemon, none of which may wait for ever. */
export function hurried(definition: StopDefinition): StopDefinition {
  const { schedule = [] } = definition;
  const forever = schedule.findIndex((item) => 'forever' in item);
  if (forever < 0) return { ...definition, patienceMs: HURRIED_MS };
  const once = schedule.filter((item) => !('forever' in item));
  return { ...definition, schedule: [...once, { waitMs: HURRIED_MS }] };
}

export function definitionFor(how: HowToStop, own: StopDefinition): StopDefinition {
  return how === 'hurried' ? hurried(own) : (how ?? own);
}
