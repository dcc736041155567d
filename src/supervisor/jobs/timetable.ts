/**
 * When a job is next due. Times that pass while a run is under way are skipped, and any number of times that were
 * missed (the clock jumped ahead, the machine slept, no supervisor ran) make one run.
 */
import { LOCAL_ZONE, alternativesOf, keepsPace, nextCronTime } from '../../formats/cron';
import type { JobState, Schedule } from '../../model/activation';
import { zoneOfJob } from '../../process/job-zone';
import type { SetAlarm } from '../../system/alarm';
import type { Cancel, Clock } from '../../system/clock';

export type NextRun = Pick<JobState, 'nextRun' | 'dueAt'>;

export interface Timetable {
  /** The first time that is still to come. */
  next(state: JobState): NextRun;
  isDue(state: JobState): boolean;
  /** Calls back when it is due, or has to be worked out again. */
  wait(state: JobState, callback: () => void): Cancel;
}

/** If the clock is set back by less than this, no run is repeated. A larger step is a correction, and is followed. */
const SMALL_STEP_MS = 3 * 3_600_000;
/** The same for a job that keeps a pace, which should not pause for long. */
const SMALL_STEP_HOURLY_MS = 60_000;

/** Counted on the monotonic clock from the start of the service, so the date does not bear on it. */
function intervalTimetable(everyMs: number, clock: Clock): Timetable {
  return {
    next({ dueAt = clock.now() }) {
      const passed = Math.max(0, Math.floor((clock.now() - dueAt) / everyMs) + 1);
      return { dueAt: dueAt + passed * everyMs };
    },
    isDue: ({ dueAt = Infinity }) => dueAt <= clock.now(),
    wait: ({ dueAt = 0 }, callback) => clock.after(Math.max(1, Math.ceil(dueAt - clock.now())), callback),
  };
}

function cronTimetable(schedule: string, clock: Clock, setAlarm: SetAlarm, tz?: string): Timetable {
  return {
    next({ runningSince, lastRun }) {
      const [now, last] = [clock.wall(), runningSince ?? lastRun?.began ?? 0];
      const times = alternativesOf(schedule).flatMap(({ expression, zone = tz }) => {
        const smallStep = keepsPace(expression) ? SMALL_STEP_HOURLY_MS : SMALL_STEP_MS;
        const after = last > now && last - now < smallStep ? last : now;
        return nextCronTime(expression, after, zoneOfJob(zone === LOCAL_ZONE ? undefined : zone)) ?? [];
      });
      return { nextRun: times.length > 0 ? Math.min(...times) : undefined };
    },
    isDue: ({ nextRun = Infinity }) => nextRun <= clock.wall(),
    wait: ({ nextRun }, callback) => (nextRun === undefined ? () => {} : setAlarm(nextRun, callback)),
  };
}

/** `tz` is the job's own TZ. Without one, the machine's zone counts. */
export function timetableOf({ text, everyMs }: Schedule, clock: Clock, setAlarm: SetAlarm, tz?: string): Timetable {
  return everyMs === undefined ? cronTimetable(text, clock, setAlarm, tz) : intervalTimetable(everyMs, clock);
}
