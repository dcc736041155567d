import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { HOME } from '../system/home';

/** Compiles every function of a bundle, and not just those that loading it would run. */
export function writeCodeCache(name: string): void {
  const source = readFileSync(`${HOME}/js/${name}.bundle.js`, 'latin1');
  setFlagsFromString('--no-lazy');
  // Under another name, or V8 would hand back the lazily compiled one that this process runs from.
  const script = new Script(source, { filename: `${name}.bundle.js` });
  // A cache is accepted only under the flags that it was written with.
  setFlagsFromString('--lazy');
  writeFileSync(`${HOME}/cache/${name}.new`, script.createCachedData());
  renameSync(`${HOME}/cache/${name}.new`, `${HOME}/cache/${name}`);
}
