/** The screen of `unitrc top`, as a pure function of its state. All text passes through `fit`, which makes it harmless. */
import { printable, type Hue, type Paint } from '../report/colour';
import { clip, padding, widthOf } from '../report/columns';
import { formatBytes, formatMoment, formatSpan } from '../report/measures';
import { stateCell } from '../report/service-status';
import type { LogLine } from '../store/logs/logs';
import { BINDINGS } from './keys';
import { heightsOf, listed, onScreen, patternOf, type Service, type State } from './state';

interface Span {
  text: string;
  hue?: Hue;
}

type Line = Span[];

/** A tab would move the cursor by an amount that depends on the terminal. */
const harmless = (text: string): string => printable(text).replaceAll('\t', '    ');

/** Breaks a line into at most `most` rows, and never inside a wide character. */
function wrap(line: Line, width: number, most: number): Line[] {
  let row: Line = [];
  const rows = [row];
  let room = width;
  for (const { text, hue } of line) {
    const whole = harmless(text);
    const fits = whole.length <= room && widthOf(whole) <= room;
    for (const piece of fits ? [whole] : whole) {
      const needed = widthOf(piece);
      if (needed > room) {
        if (rows.length >= most || needed > width) return rows;
        row = [];
        rows.push(row);
        room = width;
      }
      const last = row.at(-1);
      if (last && last.hue === hue) last.text += piece;
      else row.push({ text: piece, hue });
      room -= needed;
    }
  }
  return rows;
}

function fit(line: Line, width: number, paint: Paint): string {
  const [row = []] = wrap(line, width, 1);
  return row.map(({ text, hue }) => (hue && text ? paint(hue, text) : text)).join('');
}

interface Column {
  heading: string;
  cell: (service: Service, now: number) => Span;
  /** The width of a column of figures. One of words is as wide as its widest. */
  width?: number;
}

function figures(heading: string, width: number, value: (service: Service, now: number) => string | false): Column {
  return { heading, width, cell: (service, now) => ({ text: value(service, now) || '-' }) };
}

const inSeconds = (milliseconds: number): string =>
  milliseconds < 1000 ? '0s' : formatSpan(milliseconds - (milliseconds % 1000));

const COLUMNS: Column[] = [
  { heading: 'SERVICE', cell: ({ name }) => ({ text: name }) },
  {
    heading: 'STATE',
    cell(service) {
      const trouble = service.problem ?? (service.health === 'unhealthy' && service.health);
      // Red is kept for what is wrong, since most of a machine's scripts are rightly stopped.
      if (trouble) return { text: trouble, hue: 'red' };
      return service.state === 'stopped' ? { ...stateCell(service), hue: 'dim' } : stateCell(service);
    },
  },
  figures('UPTIME', 9, ({ upSince }, now) => upSince !== null && inSeconds(now - upSince)),
  figures('CPU', 9, ({ cpuSeconds }) => cpuSeconds !== null && formatSpan(cpuSeconds * 1000)),
  figures('MEMORY', 10, ({ memoryBytes }) => memoryBytes !== null && formatBytes(memoryBytes)),
  figures('RESPAWNS', 8, ({ respawns, schedule }) => respawns !== null && schedule === null && String(respawns)),
  figures('%CPU', 5, ({ load }) => load !== null && String(Math.round(load * 100))),
  figures('PID', 7, ({ pid }) => pid !== null && String(pid)),
];

/** The columns up to RESPAWNS fit in 80 beside a name of this width. A wider terminal has room for longer names. */
const NAME_WIDTH = { least: 16, others: 64 };
const GAP = '  ';

/** The heading, and the rows. Columns that do not fit are left out from the right. */
function table(state: State): Line[] {
  const { now, size, selected, services } = state;
  const longest = Math.max(NAME_WIDTH.least, size.columns - NAME_WIDTH.others);
  const widest = ({ heading, cell }: Column): number =>
    services.reduce((most, each) => Math.max(most, widthOf(harmless(cell(each, now).text))), heading.length);
  let used = 0;
  const columns = COLUMNS.flatMap((column, at) => {
    const width = column.width ?? Math.min(widest(column), longest);
    used += width + GAP.length;
    return at < 2 || used <= size.columns ? [{ ...column, width, isRight: column.width !== undefined }] : [];
  });
  const row = (mark: string, cellOf: (column: Column) => Span): Line =>
    columns.map((column, at) => {
      const { text, hue } = cellOf(column);
      const shown = clip(harmless(text), column.width);
      const room = padding(shown, column.width);
      return { text: (at === 0 ? mark : GAP) + (column.isRight ? room + shown : shown + room), hue };
    });
  const rows = onScreen(state).map((service) => {
    if (service.name !== selected) return row(GAP, ({ cell }) => cell(service, now));
    const cells = row('> ', ({ cell }) => cell(service, now));
    return cells.map(({ text, hue }, at): Span => ({ text, hue: at === 0 ? 'inverse' : hue }));
  });
  const none = state.filter ? 'No service passes the filter' : 'There are no services';
  return [
    row(GAP, ({ heading }) => ({ text: heading, hue: 'dim' })),
    ...(rows.length > 0 ? rows : [[{ text: GAP + none }]]),
  ];
}

function title(state: State): Line {
  const { services, filter, firstRow, size } = state;
  const [count, shown] = [listed(state).length, onScreen(state).length];
  const started = services.filter((service) => service.state === 'started' && !service.problem).length;
  const failed = services.filter(({ problem }) => problem).length;
  const facts: Line = [
    { text: `  ${started} of ${services.length} started` },
    { text: failed > 0 ? `  ${failed} failed` : '', hue: 'red' },
    { text: filter && `  filter: ${filter}`, hue: 'yellow' },
    { text: shown < count ? `  rows ${firstRow + 1}-${firstRow + shown} of ${count}` : '', hue: 'dim' },
    { text: state.isReadOnly ? '  read-only' : '', hue: 'yellow' },
  ];
  const room = size.columns - widthOf(facts.map(({ text }) => text).join(''));
  return [{ text: clip(harmless(state.title), Math.max(room, NAME_WIDTH.least)), hue: 'cyan' }, ...facts];
}

