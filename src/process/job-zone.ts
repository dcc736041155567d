/** The time zone of a job's schedule: that of the job's own TZ, or else the machine's. */
import { alternativesOf } from '../formats/cron';
import { quote } from '../formats/scalars';
import { parseTimeZone, type TimeZone } from '../formats/time-zone';
import type { Schedule } from '../model/activation';
import { UserError } from '../model/errors';
import type { Environment } from '../model/launch';
import { parseEnvironment } from '../system/environment';
import { bestEffort, readOptional, realPathOf } from '../system/files';
import { environmentOf } from '../system/processes';

const LOCALTIME = '/etc/localtime';

const nodesOwnZone: TimeZone = (wall) => -new Date(wall).getTimezoneOffset() * 60_000;

/** A zone's file is known by the name that it has below `zoneinfo`. */
function zoneOf(tz: string): TimeZone | undefined {
  const text = tz.replace(/^:/, '');
  if (!text.startsWith('/')) return parseTimeZone(text);
  const name = /\/zoneinfo\/(?:posix\/)?(.+)/.exec(bestEffort(() => realPathOf(text)) ?? text)?.[1];
  // A copy of a zone's file has no name, but Node has found out the machine's.
  return (name && parseTimeZone(name)) || (text === LOCALTIME ? nodesOwnZone : undefined);
}

/** For the supervisor, which must not keep the TZ of whoever started it. A container's is that of its init. */
export function useMachinesZone(): void {
  const isOurInit = bestEffort(() => readOptional('/proc/1/comm'))?.trim() === 'openrc-init';
  const tz = isOurInit ? bestEffort(() => parseEnvironment(environmentOf(1)).TZ) : undefined;
  if (tz) process.env.TZ = tz;
  else delete process.env.TZ;
}

/** The machine's stands in for a TZ that cannot be used, which only a job that an earlier release started can have. */
export function zoneOfJob(tz: string | undefined): TimeZone {
  return (tz !== undefined && zoneOf(tz)) || zoneOf(process.env.TZ ?? LOCALTIME) || nodesOwnZone;
}

/** An interval needs no zone, and an expression with CRON_TZ has its own. */
export function requireUsableZone(schedule: Schedule | undefined, { TZ }: Environment): void {
  if (!schedule || schedule.everyMs !== undefined || TZ === undefined || zoneOf(TZ)) return;
  if (alternativesOf(schedule.text).every(({ zone }) => zone !== undefined)) return;
  throw new UserError(
    `TZ is ${quote(TZ)}, which is no time zone that its schedule can follow: write one such as Europe/Berlin`,
  );
}
