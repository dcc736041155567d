/**
 * Resolves a sandbox's paths. Which mount lies within which is known only once their links are gone, and the executor
 * follows none, so a link that is planted after this look fails the launch.
 */
import { dirname } from 'node:path';
import { UserError } from '../model/errors';

export interface FileFacts {
  isFolder: boolean;
  uid: number;
  /** Of a symbolic link. */
  target?: string;
}

/** What a sandbox's steps depend on, besides the launch. */
export interface Host {
  uid: number;
  gid: number;
  /** It does not follow a last link. Undefined when there is no such file. */
  look(path: string): FileFacts | undefined;
}

export interface Link {
  path: string;
  target: string;
  uid: number;
}

export interface Resolved {
  /** From the machine's root, with no link in it. */
  path: string;
  /** Undefined when there is no such file. */
  file?: FileFacts;
  /** Those that led to it. */
  links: Link[];
}

const MOST_LINKS = 40;

export const partsOf = (path: string): string[] => path.split('/').filter((part) => part !== '' && part !== '.');

export const isWithin = (path: string, folder: string): boolean =>
  folder === '/' || (path.startsWith(folder) && (path[folder.length] ?? '/') === '/');

/** `root` is a resolved chroot, which no link or `..` leaves, or else empty. */
export function resolvePath(host: Host, given: string, root = ''): Resolved {
  const links: Link[] = [];
  let parts = partsOf(given);
  let path = root;
  for (let name = parts.shift(); name !== undefined; name = parts.shift()) {
    if (name === '..') {
      if (path !== root) path = path.slice(0, path.lastIndexOf('/'));
      continue;
    }
    const next = `${path}/${name}`;
    const file = host.look(next);
    if (file?.target === undefined) {
      path = next;
      continue;
    }
    links.push({ path: next, target: file.target, uid: file.uid });
    if (links.length > MOST_LINKS) throw new UserError(`the sandbox's path ${given} has too many levels of links`);
    if (file.target.startsWith('/')) path = root;
    parts = [...partsOf(file.target), ...parts];
  }
  return { path: path || '/', file: host.look(path || '/'), links };
}

export const isTrustedLink = (host: Host, { uid }: Link): boolean => uid === 0 || uid === host.uid;

/** Another user's link may lead only to what that user owns anyway. */
function refusePlanted(host: Host, given: string, links: Link[], reached: FileFacts | undefined): void {
  const planted = reached && links.find((link) => !isTrustedLink(host, link) && link.uid !== reached.uid);
  if (!planted) return;
  throw new UserError(
    `cannot let the sandbox use ${given}: ${planted.path} is a symbolic link that another user could have planted`,
  );
}

/** For a path that the service is given. */
export function resolveGrant(host: Host, given: string, root = ''): Resolved {
  const resolved = resolvePath(host, given, root);
  refusePlanted(host, given, resolved.links, resolved.file);
  return resolved;
}

/** For a path that is mounted on. One that is missing is made on the machine, so the folder that it goes in counts. */
export function resolveMountPoint(host: Host, given: string, root = ''): Resolved {
  const resolved = resolvePath(host, given, root);
  let nearest = resolved.path;
  while (nearest !== '/' && !host.look(nearest)) nearest = dirname(nearest);
  refusePlanted(host, given, resolved.links, host.look(nearest));
  return resolved;
}
