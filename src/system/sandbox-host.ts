/** The machine as the plan of a sandbox sees it. */
import type { FileFacts, Host } from '../sandbox/paths';
import { lstatOf, readLink } from './files';
import { ownUid } from './users';

function factsOf(path: string): FileFacts | undefined {
  const status = lstatOf(path);
  if (!status) return undefined;
  const target = status.isSymbolicLink() ? readLink(path) : undefined;
  return { isFolder: status.isDirectory(), uid: status.uid, target };
}

/** It is for one launch, and looks at each file once: most paths of a sandbox begin alike. */
export function sandboxHost(): Host {
  const seen = new Map<string, FileFacts | undefined>();
  return {
    uid: ownUid(),
    gid: process.getegid?.() ?? 0,
    look(path) {
      if (!seen.has(path)) seen.set(path, factsOf(path));
      return seen.get(path);
    },
  };
}
