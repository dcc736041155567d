/** What services have printed. */
import type { Root } from '../roots/root';
import { LogFollower } from '../store/logs/log-follower';
import { LogReader, lastLines, matches, type LogFilter } from '../store/logs/log-reader';
import { parseLog, type LogLine as StoredLine } from '../store/logs/logs';
import { RETRY_MS, systemClock, type Cancel } from '../system/clock';
import { watchFolders } from '../system/folder-watch';
import { failure, requireOwner } from './access';
import type { LogLine, LogQuery } from './api';

const DEFAULT_LINES = 100;

const toPublicLine = (line: StoredLine): LogLine => ({ ...line, time: new Date(line.time) });

function filterOf({ lines = 0, since, until, stream, grep }: LogQuery): LogFilter {
  if (!(lines >= 0) || Math.floor(lines) !== lines)
    throw failure('INVALID_ARGUMENT', `${lines} is not a number of lines`);
  if ([since, until].some((time) => time && Number.isNaN(time.getTime())))
    throw failure('INVALID_ARGUMENT', 'since and until must be valid dates');
  // With these flags, a pattern would go on from its last match.
  const pattern = grep && new RegExp(grep, grep.flags.replace(/[gy]/g, ''));
  return { since: since?.getTime(), until: until?.getTime(), streams: stream && [stream], pattern };
}

/** With no `services`, of all. */
export function readLogs(root: Root, services: string[] | undefined, query: LogQuery = {}): LogLine[] {
  requireOwner(root);
  return lastLines(root, { ...filterOf(query), services }, query.lines ?? DEFAULT_LINES).map(toPublicLine);
}

export function followLogs(
  root: Root,
  services: string[] | undefined,
  listener: (line: LogLine) => void,
  query: LogQuery = {},
): Cancel {
  requireOwner(root);
  const filter = filterOf(query);
  const follower = new LogFollower(root, services);
  let earlier = new LogReader(follower.skipToEnd(), filter).last(query.lines ?? 0);
  let isFollowing = true;
  let cancelLook: Cancel | undefined;
  const lookIn = (milliseconds: number): void => {
    cancelLook?.();
    cancelLook = systemClock.after(milliseconds, look);
  };
  const look = (file?: string): void => {
    const pieces = follower.collect(file?.replace(/\.log(\.1)?$/, ''), () => lookIn(RETRY_MS));
    const fresh = pieces.flatMap(({ service, bytes }) => parseLog(service, bytes.toString()));
    const lines = [...earlier, ...fresh.filter((line) => matches(line, filter))];
    earlier = [];
    // The listener itself may stop it.
    for (const line of lines) if (isFollowing) listener(toPublicLine(line));
  };
  const stopWatching = watchFolders(systemClock, root.logFolders, look);
  // Not at once, so that the listener can use what this returns.
  lookIn(0);
  return () => {
    isFollowing = false;
    cancelLook?.();
    stopWatching();
  };
}
