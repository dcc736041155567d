/** reboot, poweroff, halt and shutdown. Each is installed only where the machine has no command of that name. */
import { join } from 'node:path';
import { POWER_COMMANDS } from '../model/programs';
import { lstatOf, readLink } from '../system/files';
import { INSTALLED_HOME, type Entry } from './layout';

const FOLDERS = ['/sbin', '/usr/sbin', '/bin', '/usr/bin', '/usr/local/sbin', '/usr/local/bin'];
/** No link in bin/ has their names: that folder comes first in a script's PATH, under any init. */
const TARGET = `${INSTALLED_HOME}/bin/openrc-shutdown`;

/** Where the machine has a command of this name that is not ours. A link counts though it leads out of an image. */
export function anothersCommand(destination: string, name: string): string | undefined {
  const paths = FOLDERS.map((folder) => join(destination, folder, name));
  return paths.find((path) => lstatOf(path) && !readLink(path)?.endsWith(TARGET));
}

export function powerCommandEntries(destination: string): Entry[] {
  const free = POWER_COMMANDS.filter((name) => !anothersCommand(destination, name));
  return free.map((name) => ({ kind: 'link', path: `/sbin/${name}`, target: TARGET }));
}
