import { cpSync, mkdirSync } from 'node:fs';
import { CHECKOUT } from './requirements';

const CACHE = `${CHECKOUT}/dist/cache`;

/** Copies dist/ with an empty cache: other tests' commands make and rename files in that one all the time. */
export function copyBuild(to) {
  cpSync(`${CHECKOUT}/dist`, to, { recursive: true, verbatimSymlinks: true, filter: (path) => path !== CACHE });
  mkdirSync(`${to}/cache`);
}
