import { UserError } from '../../model/errors';
import { LogStream } from '../../query/log-stream';
import { LogFormatter, OWN_NAME, formatRecord } from '../../report/log-lines';
import { formatMoment } from '../../report/measures';
import type { Terminal } from '../../report/terminal';
import type { Root } from '../../roots/root';
import { FullHistory, type Boot } from '../../store/history/full-history';
import { LogFollower } from '../../store/logs/log-follower';
import { LogReader, matches, type LogFilter } from '../../store/logs/log-reader';
import { Logs, type LogLine } from '../../store/logs/logs';
import { openStore } from '../../store/open-store';
import { requireOwnership } from '../../store/ownership';
import { STDOUT, writeAll } from '../../system/descriptors';
import { LOG_LINES, openTarget, type Subcommand } from './subcommand';

/** The text of one write, unless a single line is longer. */
const BATCH = { lines: 1000, characters: 256 * 1024 };
const MOST_NAMED = 5;

interface Own {
  follow?: boolean;
  lines?: number;
  since?: number;
  until?: number;
  grep?: RegExp;
  stream?: string[];
  boot?: string | true;
}

type Format = (lines: LogLine[]) => string[];

/** False when nobody reads any more, as after `| head`. */
function print(lines: Iterable<LogLine>, format: Format): boolean {
  const batch: LogLine[] = [];
  let characters = 0;
  const flush = (): boolean => batch.length === 0 || writeAll(STDOUT, `${format(batch.splice(0)).join('\n')}\n`);
  for (const line of lines) {
    characters = (batch.length === 0 ? 0 : characters) + line.text.length;
    batch.push(line);
    if ((batch.length >= BATCH.lines || characters >= BATCH.characters) && !flush()) return false;
  }
  return flush();
}

/** `reach` is the earliest time about which the query asked. */
function mentionWhatIsGone(reader: LogReader, reach: number, terminal: Terminal): void {
  const cut = reader.beginningAfter(reach);
  for (const { service, began } of cut.slice(0, MOST_NAMED)) {
    const extent = began === undefined ? 'is empty' : `goes back only to ${formatMoment(began)}`;
    terminal.warn(`The log of ${service} ${extent}: it has been rotated, and nothing older is kept`);
  }
  if (cut.length > MOST_NAMED) terminal.warn(`The same holds for ${cut.length - MOST_NAMED} more services`);
  for (const service of reader.overtaken)
    terminal.warn(`Some lines of ${service} are left out: they were rotated away before they could be shown`);
}

/** 0 is the present boot, and -1 the one before it. */
function bootAt(root: Root, terminal: Terminal, offset: number): Boot {
  if (offset > 0) throw new UserError(`--boot counts back from 0, which is this one: did you mean -${offset}?`);
  const store = openStore(root, terminal.warn);
  try {
    const boots = new FullHistory(root, store).boots();
    const boot = boots.at(offset - 1);
    if (!boot) throw new UserError(`the history does not go back to boot ${offset}; its first is ${1 - boots.length}`);
    // Lines carry only their time.
    if (boots.slice(offset - 2).some(({ began, ended = Infinity }) => ended < began))
      terminal.warn('The date was set back between two boots, so their lines may be mixed or left out');
    return boot;
  } finally {
    store.close();
  }
}

function filterOf({ since, until, grep, stream }: Own, boot?: Boot): LogFilter {
  if (since !== undefined && until !== undefined && until < since)
    throw new UserError(`the period ends at ${formatMoment(until)}, before it begins at ${formatMoment(since)}`);
  return {
    since: boot ? Math.max(Math.floor(boot.began), since ?? 0) : since,
    until: boot?.ended === undefined ? until : Math.min(Math.floor(boot.ended) - 1, until ?? Infinity),
    pattern: grep,
    streams: stream,
  };
}

export const logs: Subcommand<Own> = (given, options) => {
  const { workspace, terminal } = openTarget(options);
  const { root, clock, files } = workspace;
  requireOwnership(root);
  const { boot } = options;
  const isNumbered = typeof boot === 'string' && /^-?\d+$/.test(boot);
  // The parser takes the name in `--boot web` for the option's value.
  const asked = typeof boot === 'string' && !isNumbered ? [boot, ...given] : given;
  const names = files.requireKnown(asked, new Logs(root).names());
  const filter = filterOf(
    options,
    boot === undefined ? undefined : bootAt(root, terminal, isNumbered ? Number(boot) : 0),
  );
  if (options.follow && filter.until !== undefined) throw new UserError('--follow needs a period that has no end');
  const count = options.lines ?? (options.follow && filter.since === undefined ? LOG_LINES : undefined);

  const formatter = new LogFormatter(terminal.paint(), true);
  const format: Format = (lines) => (options.json ? lines.map(formatRecord) : formatter.format(lines));
  const entries = asked.filter((name) => files.named(name)[0]?.entry);
  const follower = new LogFollower(root, names.length > 0 ? names : undefined, entries);
  const reader = new LogReader(follower.skipToEnd(), filter);
  const last = count === undefined ? undefined : reader.last(count);
  if (!print(last ?? reader.all(), format)) return 0;
  // A query that has found all its lines has asked about nothing before them.
  const reach = last && last.length === count ? last[0]?.time : (filter.since ?? -Infinity);
  if (reach !== undefined) mentionWhatIsGone(reader, reach, terminal);
  if (!options.follow) return 0;
  // The notice of lines that were left out passes any filter.
  const isShown = (line: LogLine): boolean => line.service === OWN_NAME || matches(line, filter);
  return new LogStream(follower, clock, (lines) => format(lines.filter(isShown))).unread.then(() => 0);
};
