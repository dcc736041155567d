/** Where a root keeps insserv.conf. */
import { parseInsserv, type Insserv } from '../formats/insserv';
import { listFolder, readOptional, stampOf, stampWithEntries } from '../system/files';
import type { Root } from '../roots/root';

/** What editors and dpkg leave beside a file. */
const LEFTOVER = /^\.|~$|\.(dpkg|ucf)-\w+$/;

export function readInsserv({ home }: Root): Insserv {
  const dropIns = listFolder(`${home}/insserv.conf.d`).filter((name) => !LEFTOVER.test(name));
  const paths = [`${home}/insserv.conf`, ...dropIns.sort().map((name) => `${home}/insserv.conf.d/${name}`)];
  return parseInsserv(paths.map((path) => readOptional(path) ?? ''));
}

/** Changes whenever what `readInsserv` returns may. */
export function insservStamp({ home }: Root): string {
  return `${stampOf(`${home}/insserv.conf`)} ${stampWithEntries(`${home}/insserv.conf.d`)}`;
}
