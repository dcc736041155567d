/**
 * V8's code caches, which spare a command the parsing and compiling that would otherwise be most of its time.
 *
 * V8 checks little before it runs a cache, and crashes on one that is damaged or comes from another build of Node.
 * So a file here is a line of JSON that says what it was made for, and then V8's data twice. Comparing the two copies
 * finds damage in less time than Node takes to load a module that has a checksum.
 */
import { readFileSync } from 'node:fs';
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
    try {
      const file = readFileSync(this.path);
      const start = file.indexOf('\n') + 1;
      const middle = (start + file.length) / 2;
      const { key, uses } = JSON.parse(file.toString('utf8', 0, start)) as Header;
      const data = file.subarray(start, middle);
      if (key === this.key && Array.isArray(uses) && data.equals(file.subarray(middle))) {
        this.data = data;
        this.uses = uses;
      }
    } catch {
      // It is missing or damaged, and the bundle is compiled without it.
    }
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
      // V8 copies data that does not begin at a multiple of eight bytes.
      const header = Buffer.from(JSON.stringify({ key, uses: [...uses, use] } satisfies Header));
      const padding = Buffer.from('\n'.padStart(8 - (header.length % 8)));
      writeCacheFile(path, Buffer.concat([header, padding, data, data]));
    });
  }
}
