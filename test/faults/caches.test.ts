/** V8's code caches only save time, so a command must work whatever has become of them. */
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { it } from 'node:test';
import { copyBuild } from '../support/build';
import { Project } from '../support/project';

const DAMAGE = {
  missing: (path) => rmSync(path),
  empty: (path) => truncateSync(path),
  'cut short': (path) => truncateSync(path, statSync(path).size >> 1),
  'zeros in one block': (path) => writeFileSync(path, readFileSync(path).fill(0, 40_960, 45_056)),
  'wrong in one bit': (path) =>
    writeFileSync(
      path,
      readFileSync(path).map((byte, at) => (at === 9999 ? byte ^ 1 : byte)),
    ),
  'all zeros': (path) => writeFileSync(path, Buffer.alloc(statSync(path).size)),
};

for (const [how, damage] of Object.entries(DAMAGE)) {
  it(`runs a daemon with code caches that are ${how}`, async (test) => {
    const project = new Project(test);
    const dist = project.path('dist');
    copyBuild(dist);
    project.env.PATH = `${dist}/bin:${process.env.PATH}`;
    project.unit('web', 'supervise: true\nprogram: |\n  #!/bin/sh\n  exec sleep 300');
    for (const line of ['rc-status', 'rc-status', 'rc-service web stop']) await project.run(...line.split(' '));
    const caches = readdirSync(`${dist}/cache`).map((name) => `${dist}/cache/${name}`);
    const cache = `${dist}/cache/rc-status.tuned`;
    assert.ok(caches.includes(cache));
    for (const path of caches.filter((each) => statSync(each).size > 45_056)) damage(path);
    const inode = () => statSync(cache, { throwIfNoEntry: false })?.ino;
    const damaged = inode();

    const { status, output } = await project.run('rc-service', 'web', 'start');
    assert.equal(status, 0, output);
    assert.match((await project.run('rc-status')).stdout, /web +\[ +started/);
    const remade = inode();
    assert.notEqual(remade, damaged);
    await project.run('rc-status');
    assert.equal(inode(), remade);
  });
}
