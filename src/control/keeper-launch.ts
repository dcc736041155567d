import { NO_CHANNELS, type Launch, type LimitName } from '../model/launch';
import { amountOf } from '../process/attributes';
import { bestEffort } from '../system/files';
import { NATIVE_FOLDER, NODE_HINT } from '../system/home';
import { limitsOf } from '../system/limits';
import { inspect } from '../system/processes';
import type { Root } from '../roots/root';
import { spawnSimple } from '../system/spawn';
import { LISTENER_FD, LOCK_FD } from './protocol';

/** The supervisor and the launchers have a cgroup of their own, or they would end with some service's. */
export const SUPERVISORS_GROUP = 'unitrc.supervisor';

/** The keeper with the supervisor under it. They hold the socket, so a request waits in it while Node starts. */
export function keeperLaunch(root: Root, listener: number, lock: number): Launch {
  const program = `${NATIVE_FOLDER}/keeper`;
  return {
    program,
    argv: ['unitrc-keeper', '--keep'],
    env: {
      ...root.selector,
      UV_THREADPOOL_SIZE: '2',
      MALLOC_ARENA_MAX: '1',
      ...NODE_HINT,
    },
    directory: '/',
    umask: 0o022,
    newSession: true,
    channels: {
      ...NO_CHANNELS,
      [LISTENER_FD]: { kind: 'descriptor', fd: listener },
      [LOCK_FD]: { kind: 'descriptor', fd: lock },
    },
  };
}

/** The limits that could stop the supervisor's own work, and what it would like of each. */
const ROOM: Partial<Record<LimitName, string>> = {
  as: 'unlimited',
  cpu: 'unlimited',
  data: 'unlimited',
  fsize: 'unlimited',
  nofile: '65536',
};

/** The supervisor serves later callers too, so it drops this caller's restrictions as far as it is allowed to. */
export function spawnKeeper(root: Root, listener: number, lock: number, cgroup: number): void {
  const plain = keeperLaunch(root, listener, lock);
  const tight = limitsOf(0).filter(({ name, soft }) => amountOf(soft) < amountOf(ROOM[name]));
  const allowed = { ...plain, limits: tight.map((limit) => ({ ...limit, soft: limit.hard })) };
  const ordinary = {
    ...allowed,
    nice: Math.min(0, inspect(process.pid)?.nice ?? 0),
    ioPriority: { class: 0, level: 0 },
    scheduler: { policy: 0, priority: 0 },
  };
  const roomy = {
    ...ordinary,
    limits: tight.map(({ name, hard }) => {
      const most = amountOf(hard) < amountOf(ROOM[name]) ? (ROOM[name] as string) : hard;
      return { name, soft: most, hard: most };
    }),
  };
  if (![roomy, ordinary].some((launch) => bestEffort(() => spawnSimple(launch, cgroup)))) spawnSimple(allowed, cgroup);
}
