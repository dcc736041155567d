/**
 * All that `unitrc top` knows. keys.ts makes one state from another, and draw.ts makes a screen from it; neither does any
 * I/O. session.ts joins them to the terminal and the services.
 */
import type { ServiceStatus } from '../report/service-status';
import type { LogLine } from '../store/logs/logs';

export interface Service extends ServiceStatus {
  /** When its daemon was last launched, or else when the service started. Null while it is down. */
  upSince: number | null;
  /** The share of one core that it has used since the reading before. */
  load: number | null;
}

export type Change = 'start' | 'stop' | 'restart';

export interface Size {
  columns: number;
  rows: number;
}

/** What the keys mean just now. */
export type Mode =
  | { kind: 'list' | 'help' }
  | { kind: 'filter' | 'search'; typed: string }
  | { kind: 'confirm'; change: Change; service: string };

export interface State {
  /** Whose services these are. */
  title: string;
  size: Size;
  now: number;
  /** This user may neither change the services nor read their logs. */
  isReadOnly: boolean;
  /** A stop or a restart waits for a yes. */
  confirms: boolean;
  mode: Mode;
  /** Sorted by name. */
  services: Service[];
  filter: string;
  selected?: string;
  /** The index, among the listed services, of the first on the screen. */
  firstRow: number;
  /** The end of the selected service's log, or of the lines in it that hold `search`. */
  log: LogLine[];
  logError?: string;
  search: string;
  /** How many of the log's last lines lie below the screen. With none, it follows. */
  scrolledBack: number;
  /** The log has the table's room too. */
  isZoomed: boolean;
  /** The answer to the last key. */
  notice?: { text: string; isError?: boolean };
  /** Why the services could not be read again, so that what is shown is old. */
  readError?: string;
}

export function initialState(given: Pick<State, 'title' | 'size' | 'isReadOnly' | 'confirms'>): State {
  const view = { filter: '', firstRow: 0, search: '', scrolledBack: 0, isZoomed: false };
  return { now: 0, mode: { kind: 'list' }, services: [], log: [], ...view, ...given };
}

/** What was typed stands for itself, in either case. */
export function patternOf(typed: string): RegExp {
  return new RegExp(typed.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i');
}

/** Those that pass the filter. As in `unitrc status --failed`, any problem counts as "failed". */
export function listed({ services, filter }: State): Service[] {
  if (filter === '') return services;
  const pattern = patternOf(filter);
  return services.filter(({ name, state, problem, health }) =>
    [name, state, problem, problem && 'failed', health].some((word) => word && pattern.test(word)),
  );
}

/** The title, the table's heading, the log's heading and the last line. */
const FIXED_ROWS = 4;

/** How many rows the services and the log get. */
export function heightsOf(state: State): { table: number; log: number } {
  const room = Math.max(1, state.size.rows - FIXED_ROWS);
  const share = state.isReadOnly ? room - 1 : Math.ceil(room / 2);
  const table = Math.max(1, state.isZoomed ? 1 : Math.min(listed(state).length, share));
  return { table, log: room - table };
}

export function onScreen(state: State): Service[] {
  return listed(state).slice(state.firstRow, state.firstRow + heightsOf(state).table);
}

/** After any change: a listed service is selected, and it is on the screen. */
export function settled(state: State): State {
  const services = listed(state);
  const { table } = heightsOf(state);
  const found = services.findIndex(({ name }) => name === state.selected);
  const at = Math.max(0, found);
  const firstRow = Math.max(0, at - table + 1, Math.min(state.firstRow, at, services.length - table));
  if (found >= 0) return { ...state, firstRow };
  return { ...state, firstRow, selected: services[0]?.name, scrolledBack: 0 };
}
