/** Log files that are opened with the caller's rights, in folders that the service's user may be able to write to. */
import { constants, fchmodSync } from 'node:fs';
import type { Launch } from '../model/launch';
import { close, prepared, sharedPath } from './descriptors';
import { native } from './native';
import { openPlace, withPlace } from './safe-path';

const { O_CREAT, O_EXCL, O_WRONLY } = constants;

function hold(path: string, mode: number): number {
  return withPlace(path, (place) => {
    if (place.status) return openPlace(place, path, native.O_PATH);
    return prepared(openPlace(place, path, O_WRONLY | O_CREAT | O_EXCL, mode), (fd) => fchmodSync(fd, mode));
  });
}

/** Calls `spawn` with a launch that opens each such file through a descriptor of ours, so no planted link is followed. */
export async function withRootLogsHeld<T>(launch: Launch, spawn: (launch: Launch) => Promise<T>): Promise<T> {
  const channels = { ...launch.channels };
  const output = channels[1];
  const held: number[] = [];
  try {
    for (const [fd, channel] of Object.entries(channels)) {
      if (channel.kind !== 'file' || !channel.asRoot) continue;
      // With an offset each, the two streams would write over one another.
      if (fd === '2' && output?.kind === 'file' && output.asRoot && output.path === channel.path) {
        channels[2] = { kind: 'stdout' };
        continue;
      }
      const file = hold(channel.path, 0o666 & ~(launch.umask ?? 0o022));
      held.push(file);
      channels[Number(fd)] = { kind: 'ours', path: sharedPath(file), writing: channel.asRoot };
    }
    return await spawn(held.length > 0 ? { ...launch, channels } : launch);
  } finally {
    held.forEach(close);
  }
}
