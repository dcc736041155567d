/** V8's code caches only save time, so a command must work whatever has become of them. */
import assert from 'node:assert/strict';
import { cpSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { CHECKOUT } from '../support/requirements';

const DAMAGE = {
  missing: (path) => rmSync(path),
  empty: (path) => truncateSync(path),
  'cut short': (path) => truncateSync(path, statSync(path).size >> 1),
  'all zeros': (path) => writeFileSync(path, Buffer.alloc(statSync(path).size)),
};

for (const [how, damage] of Object.entries(DAMAGE)) {
  it(`runs a daemon with code caches that are ${how}`, async (test) => {
    const project = new Project(test);
    const dist = project.path('dist');
    cpSync(`${CHECKOUT}/dist`, dist, { recursive: true, verbatimSymlinks: true });
    const sqlite = 'native/better_sqlite3.node';
    rmSync(`${dist}/${sqlite}`);
    cpSync(`${CHECKOUT}/dist/${sqlite}`, `${dist}/${sqlite}`, { dereference: true });
    const caches = readdirSync(`${dist}/cache`);
    assert.ok(caches.length > 0);
    for (const name of caches) damage(`${dist}/cache/${name}`);
    project.env.PATH = `${dist}/bin:${process.env.PATH}`;

    project.unit('web', 'supervise: true\nprogram: |\n  #!/bin/sh\n  exec sleep 300');
    const { status, output } = await project.run('rc-service', 'web', 'start');
    assert.equal(status, 0, output);
    assert.match((await project.run('rc-status')).stdout, /web +\[ +started/);
  });
}
