/** Where our own files are. install/releases.ts describes a system installation's layout. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

/** Set by the bundler; the sources themselves run only in tests. */
declare const UNITRC_BUNDLED: boolean | undefined;

/** The built tree (js, sh, native, bin): a package's `dist`, a download, or one release of a system installation. */
export const HOME = resolve(__dirname, typeof UNITRC_BUNDLED === 'undefined' ? '../../dist' : '..');

/** The file that tells a download from an installed release, wherever it is unpacked. native/node.c looks for it too. */
export const STANDALONE = 'STANDALONE';

const installation = /^(.*)\/releases\/unitrc-[^/]+$/.exec(HOME)?.[1];

/** What scripts know as RC_LIBEXECDIR. In a system installation it is /lib/rc, which outlasts any one release. */
export const LIBEXEC = installation === undefined || existsSync(`${HOME}/${STANDALONE}`) ? HOME : installation;

export const MAIN_PROGRAM = `${HOME}/js/main.js`;

export const PREBUILT_FOLDER = `${HOME}/prebuilt-${process.arch}`;

/** False for a package that was unpacked with no install script. It runs as it is, and may be read-only. */
const isLinked = existsSync(`${HOME}/native/addon.node`);

export const NATIVE_FOLDER = isLinked ? `${HOME}/native` : PREBUILT_FOLDER;

/** Every command and helper by name. npm packs no links, so a package has a small script in the place of each. */
export const BIN_FOLDER = `${HOME}/${isLinked ? 'bin' : 'stubs'}`;

/** In a download, and a release made from one: what native/node.c runs Node with where the machine's glibc will not do. */
export const LOADER = 'glibc/ld.so';
export const LOADER_OPTIONS = ['--library-path', '$ORIGIN/glibc:$ORIGIN/node-libraries'];

/** The Node that runs this process. One that a loader was asked to run takes the loader for its executable. */
export const NODE = process.execPath === `${HOME}/${LOADER}` ? `${HOME}/node` : process.execPath;

/** Whether that Node is a file of this tree, and not the machine's. */
export const CARRIES_NODE = NODE === `${HOME}/node`;

/** Where the package is not linked to a Node, our executables learn of this one from their environment. */
export const NODE_HINT: Record<string, string> = existsSync(`${HOME}/node`) ? {} : { UNITRC_NODE: process.execPath };

/** Set by native/node.c, for a copied Node that needs shared libraries of its own. */
export const NODE_LIBRARIES = `${HOME}/node-libraries`;

/** The library of native/preload.c. native/node.c sets LD_PRELOAD to this name if it is among those libraries. */
export const PRELOAD = 'unitrc-preload.so';
