import { basename, dirname, resolve } from 'node:path';
import type { Channel, Launch } from '../model/launch';
import { readLink, realPathOf } from './files';

const MOST_LINKS = 40;
const STREAM_NAME = RegExp(
  `^(?:/dev/std(out|err)|(?:/dev|/proc/(?:self|thread-self|${process.pid}(?:/task/\\d+)?))/fd/([12]))$`,
);

/** Whether a process that opens the path gets its own standard output or error, by whatever name or link. */
export function isStandardStream(path: string, chroot = ''): boolean {
  for (let links = 0; links < MOST_LINKS; links++) {
    const folder = chroot ? dirname(path) : realPathOf(dirname(path));
    const place = resolve(folder, basename(path));
    if (STREAM_NAME.test(place)) return true;
    const target = readLink(chroot + place);
    if (target === undefined) break;
    path = resolve(folder, target);
  }
  return false;
}

/** For a daemon whose output we keep: a log file that is only a name of a standard stream counts as none. */
export function withoutStandardStreams({ channels = {}, directory = '/', chroot }: Launch): Record<number, Channel> {
  const kept = { ...channels };
  for (const fd in channels) {
    const channel = channels[fd] as Channel;
    if (fd !== '0' && channel.kind === 'file' && isStandardStream(resolve(directory, channel.path), chroot))
      delete kept[fd];
  }
  return kept;
}
