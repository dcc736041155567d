/** Waits on plain descriptors. Node's streams cost more to load and to keep than the work that we do with them. */
import { checked, native } from './native';

export const READABLE = 1;
export const WRITABLE = 4;
const ADD = 1;
const REMOVE = 2;

export interface Watch {
  /** Call it before closing the descriptor. */
  stop: () => void;
}

interface Watcher {
  ready: () => void;
  background: boolean;
}

const watchers = new Map<number, Watcher>();
let foreground = 0;
let opened = false;

function dispatch(descriptors: number[]): void {
  // Looked up first: a handler may close a descriptor whose number is then used again.
  const due = descriptors.map((fd) => [fd, watchers.get(fd)] as const);
  for (const [fd, watcher] of due) if (watcher && watchers.get(fd) === watcher) watcher.ready();
}

/** Calls `ready` for as long as `fd` is. A background watch does not keep the process alive. */
export function watch(fd: number, ready: () => void, { events = READABLE, background = false } = {}): Watch {
  if (!opened) checked(native.openPoller(dispatch), 'cannot wait for events');
  opened = true;
  checked(native.control(ADD, fd, events), 'cannot wait for events');
  const watcher = { ready, background };
  watchers.set(fd, watcher);
  if (!background && foreground++ === 0) native.keepAlive(1);
  return {
    stop() {
      if (watchers.get(fd) !== watcher) return;
      watchers.delete(fd);
      native.control(REMOVE, fd, 0);
      if (!background && --foreground === 0) native.keepAlive(0);
    },
  };
}
