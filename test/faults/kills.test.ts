import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { describe, it } from 'node:test';
import { seeded } from '../support/random';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { eventually, isAlive } from '../support/run';
import { inThrowaway } from '../support/throwaway';
import { Daemons } from './daemons';

describe('kill -9 during a change of runlevel', { concurrency: 2 }, () => {
  for (const [whom, parallel, kills] of [
    ['group', 'YES', 120],
    ['group', 'NO', 80],
    ['pid', 'YES', 25],
    ['pid', 'NO', 15],
  ]) {
    it(`of the ${whom}, ${kills} times, with rc_parallel=${parallel}`, async (test) => {
      const daemons = new Daemons(test).populate();
      daemons.write('rc.conf', `rc_parallel=${parallel}\n`);
      await daemons.survive(kills, seeded(kills), whom);
    });
  }

  it("of the system's own, with cgroups", needsThrowaway(), async () => {
    const { status, output } = await inThrowaway(
      `cd '${CHECKOUT}' && '${process.execPath}' --import tsx test/faults/system-kills.ts`,
    );
    assert.equal(status, 0, output);
  });
});

describe('a caller that is killed', () => {
  async function killAt(daemons, file, args, whom) {
    const { child } = daemons.launch('rc-service', args, { detached: true, stdio: 'ignore' });
    await eventually(() => daemons.read(file));
    process.kill(whom === 'group' ? -child.pid : child.pid, 'SIGKILL');
    await eventually(() => child.signalCode);
    return Number(daemons.read(file));
  }

  it('leaves no twin of a daemon that had detached but not yet written its pidfile', async (test) => {
    const daemons = new Daemons(test).populate(['forking']);
    const quick = daemons.read('fork');
    daemons.write('fork', `#!/bin/sh\nsetsid sh -c 'echo $$ >"$RC_ROOT/detached"; exec "$@"' "$@" &\nwait\n`);
    const first = await killAt(daemons, 'detached', ['forking', 'start'], 'group');
    daemons.write('fork', quick);
    await daemons.enter('default');
    assert.equal(isAlive(first), false);
  });

  it('leaves nothing of its script running', async (test) => {
    const daemons = new Daemons(test);
    daemons.script(
      'slow',
      `start() { [ -e "$RC_ROOT/child" ] || sh -c 'echo $$ >"$RC_ROOT/child"; exec ${daemons.nap} 1000 0'; }`,
    );
    const child = await killAt(daemons, 'child', ['slow', 'start'], 'pid');
    assert.equal((await daemons.run('rc-service', 'slow', 'start')).status, 0);
    assert.equal(isAlive(child), false);
  });

  it("lets the next start have its script's locks, though a killed child is slow to exit", async (test) => {
    const daemons = new Daemons(test);
    // dd gives back its memory before it closes the lock.
    daemons.script(
      'large',
      `start() {
        exec 9>"$RC_ROOT/lock"
        flock -n 9 || return
        [ -e "$RC_ROOT/filled" ] ||
          dd if=/dev/zero bs=512M count=1 | { head -c 1 >/dev/null; echo 1 >"$RC_ROOT/filled"; sleep 1000; }
      }`,
    );
    await killAt(daemons, 'filled', ['large', 'start'], 'pid');
    const { status, output } = await daemons.run('rc-service', 'large', 'start');
    assert.equal(status, 0, output);
  });

  it('does not let a daemon that is still exiting pass for started', async (test) => {
    const daemons = new Daemons(test);
    // It ends at its second SIGTERM, or a minute after its first.
    daemons.write(
      'slow',
      `#!/bin/bash\ntrap 'trap - TERM; echo $$ >"$RC_ROOT/exiting"; exec sleep 60' TERM\n: >"$RC_ROOT/ready"\nwhile sleep 0.02; do :; done\n`,
    );
    daemons.script('slow', 'command=$RC_ROOT/slow command_background=yes pidfile=$RC_ROOT/pid retry=60');
    await daemons.run('rc-service', 'slow', 'start');
    await eventually(() => existsSync(daemons.path('ready')));
    const exiting = await killAt(daemons, 'exiting', ['slow', 'stop'], 'group');
    daemons.write('slow', '#!/bin/sh\nexec sleep 1000\n');
    assert.equal((await daemons.run('rc-service', 'slow', 'start')).status, 0);
    assert.deepEqual([isAlive(exiting), isAlive(Number(daemons.read('pid')))], [false, true]);
  });
});

it('Ctrl-C leaves true states', async (test) => {
  const daemons = new Daemons(test).populate();
  const random = seeded(1);
  await daemons.enter('empty');
  for (let round = 0; round < 20; round++) {
    daemons.write('rc.conf', `rc_parallel=${round % 4 < 2 ? 'YES' : 'NO'}\n`);
    const runlevel = round % 2 ? 'empty' : 'default';
    // It may have finished first, or be on its way out.
    assert.ok([130, 0, 'SIGINT'].includes(await daemons.disturb(runlevel, random, 'SIGINT', 'group')));
    const records = daemons.stored();
    assert.deepEqual(
      records.filter(({ lock, state }) => lock || state !== 'started'),
      [],
    );
    const names = records.map(({ name }) => name);
    if (runlevel === 'default') await daemons.verify(names);
    else for (const { kind } of daemons.naps()) assert.ok(names.includes(kind), `${kind} runs, but is stopped`);
    await daemons.enter(runlevel);
  }
});
