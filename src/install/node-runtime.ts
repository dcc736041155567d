/** The Node that a system installation runs on: a copy of this one, or a link to it. */
import { spawnSync } from 'node:child_process';
import { realpathSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { UserError, codeOf } from '../model/errors';
import { exists, listFolder, removeFile } from '../system/files';
import { HOME, NODE_LIBRARIES, PRELOAD } from '../system/home';
import { recordNodeFlags } from './node-flags';
import type { Part } from './releases';

/** The C library belongs to the machine, and must match its loader. */
const C_LIBRARY = /^(ld[-.6]|linux-|lib(c|m|dl|rt|pthread|util|resolv|nss_\w+)\.(so|musl))/;
const LIBRARIES = basename(NODE_LIBRARIES);
const COMPILER_RUNTIME = /^lib(stdc\+\+|gcc_s|atomic)\./;

/** A distribution's Node is a small executable and many libraries. One that needs only the compiler's has none. */
function ownLibraries(): string[] {
  const { sharedObjects } = process.report.getReport() as { sharedObjects: string[] };
  const isNodes = (name: string): boolean => /\.so\b/.test(name) && !C_LIBRARY.test(name) && name !== PRELOAD;
  const libraries = sharedObjects.filter((path) => isNodes(basename(path)));
  return libraries.every((path) => COMPILER_RUNTIME.test(basename(path))) ? [] : libraries;
}

/** Debian builds Node to read some of its own JavaScript from fixed paths. native/preload.c leads it to the copies. */
function externalBuiltins(): Part[] {
  const defines = (process.config.target_defaults as { defines?: string[] } | undefined)?.defines ?? [];
  const paths = defines.flatMap((define) => /^NODE_SHARED_BUILTIN_\w+_PATH=(.+)/.exec(define)?.[1] ?? []);
  const copies = paths.map((path): Part => {
    const name = `${LIBRARIES}/builtins${path}`;
    return { kind: 'file', name, source: exists(`${HOME}/${name}`) ? `${HOME}/${name}` : path };
  });
  const preload: Part = { kind: 'link', name: `${LIBRARIES}/${PRELOAD}`, target: `../native/${PRELOAD}` };
  return copies.length > 0 ? [...copies, preload] : [];
}

/** Init runs it as root, so nobody else may be able to replace it. */
function refuseUnsafe(node: string): void {
  if (node.startsWith(`${HOME}/`))
    throw new UserError("this installation's Node goes away with it; give --link-node to the package's own unitrc");
  for (let path = node; path !== '/'; path = dirname(path)) {
    const { uid, mode } = statSync(path);
    const isOpenToAll = (mode & 0o1002) === 0o002;
    if ((uid !== 0 && uid !== process.geteuid?.()) || isOpenToAll)
      throw new UserError(`another user could replace ${path}, so ${node} is not linked to; leave out --link-node`);
  }
}

export function nodeParts(link = false): Part[] {
  const node = realpathSync(process.execPath);
  if (link) {
    refuseUnsafe(node);
    return [{ kind: 'link', name: 'node', target: node }];
  }
  return [
    { kind: 'file', name: 'node', source: node },
    ...ownLibraries().map((source): Part => ({ kind: 'file', name: `${LIBRARIES}/${basename(source)}`, source })),
    ...externalBuiltins(),
  ];
}

/** Throws unless the release's Node can run its commands and open a database. */
export function verifyRelease(release: string): void {
  recordNodeFlags(`${release}/cache`);
  const libraries = `${release}/${LIBRARIES}`;
  const { status, signal, stderr, error } = spawnSync(`${release}/node`, [`${release}/js/main.js`, 'self-test'], {
    env: {
      ...(exists(libraries) && { LD_LIBRARY_PATH: libraries }),
      ...(exists(`${libraries}/${PRELOAD}`) && { LD_PRELOAD: PRELOAD }),
    },
    encoding: 'utf8',
  });
  for (const name of listFolder(`${release}/cache`))
    if (name.startsWith('self-test')) removeFile(`${release}/cache/${name}`);
  // An image may be put together on a file system that is mounted noexec.
  if (status === 0 || codeOf(error) === 'EACCES') return;
  const cause = error?.message ?? (stderr.trim() || `it ended with ${signal ?? status}`);
  throw new UserError(`the new release does not run, so it was not installed: ${cause}`);
}