/** What there is to say of a service beyond its row. */
function remarkOn({ problem, failure, lastExit, warning, statusText, nextRun, description }: Service): Span {
  const fault = problem && (failure || lastExit?.cause);
  if (fault) return { text: fault.replaceAll('\n', '; '), hue: 'red' };
  if (warning) return { text: warning, hue: 'yellow' };
  return { text: statusText ?? (nextRun ? `runs next at ${formatMoment(nextRun)}` : description) };
}

function logHeading({ services, selected, search, scrolledBack, size }: State): Line {
  const service = services.find(({ name }) => name === selected);
  const parts: Line = [
    { text: selected ?? '', hue: 'cyan' },
    { text: search && `lines with: ${search}`, hue: 'yellow' },
    { text: scrolledBack > 0 ? 'paused' : '', hue: 'yellow' },
    service ? remarkOn(service) : { text: '' },
  ];
  const labels = parts.filter(({ text }) => text).map(({ text, hue }) => ({ text: ` ${text} `, hue }));
  return [{ text: '─', hue: 'dim' }, ...labels, { text: '─'.repeat(size.columns), hue: 'dim' }];
}

/** The rows that one line of the log takes. */
function logRows({ time, stream, text }: LogLine, { search, size, now }: State, most: number): Line[] {
  const [moment, today] = [formatMoment(time), formatMoment(now).slice(0, 11)];
  const stamp = moment.startsWith(today) ? moment.slice(today.length) : moment;
  const shown = harmless(text);
  // With a group in the pattern, every second piece is a match.
  const pieces = search ? shown.split(new RegExp(`(${patternOf(search).source})`, 'i')) : [shown];
  const spans = pieces.map((piece, at): Span => ({ text: piece, hue: at % 2 === 1 ? 'inverse' : undefined }));
  return wrap([{ text: `${stamp} `, hue: stream === 'stderr' ? 'red' : 'dim' }, ...spans], size.columns, most);
}

/** How far back the log can be scrolled before its first line is at the top. */
export function mostScrolledBack(state: State): number {
  const height = heightsOf(state).log;
  let room = height;
  const firstUnseen = state.log.findIndex((line) => {
    room -= logRows(line, state, height).length;
    return room < 0;
  });
  return firstUnseen < 0 ? 0 : state.log.length - firstUnseen;
}

function logPane(state: State, height: number): Line[] {
  const { log, logError, isReadOnly, search, scrolledBack, selected } = state;
  if (isReadOnly) return [[{ text: 'Only the owner of the services can read their logs', hue: 'dim' }]];
  if (logError) return [[{ text: logError, hue: 'red' }]];
  if (log.length === 0 && selected) return [[{ text: search ? 'No line has that' : 'Its log is empty', hue: 'dim' }]];
  const rows: Line[] = [];
  for (const line of log.slice(0, log.length - scrolledBack).reverse()) {
    if (rows.length >= height) break;
    rows.unshift(...logRows(line, state, height));
  }
  return rows.slice(-height);
}

/** In as many columns as the height calls for. */
function help({ size }: State, height: number): Line[] {
  const width = Math.floor(size.columns / Math.ceil(BINDINGS.length / height));
  const rows: Line[] = [];
  BINDINGS.forEach(([names, text], at) => {
    const keys = ` ${names.join(', ').padEnd(11)}`;
    const room = width - keys.length;
    (rows[at % height] ??= []).push({ text: keys, hue: 'cyan' }, { text: clip(text, room).padEnd(room) });
  });
  return rows;
}

const CHANGE_HINTS = { s: 'start', x: 'stop', r: 'restart' };

function lastLine({ mode, notice, readError, isReadOnly }: State): Line {
  const prompt = (label: string, typed: string): Line => [{ text: label, hue: 'cyan' }, { text: `${typed}_` }];
  if (mode.kind === 'filter') return prompt('Filter the services: ', mode.typed);
  if (mode.kind === 'search') return prompt('Search the log: ', mode.typed);
  if (mode.kind === 'confirm') return [{ text: `Really ${mode.change} ${mode.service}? (y/n)`, hue: 'yellow' }];
  if (mode.kind === 'help') return [{ text: 'Any other key goes back', hue: 'dim' }];
  if (readError) return [{ text: `Not up to date: ${readError}`, hue: 'red' }];
  if (notice) return [{ text: notice.text, hue: notice.isError ? 'red' : undefined }];
  const hints = { '?': 'keys', q: 'quit', f: 'filter', ...(!isReadOnly && { '/': 'search', ...CHANGE_HINTS }) };
  return Object.entries(hints).flatMap(([key, word]): Line => [{ text: key, hue: 'cyan' }, { text: ` ${word}  ` }]);
}

/** One string for each row of the terminal, and none wider than it. */
export function draw(state: State, paint: Paint): string[] {
  const { columns, rows } = state.size;
  const height = Math.max(1, rows - 2);
  const body =
    state.mode.kind === 'help'
      ? help(state, height)
      : [...table(state), logHeading(state), ...logPane(state, heightsOf(state).log)];
  const lines = [title(state), ...Array.from({ length: height }, (_, at) => body[at] ?? []), lastLine(state)];
  return lines.slice(0, rows).map((line) => fit(line, columns, paint));
}
