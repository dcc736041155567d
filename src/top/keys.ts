/** What each key of `unitrc top` does. One table gives both that and the help. */
import { heightsOf, listed, settled, type Change, type State } from './state';

export interface Key {
  /** The character, or a name such as `up` or `ctrl-c`. */
  name: string;
  /** Set if it types something. */
  text?: string;
  isPasted?: boolean;
}

/** What a key asks of the world outside the state. */
export type Effect =
  | { kind: 'quit' | 'suspend' | 'redraw' }
  | { kind: 'attach'; service: string }
  | { kind: 'change'; change: Change; service: string };

type Outcome = Partial<State> & { effect?: Effect };
type Action = (state: State) => Outcome;

const LIST = { kind: 'list' } as const;

function move(distance: (page: number) => number): Action {
  return (state) => {
    const services = listed(state);
    const at = services.findIndex(({ name }) => name === state.selected) + distance(heightsOf(state).table);
    return { selected: services[Math.max(0, Math.min(at, services.length - 1))]?.name, scrolledBack: 0 };
  };
}

/** By half of the log's rows, since a line may take several. */
function scroll(direction: 1 | -1): Action {
  return (state) => ({
    scrolledBack: Math.max(0, state.scrolledBack + direction * Math.ceil(heightsOf(state).log / 2)),
  });
}

function ask(change: Change): Action {
  return ({ isReadOnly, confirms, selected: service }) => {
    if (isReadOnly) return { notice: { text: `Only the owner of the services can ${change} them`, isError: true } };
    if (service === undefined) return {};
    if (confirms && change !== 'start') return { mode: { kind: 'confirm', change, service } };
    return { effect: { kind: 'change', change, service } };
  };
}

function attach({ isReadOnly, selected: service }: State): Outcome {
  if (isReadOnly) return { notice: { text: 'Only the owner of the services can attach to them', isError: true } };
  return service === undefined ? {} : { effect: { kind: 'attach', service } };
}

function clear({ scrolledBack, search }: State): Outcome {
  if (scrolledBack > 0) return { scrolledBack: 0 };
  return search ? { search: '' } : { filter: '' };
}

export const BINDINGS: [names: string[], help: string, action: Action][] = [
  [['up', 'k'], 'select the service above', move(() => -1)],
  [['down', 'j'], 'select the service below', move(() => 1)],
  [['pageup'], 'go up a page of services', move((page) => -page)],
  [['pagedown'], 'go down a page of services', move((page) => page)],
  [['home', 'g'], 'select the first service', move(() => -Infinity)],
  [['end', 'G'], 'select the last service', move(() => Infinity)],
  [['s'], 'start it, and what it needs', ask('start')],
  [['x'], 'stop it, and what needs it', ask('stop')],
  [['r'], 'restart it', ask('restart')],
  [['a'], 'attach to its terminal; Ctrl-] comes back', attach],
  [
    ['f'],
    'filter the services by name, state or health',
    ({ filter }) => ({ mode: { kind: 'filter', typed: filter } }),
  ],
  [['/'], 'search the whole log', () => ({ mode: { kind: 'search', typed: '' } })],
  [['u'], 'scroll the log up', scroll(1)],
  [['d'], 'scroll the log down', scroll(-1)],
  [['z'], 'give the log the whole screen, or give it back', ({ isZoomed }) => ({ isZoomed: !isZoomed })],
  [['escape'], 'follow the log again, or end the search, or the filter', clear],
  [['ctrl-l'], 'draw the screen again', () => ({ effect: { kind: 'redraw' } })],
  [['ctrl-z'], 'suspend', () => ({ effect: { kind: 'suspend' } })],
  [['?'], 'list the keys', () => ({ mode: { kind: 'help' } })],
  [['q', 'ctrl-c'], 'quit, and leave all services running', () => ({ effect: { kind: 'quit' } })],
];

/** These mean the same in every mode. */
const EVERYWHERE = ['ctrl-c', 'ctrl-l', 'ctrl-z'];

function bound(state: State, name: string): Outcome {
  return BINDINGS.find(([names]) => names.includes(name))?.[2](state) ?? {};
}

function edited(typed: string, { name, text = '' }: Key): string {
  if (name === 'ctrl-u') return '';
  return name === 'backspace' ? [...typed].slice(0, -1).join('') : typed + text;
}

/** A filter works as it is typed. A search waits for Enter, since it may read all of a long log. */
function typeInto(kind: 'filter' | 'search', before: string, key: Key): Outcome {
  const typed = key.name === 'escape' ? '' : edited(before, key);
  const isOver = ['return', 'enter', 'escape'].includes(key.name);
  const mode = isOver ? LIST : { kind, typed };
  if (kind === 'filter') return { mode, filter: typed };
  return isOver ? { mode, search: typed, scrolledBack: 0 } : { mode };
}

function outcomeOf(state: State, key: Key): Outcome {
  const { mode } = state;
  // Text that is pasted by mistake must stop no service.
  if (key.isPasted && !(key.text && 'typed' in mode)) return {};
  if (EVERYWHERE.includes(key.name)) return bound(state, key.name);
  switch (mode.kind) {
    case 'list':
      return bound(state, key.name);
    case 'help':
      return key.name === 'q' ? bound(state, key.name) : { mode: LIST };
    case 'confirm':
      return { mode: LIST, effect: /^y$/i.test(key.name) ? { ...mode, kind: 'change' } : undefined };
    case 'filter':
    case 'search':
      return typeInto(mode.kind, mode.typed, key);
  }
}

export function press(state: State, key: Key): { state: State; effect?: Effect } {
  const { effect, ...changes } = outcomeOf(state, key);
  return { state: settled({ ...state, notice: undefined, ...changes }), effect };
}
