/** The kills, for the system's root. kills.test.ts runs this inside a throwaway. */
import assert from 'node:assert/strict';
import { readFileSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { seeded } from '../support/random';
import { Daemons } from './daemons';

async function main() {
  assert.equal(process.env.THROWAWAY, '1');
  const daemons = new Daemons({ after() {} });
  for (const folder of ['init.d', 'runlevels']) {
    rmSync(daemons.path(folder), { recursive: true });
    symlinkSync(`/etc/${folder}`, daemons.path(folder));
  }
  Object.assign(daemons, { runFolder: '/run/openrc', env: { PATH: process.env.PATH } }).populate();
  await daemons.enter('default');
  for (const { pid, kind } of daemons.naps())
    assert.match(readFileSync(`/proc/${pid}/cgroup`, 'utf8'), new RegExp(`^0::/openrc.${kind}$`, 'm'));
  await daemons.survive(15, seeded(1), 'group');
  await daemons.survive(10, seeded(2), 'pid');
  assert.deepEqual(
    readdirSync('/sys/fs/cgroup').filter((name) => name.startsWith('openrc.')),
    [],
  );
}

void main();
