import { NO_CHANNELS, type Launch } from '../model/launch';
import { readOptional } from '../system/files';
import { HOME, MAIN_PROGRAM } from '../system/home';
import type { Root } from '../system/root';

export const LISTENER_FD = 3;
export const LOCK_FD = 4;

/** It mostly sleeps, so memory counts for more than speed: no optimising compiler, a small nursery, few threads. */
const FRUGAL = ['--no-opt', '--max-semi-space-size=1', '--v8-pool-size=1'];

/** The flag that our executables give Node, where it has that flag. */
function quickStart(): string[] {
  return readOptional(`${HOME}/native/node-flag`)?.match(/\S+/g) ?? [];
}

/** The keeper with the supervisor under it. They hold the socket, so a request waits in it while Node starts. */
export function keeperLaunch(root: Root, listener: number, lock: number): Launch {
  const { TZ, UNITRC_REHEARSAL } = process.env;
  const program = `${HOME}/native/keeper`;
  return {
    program,
    argv: ['unitrc-keeper', '--keep', `${HOME}/node`, ...FRUGAL, ...quickStart(), MAIN_PROGRAM, 'supervisor'],
    env: {
      ...root.selector,
      UV_THREADPOOL_SIZE: '1',
      MALLOC_ARENA_MAX: '1',
      ...(TZ && { TZ }),
      ...(UNITRC_REHEARSAL && { UNITRC_REHEARSAL }),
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
