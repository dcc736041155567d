/**
 * V8's code caches, which spare a command the parsing and compiling that would otherwise be most of its time.
 *
 * V8 checks little before it runs a cache, and crashes on one that is damaged or comes from another build of Node.
 * So a file here is a line of JSON that says what it was made for, and then V8's data twice. Comparing the two copies
 * finds damage in less time than Node takes to load a module that has a checksum.
 */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Script } from 'node:vm';
import { NODE } from '../system/home';
import { CACHE_FOLDER, fileVersion, mayWriteCaches, writeCacheFile } from './cache-folder';

interface Header {
  /** The bundle, the Node and the flags. */
  key: string;
  /** A cache holds only the functions that have run, so it is extended once for each new kind of call. */
  uses: string[];
}

/** A kind of call is a word that the user chose, so their number needs a limit. */
const MOST_USES = 40;

const PIECE_BYTES = 64 * 1024;

/** Undefined if the copies differ. The second is read in pieces, since fresh memory costs more than the reading. */
function readChecked(fd: number): { header: Header; data: Buffer } | undefined {
  const piece = Buffer.allocUnsafe(PIECE_BYTES);
  const readPiece = (position: number): Buffer => piece.subarray(0, readSync(fd, piece, 0, piece.length, position));
  const start = readPiece(0).indexOf('\n') + 1;
  const header = JSON.parse(piece.toString('utf8', 0, start)) as Header;
  const data = Buffer.allocUnsafeSlow((fstatSync(fd).size - start) / 2);
  const end = start + readSync(fd, data, 0, data.length, start);
  for (let at = 0; at < data.length; at += PIECE_BYTES)
    if (!readPiece(end + at).equals(data.subarray(at, at + PIECE_BYTES))) return undefined;
  return { header, data };
}

export class CodeCache {
  readonly data?: Buffer;
  private readonly path: string;
  private readonly key: string;
  private uses: string[] = [];

  constructor(name: string, bundlePath: string, bundleHash: string) {
    const { execArgv, version, versions } = process;
    // npm's links start Node with no flags and our executables start it with some. V8 needs a cache for each.
    this.path = `${CACHE_FOLDER}/${name}${execArgv.length > 0 ? '.tuned' : ''}`;
    this.key = [bundleHash, fileVersion(bundlePath), version, versions.v8, fileVersion(NODE), ...execArgv].join();
    let fd: number | undefined;
    try {
      fd = openSync(this.path, 'r');
      const file = readChecked(fd);
      if (file?.header.key === this.key && Array.isArray(file.header.uses)) {
        this.data = file.data;
        this.uses = file.header.uses;
      }
    } catch {
      // It is missing or damaged, and the bundle is compiled without it.
    }
    if (fd !== undefined) closeSync(fd);
  }

  /** Arranges for the cache to be made anew at exit, unless it already covers this kind of call. */
  refreshAtExit(script: Script, use: string): void {
    const uses = script.cachedDataRejected ? [] : this.uses;
    if (uses.includes(use) || uses.length >= MOST_USES) return;
    const { path, key } = this;
    process.on('exit', (status) => {
      // A call that failed may not have reached the code that is worth keeping.
      if (status === 1 || !mayWriteCaches()) return;
      const data = script.createCachedData();
      const header = JSON.stringify({ key, uses: [...uses, use] } satisfies Header);
      writeCacheFile(path, Buffer.concat([Buffer.from(`${header}\n`), data, data]));
    });
  }
}
