import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { cached } from './cached';
import { CHECKOUT } from './requirements';

/** The commit of the last release. */
const RELEASE = '7d3b630';

/** The last release's package, which is built from git's history in .cache/ unless it is there. */
export function releasedBuild() {
  return cached(`release-${RELEASE}-node${process.versions.modules}`, (cwd) => {
    const input = execFileSync('git', ['archive', RELEASE], { cwd: CHECKOUT, maxBuffer: Infinity });
    execFileSync('tar', ['-x'], { cwd, input });
    // Its bundler does not follow a link. The addons that are built here spare compiling SQLite.
    execFileSync('cp', ['-a', `${CHECKOUT}/node_modules/.`, 'node_modules'], { cwd });
    cpSync(`${CHECKOUT}/dist/native`, `${cwd}/dist/native`, {
      recursive: true,
      filter: (name) => /\/(native|better_sqlite3.*)$/.test(name),
    });
    execFileSync('npm', ['run', 'build'], { cwd });
    rmSync(`${cwd}/node_modules`, { recursive: true });
    return cwd;
  });
}
