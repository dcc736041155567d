import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync } from 'node:fs';
import { test } from 'node:test';
import { needsThrowaway } from '../support/requirements';
import { inThrowaway, installedTree } from '../support/throwaway';

const PROGRAM = '/sbin/start-stop-daemon';
const isDpkgs = /for Debian/.test(spawnSync(PROGRAM, ['--version'], { encoding: 'utf8' }).stdout ?? '');

test(
  "start-stop-daemon does what this machine's dpkg does",
  isDpkgs ? needsThrowaway('perl', 'setpriv', 'ionice') : { skip: "needs dpkg's start-stop-daemon" },
  async () => {
    // Ours takes its path inside the throwaway.
    mkdirSync(`${installedTree()}/opt/dpkg`, { recursive: true });
    copyFileSync(PROGRAM, `${installedTree()}/opt/dpkg/start-stop-daemon`);
    const [theirs, ours] = await Promise.all(
      ['/opt/dpkg/start-stop-daemon', PROGRAM].map((program) =>
        inThrowaway(`SSD=${program}; $SSD -V >&2; . '${__dirname}/dpkg-calls.sh'`),
      ),
    );
    assert.match(theirs.stderr, /for Debian/);
    assert.doesNotMatch(ours.stderr, /for Debian/);
    assert.doesNotMatch(theirs.stdout, /never happened/);
    assert.match(theirs.stdout, /# in a chroot[^]*running napd: 0\n$/);
    assert.deepEqual(ours.stdout.split('\n'), theirs.stdout.split('\n'));
  },
);
