/** The Node that a system installation or a download runs on: a copy, with all that it needs, or a link to this one. */
import { readdirSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { UserError, codeOf } from '../model/errors';
import { exists, listFolder, removeFile } from '../system/files';
import { CARRIES_NODE, HOME, LOADER, NODE, NODE_LIBRARIES, PRELOAD } from '../system/home';
import { nodeOfTree } from './node-command';
import { recordFlagsOfTree } from './node-flags';
import type { Part } from './releases';

/** The parts of a C library, which must match their loader. */
export const C_LIBRARY = /^(ld[-.6]|linux-|lib(c|m|dl|rt|pthread|util|resolv|nss_\w+)\.(so|musl))/;
const LIBRARIES = basename(NODE_LIBRARIES);
const COMPILER_RUNTIME = /^lib(stdc\+\+|gcc_s|atomic)\./;

/** What a Node needs of the shared objects that it has loaded, apart from the C library. */
export function librariesAmong(sharedObjects: string[]): string[] {
  const isNodes = (name: string): boolean => /\.so\b/.test(name) && !C_LIBRARY.test(name);
  return sharedObjects.filter((path) => isNodes(basename(path)));
}

/**
 * `defines` are those of the Node's build. Debian builds Node to read some of its own JavaScript from fixed paths, and
 * native/preload.c leads it to the copies.
 */
export function copyOfNode(node: string, libraries: string[], defines: string[] = []): Part[] {
  const builtins = defines.flatMap((define) => /^NODE_SHARED_BUILTIN_\w+_PATH=(.+)/.exec(define)?.[1] ?? []);
  const preload: Part = { kind: 'link', name: `${LIBRARIES}/${PRELOAD}`, target: `../native/${PRELOAD}` };
  return [
    { kind: 'file', name: 'node', source: node },
    ...libraries.map((source): Part => ({ kind: 'file', name: `${LIBRARIES}/${basename(source)}`, source })),
    ...builtins.map((source): Part => ({ kind: 'file', name: `${LIBRARIES}/builtins${source}`, source })),
    ...(builtins.length > 0 ? [preload] : []),
  ];
}

/** A distribution's Node is a small executable and many libraries. One that needs only the compiler's gets none. */
function copyOfMachinesNode(): Part[] {
  const libraries = librariesAmong((process.report.getReport() as { sharedObjects: string[] }).sharedObjects);
  const isWhole = libraries.every((path) => COMPILER_RUNTIME.test(basename(path)));
  const build = process.config.target_defaults as { defines?: string[] } | undefined;
  return copyOfNode(realpathSync(NODE), isWhole ? [] : libraries, build?.defines);
}

/** The files and links below a folder of this tree. */
export function partsUnder(folder: string): Part[] {
  return readdirSync(`${HOME}/${folder}`, { withFileTypes: true }).flatMap((item): Part[] => {
    const name = `${folder}/${item.name}`;
    if (item.isDirectory()) return partsUnder(name);
    if (item.isSymbolicLink()) return [{ kind: 'link', name, target: readlinkSync(`${HOME}/${name}`) }];
    return [{ kind: 'file', name, source: `${HOME}/${name}` }];
  });
}

/** Init runs it as root, so nobody else may be able to replace it. */
function refuseUnsafe(node: string): void {
  for (let path = node; path !== '/'; path = dirname(path)) {
    const { uid, mode } = statSync(path);
    const isOpenToAll = (mode & 0o1002) === 0o002;
    if ((uid !== 0 && uid !== process.geteuid?.()) || isOpenToAll)
      throw new UserError(`another user could replace ${path}, so ${node} is not linked to; leave out --link-node`);
  }
}

function linkToNode(): Part {
  if (CARRIES_NODE)
    throw new UserError(
      `${NODE} goes away with its folder; leave out --link-node, or give it to the npm package's unitrc`,
    );
  const target = realpathSync(NODE);
  refuseUnsafe(target);
  return { kind: 'link', name: 'node', target };
}

export function nodeParts(link = false): Part[] {
  if (link) return [linkToNode()];
  if (!CARRIES_NODE) return copyOfMachinesNode();
  const folders = [LIBRARIES, dirname(LOADER)].filter((folder) => exists(`${HOME}/${folder}`));
  return [{ kind: 'file', name: 'node', source: NODE }, ...folders.flatMap(partsUnder)];
}

/** Throws unless the release's Node can run its commands and open a database. */
export function verifyRelease(release: string, runNode = nodeOfTree(release)): void {
  recordFlagsOfTree(release, runNode);
  const { status, signal, stderr, error } = runNode(`${release}/js/main.js`, 'self-test');
  for (const name of listFolder(`${release}/cache`))
    if (name.startsWith('self-test')) removeFile(`${release}/cache/${name}`);
  // An image may be put together on a file system that is mounted noexec.
  if (status === 0 || codeOf(error) === 'EACCES') return;
  const cause = error?.message ?? (stderr.trim() || `it ended with ${signal ?? status}`);
  throw new UserError(`the new release does not run, so it was not installed: ${cause}`);
}
