import { parseDuration, parseInteger } from '../../formats/scalars';
import { noSuchService } from '../../formats/suggest';
import { UserError, messageOf } from '../../model/errors';
import { LogStream } from '../../query/log-stream';
import { LogFormatter, formatRecord } from '../../report/log-lines';
import { LogFollower } from '../../store/logs/log-follower';
import { Logs, type LogLine } from '../../store/logs/logs';
import { requireOwnership } from '../../store/ownership';
import { subcommand } from './subcommand';
import { openTarget } from './target';

interface Options {
  follow?: boolean;
  lines?: string;
  since?: string;
  json?: boolean;
}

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

function parsed<T>(option: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw new UserError(`${option}: ${messageOf(error)}`);
  }
}

export const logs = subcommand<Options>(
  (program) =>
    program
      .command('logs')
      .description('show what services have printed')
      .argument('[NAME...]', 'the services; all of them by default')
      .option('-f, --follow', 'go on showing new lines')
      .option('-n, --lines <N>', 'show only the last N lines')
      .option('--since <TIME>', 'show only lines since a time, or a duration ago')
      .option('--json', 'print a JSON object a line'),
  (given, options) => {
    const { workspace, terminal } = openTarget(options);
    const { root, clock, files } = workspace;
    requireOwnership(root);
    const logged = new Logs(root).names();
    const names = files.withCopies(given);
    const unknown = names.find((name) => !logged.includes(name) && !files.find(name));
    if (unknown !== undefined) files.requireReadable();
    if (unknown !== undefined) throw noSuchService(unknown, [...files.names(), ...logged]);
    const { since: sinceText, lines: count } = options;
    const since = sinceText === undefined ? 0 : parsed('--since', () => parseSince(sinceText, clock.wall()));
    const fallback = options.follow && options.since === undefined ? LINES_BEFORE_FOLLOWING : Infinity;
    const most =
      count === undefined ? fallback : parsed('--lines', () => parseInteger(count, 0, Number.MAX_SAFE_INTEGER));

    const formatter = new LogFormatter(terminal.paint(), true);
    const format = (lines: LogLine[]): string[] => (options.json ? lines.map(formatRecord) : formatter.format(lines));
    const follower = new LogFollower(root, names.length > 0 ? [...new Set(names)] : undefined);
    const earlier = follower.read().filter(({ time }) => time >= since);
    terminal.print(format(earlier.slice(Math.max(0, earlier.length - most))));
    return options.follow ? new LogStream(follower, clock, format).unread.then(() => 0) : 0;
  },
);
