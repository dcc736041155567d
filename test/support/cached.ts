import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';

const CACHE = resolve(__dirname, '../../.cache');

/** The path of `name` in .cache/. Unless it is there, `make` gets an empty folder, and returns the path of what it made. */
export function cached(name: string, make: (work: string) => string): string {
  const path = `${CACHE}/${name}`;
  if (existsSync(path)) return path;
  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(`${path}.`);
  try {
    renameSync(make(work), path);
  } catch (error) {
    // Test files run side by side, so another may have made it meanwhile.
    if (!existsSync(path)) throw error;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return path;
}
