import { execFileSync } from 'node:child_process';
import { mkdirSync, statSync } from 'node:fs';
import { version } from '../../package.json';
import { CHECKOUT } from './requirements';

export const downloadName = (architecture = process.arch) => `unitrc-${version}-linux-${architecture}`;

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** The path of the download of this build. The tests share it, so it is made only if dist/ is newer. */
export function builtDownload(node = process.execPath, architecture = process.arch) {
  const out = `${CHECKOUT}/release/for-tests`;
  const path = `${out}/${downloadName(architecture)}.tar.gz`;
  if (modified(path) < modified(`${CHECKOUT}/dist/js/main.js`))
    execFileSync(process.execPath, ['--import', 'tsx', 'scripts/release.ts', '--node', node, '--out', out], {
      cwd: CHECKOUT,
    });
  return path;
}

/** Unpacks a download so that `folder` holds bin/unitrc. */
export function unpack(download, folder) {
  mkdirSync(folder, { recursive: true });
  execFileSync('tar', ['-xf', download, '--strip-components=1', '-C', folder]);
}
