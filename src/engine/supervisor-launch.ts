import { NO_CHANNELS, type Launch } from '../model/launch';
import { HOME, MAIN_PROGRAM } from '../system/home';
import type { Root } from '../system/root';

export const LISTENER_FD = 3;
export const LOCK_FD = 4;

/** It mostly sleeps, so memory counts for more than speed: no optimising compiler, a small nursery, few threads. */
const FRUGAL = ['--no-opt', '--no-sparkplug', '--max-semi-space-size=1', '--v8-pool-size=1'];

/** The keeper with the supervisor under it. They hold the socket, so a request waits in it while Node starts. */
export function keeperLaunch(root: Root, listener: number, lock: number): Launch {
  const program = `${HOME}/native/keeper`;
  return {
    program,
    argv: ['unitrc-keeper', '--keep', `${HOME}/node`, ...FRUGAL, MAIN_PROGRAM, 'supervisor'],
    env: {
      ...root.selector,
      UV_THREADPOOL_SIZE: '1',
      MALLOC_ARENA_MAX: '1',
      ...(process.env.TZ && { TZ: process.env.TZ }),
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
