/** Log files that are opened with the caller's rights, in folders that the service's user may be able to write to. */
import { constants, fchmodSync } from 'node:fs';
import type { Channel, Launch } from '../model/launch';
import { prepared, sharedPath } from './descriptors';
import { native } from './native';
import { openPlace, withPlace } from './safe-path';

const { O_CREAT, O_EXCL, O_WRONLY } = constants;

function hold(path: string, mode: number): number {
  return withPlace(path, (place) => {
    if (place.status) return openPlace(place, path, native.O_PATH);
    return prepared(openPlace(place, path, O_WRONLY | O_CREAT | O_EXCL, mode), (fd) => fchmodSync(fd, mode));
  });
}

/** A launch that opens each such file through a descriptor of ours, so no planted link is followed. `held` gets those. */
export function withRootLogsHeld(launch: Launch, held: number[]): Launch {
  const output = launch.channels?.[1];
  let { channels } = launch;
  for (const fd in launch.channels) {
    const channel = launch.channels[Number(fd)] as Channel;
    if (channel.kind !== 'file' || !channel.asRoot) continue;
    // With an offset each, the two streams would write over one another.
    if (fd === '2' && output?.kind === 'file' && output.asRoot && output.path === channel.path) {
      channels = { ...channels, 2: { kind: 'stdout' } };
      continue;
    }
    const file = hold(channel.path, 0o666 & ~(launch.umask ?? 0o022));
    held.push(file);
    channels = { ...channels, [fd]: { kind: 'ours', path: sharedPath(file), writing: channel.asRoot } };
  }
  return channels === launch.channels ? launch : { ...launch, channels };
}
