/** A tarball with nothing prebuilt for this machine. better-sqlite3 is linked in, since compiling it takes minutes. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import manifest, { bin, files } from '../package.json';
import { Project } from './support/project';
import { CHECKOUT } from './support/requirements';
import { run } from './support/run';

it('the package has no dependencies, which a global install from git would lose', () => {
  assert.deepEqual(
    Object.keys(manifest).filter((key) => /dependencies/i.test(key)),
    ['devDependencies'],
  );
});

it('the packed package says how to build its native parts, builds them, and then does its job', async (t) => {
  const project = new Project(t);
  const place = mkdtempSync(`${tmpdir()}/unitrc-package-`);
  t.after(() => rmSync(place, { recursive: true, force: true }));
  // From a copy, so that no npm's idea of --ignore-scripts can rebuild the checkout under the other tests.
  for (const path of ['package.json', ...files.filter((name) => !/^dist\/(stubs|prebuilt)/.test(name))])
    cpSync(`${CHECKOUT}/${path}`, `${place}/source/${path}`, { recursive: true });
  execFileSync('npm', ['pkg', 'delete', 'scripts.prepare'], { cwd: `${place}/source` });
  const tarball = execFileSync('npm', ['pack', '--silent'], { cwd: `${place}/source`, encoding: 'utf8' }).trim();
  execFileSync('tar', ['-xf', `source/${tarball}`], { cwd: place });
  mkdirSync(`${place}/node_modules`);
  for (const name of ['better-sqlite3', 'better-sqlite3-13'])
    symlinkSync(realpathSync(`${CHECKOUT}/node_modules/${name}`), `${place}/node_modules/${name}`);
  const command = (name, ...args) => project.run(`${place}/package/${bin[name]}`, ...args);

  for (const name of ['rc-status', 'unitrc']) {
    const unbuilt = await command(name);
    assert.equal(unbuilt.status, 1);
    assert.match(unbuilt.stderr, /^ \* .* is not built .*main\.js build-native\n$/);
  }
  const built = await run('npm', ['run', '--silent', 'install'], { cwd: `${place}/package` });
  assert.deepEqual([built.status, built.output], [0, '']);

  project.unit('db', 'program: exec sleep 300');
  project.traced('app', 'need db');
  assert.equal((await command('rc-update', 'add', 'app', 'default')).status, 0);
  assert.equal((await command('openrc', 'default')).status, 0);
  assert.match((await command('rc-status')).stdout, /app +\[ +started[^]*db +\[ +started/);
  assert.equal((await command('openrc', 'shutdown')).status, 0);
  assert.equal(project.trace(), '+app -app');
  assert.equal((await command('unitrc', 'install', '--destdir', `${place}/tree`)).status, 0);
  assert.equal((await project.run(`${place}/tree/sbin/rc-service`, 'db', 'status')).status, 3);
});
