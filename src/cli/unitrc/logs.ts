import { parseDuration } from '../../formats/scalars';
import { UserError } from '../../model/errors';
import { LogStream } from '../../query/log-stream';
import { LogFormatter, formatRecord } from '../../report/log-lines';
import { LogFollower } from '../../store/logs/log-follower';
import { Logs, type LogLine } from '../../store/logs/logs';
import { requireOwnership } from '../../store/ownership';
import { openTarget, type Subcommand } from './subcommand';

const LINES_BEFORE_FOLLOWING = 10;

/** A duration ago, a time of today, or a date. */
export function parseSince(text: string, now: number): number {
  if (/^[\d.][^:-]*$/.test(text)) return now - parseDuration(text.replace(/\s+ago$/i, ''));
  const today = new Date(now).toDateString();
  const local = /^\d{4}-\d\d-\d\d$/.test(text)
    ? `${text}T00:00`
    : /^\d\d?:\d\d(:\d\d)?$/.test(text)
      ? `${today} ${text}`
      : text;
  const time = /\d:\d/.test(local) ? Date.parse(local) : NaN;
  if (Number.isNaN(time))
    throw new UserError(`\`${text}' is neither a duration such as 10min nor a time such as 14:30 or 2026-01-31 14:30`);
  return time;
}

export const logs: Subcommand<{ follow?: boolean; lines?: number; since?: number }> = (given, options) => {
  const { workspace, terminal } = openTarget(options);
  const { root, clock, files } = workspace;
  requireOwnership(root);
  const names = files.requireKnown(given, new Logs(root).names());
  const fallback = options.follow && options.since === undefined ? LINES_BEFORE_FOLLOWING : Infinity;
  const { since = 0, lines: most = fallback } = options;

  const formatter = new LogFormatter(terminal.paint(), true);
  const format = (lines: LogLine[]): string[] => (options.json ? lines.map(formatRecord) : formatter.format(lines));
  const follower = new LogFollower(root, names.length > 0 ? names : undefined);
  const earlier = follower.read().filter(({ time }) => time >= since);
  terminal.print(format(earlier.slice(Math.max(0, earlier.length - most))));
  return options.follow ? new LogStream(follower, clock, format).unread.then(() => 0) : 0;
};
