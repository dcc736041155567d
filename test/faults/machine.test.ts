/** Faults of the machine that need no root to stage. faults has the others. */
import assert from 'node:assert/strict';
import { closeSync, openSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync, writeSync } from 'node:fs';
import { describe, it } from 'node:test';
import { inPrivate } from '../support/project';
import Sqlite from '../support/sqlite';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { eventually, isAlive, launch, run } from '../support/run';
import { installedTree } from '../support/throwaway';
import { Daemons } from './daemons';

const UNSUPERVISED = ['plain', 'forking', 'unit-forking'];

async function running(test, kinds?) {
  const daemons = new Daemons(test).populate(kinds);
  await daemons.enter('default');
  return daemons;
}

function overwrite(path, from) {
  const fd = openSync(path, 'r+');
  writeSync(fd, Buffer.alloc(statSync(path).size - from, 'garbage'), 0, undefined, from);
  closeSync(fd);
}

function edit(daemons, sql) {
  const database = new Sqlite(daemons.path(inPrivate('state.db')));
  database.exec(sql);
  database.close();
}

describe('a database', { concurrency: 2 }, () => {
  const damages = {
    deleted: (path) => rmSync(path),
    emptied: (path) => truncateSync(path),
    'cut short': (path) => truncateSync(path, 3000),
    overwritten: (path) => overwrite(path, 0),
    'overwritten after its header': (path) => overwrite(path, 2048),
  };
  for (const [how, damage] of Object.entries(damages)) {
    it(`that was ${how} is rebuilt, and still knows its daemons`, async (test) => {
      // With no supervisor holding it open, all of it is in the one file.
      const daemons = await running(test, ['plain', 'forking']);
      const before = daemons.naps();
      damage(daemons.path(inPrivate('state.db')));
      await Promise.all([1, 2, 3].map(() => daemons.run('rc-service', 'plain', 'start')));
      await daemons.enter('default');
      assert.deepEqual(daemons.naps(), before);
      await daemons.enter('empty');
    });
  }

  it('that is deleted under the supervisor loses no daemon, and respawns are still recorded', async (test) => {
    const daemons = await running(test);
    const { pid } = daemons.naps().find(({ kind }) => kind === 'supervised');
    for (const suffix of ['', '-wal', '-shm']) rmSync(daemons.path(inPrivate(`state.db${suffix}`)));
    process.kill(pid, 'SIGKILL');
    await eventually(() => ![0, pid].includes(Number(daemons.read('.rc/options/supervised/child_pid'))));
    await daemons.enter('default');
    await daemons.enter('empty');
  });

  it('that is deleted during a start does not have that start undone', async (test) => {
    const daemons = new Daemons(test).populate(['plain']);
    daemons.write(
      'conf.d/plain',
      `start_post() { sh -c 'cd "$RC_ROOT"; echo >began; until [ -e go ]; do sleep 0.01; done'; }`,
    );
    const starting = daemons.run('rc-service', 'plain', 'start');
    await eventually(() => daemons.read('began'));
    rmSync(daemons.path(inPrivate('state.db')));
    const { status } = await daemons.run('rc-service', 'plain', 'status');
    daemons.write('go', '');
    assert.deepEqual([status, (await starting).status], [8, 0]);
    await daemons.verify(['plain']);
  });
});

it('a date that jumps by years at every look changes nothing', async (test) => {
  const daemons = new Daemons(test).populate();
  daemons.write('rc.conf', 'rc_parallel=YES\nrc_start_timeout=100\nrc_stop_timeout=100\n');
  daemons.write('jump.cjs', 'const { now } = Date; let sign = 1; Date.now = () => now() + (sign = -sign) * 1e11;');
  for (const runlevel of ['default', 'default', 'empty']) {
    const args = ['--require', daemons.path('jump.cjs'), `${CHECKOUT}/dist/js/main.js`, 'openrc', runlevel];
    const { output } = await daemons.run(process.execPath, ...args);
    await daemons.verify(runlevel === 'default' ? daemons.kinds : [], output);
  }
});

it("a stranger that got a daemon's pid, or a lock holder's, is neither signalled nor waited for", async (test) => {
  const stranger = launch('sleep', ['1000']).child;
  test.after(() => stranger.kill());
  const daemons = await running(test, UNSUPERVISED);
  for (const { pid } of daemons.naps()) process.kill(pid, 'SIGKILL');
  await eventually(() => daemons.naps().length === 0);
  for (const {
    daemons: [{ pidfile }],
  } of daemons.stored())
    writeFileSync(pidfile, `${stranger.pid}\n`);
  const earlier = `json('{ "pid": ${stranger.pid}, "startTime": 1 }')`;
  edit(
    daemons,
    `UPDATE services SET record = json_set(record, '$.daemons[0].process', ${earlier}, '$.daemons[0].launchedAt', 1, '$.daemons[0].image', 'gone');
     UPDATE services SET record = json_set(record, '$.lock', json_object('action', 'stop', 'holder', ${earlier}, 'runner', ${earlier}))
       WHERE name = 'plain'`,
  );
  await daemons.enter('empty');
  assert.equal(isAlive(stranger.pid), true);
});

it('states that an earlier boot left count for nothing', async (test) => {
  for (const part of [0, 1]) {
    const daemons = await running(test, ['plain', 'forking']);
    daemons.traced('once');
    await daemons.run('rc-service', 'once', 'start');
    for (const { pid } of daemons.naps()) process.kill(pid, 'SIGKILL');
    daemons.write('.rc/boot', daemons.read('.rc/boot').split(' ').with(part, '123456789').join(' '));
    assert.equal((await daemons.run('rc-service', 'once', 'status')).status, 3);
    await daemons.enter('default');
    assert.equal(daemons.trace(), '+once');
  }
});

describe('standard output', { concurrency: 2 }, () => {
  for (const [how, line] of Object.entries({
    closed: '"$@" <&- >&- 2>&-',
    full: '"$@" >/dev/full 2>&1',
    'a broken pipe': 'mkfifo "$RC_ROOT/$$"; exec 3<>"$RC_ROOT/$$" 4>"$RC_ROOT/$$" 3<&-; "$@" >&4 2>&4',
  })) {
    it(`that is ${how} keeps nothing from starting or stopping`, async (test) => {
      const daemons = new Daemons(test).populate();
      for (const runlevel of ['default', 'empty']) {
        assert.equal((await daemons.run('sh', '-c', line, 'sh', 'openrc', runlevel)).status, 0);
        await daemons.verify(runlevel === 'default' ? daemons.kinds : []);
      }
    });
  }

  it('that a script closes for a helper does not carry its words to the engine', async (test) => {
    const daemons = new Daemons(test).populate(['plain']);
    daemons.write('conf.d/plain', 'start_stop_daemon_args="--verbose >&- 2>&-"\n');
    await daemons.enter('default');
  });
});

describe('the limit on descriptors', { concurrency: 2 }, () => {
  const under = (daemons, limit, ...words) =>
    daemons.run('sh', '-c', `ulimit -n ${limit} && exec "$@"`, 'sh', ...words);

  for (const limit of ['64', '"$(ulimit -Hn)"']) {
    it(`at ${limit} lets everything start and stop`, async (test) => {
      const daemons = new Daemons(test).populate();
      daemons.write('rc.conf', 'rc_parallel=YES\n');
      await daemons.verify(daemons.kinds, (await under(daemons, limit, 'openrc', 'default')).output);
      await daemons.verify([], (await under(daemons, limit, 'openrc', 'empty')).output);
    });
  }

  it('that the supervisor has reached refuses further daemons, and lets all be stopped', async (test) => {
    const daemons = new Daemons(test);
    const names = Array.from({ length: 30 }, (_, index) => `nap${index}`);
    for (const name of names) daemons.unit(name, `supervise: yes\ncommand: ${daemons.nap} 1000 5`);
    daemons.enable('default', ...names);
    daemons.write('rc.conf', 'rc_parallel=YES\n');
    // The first command starts the supervisor, whose limit is then lowered.
    await daemons.run('rc-service', 'nap0', 'start');
    const [supervisor] = daemons.read('.rc/supervisor').split(' ');
    assert.equal((await daemons.run('prlimit', '--pid', supervisor, '--nofile=80')).status, 0);

    const { output } = await daemons.run('openrc', 'default');
    const refused = output.match(/the supervisor has reached its limit of 80 open files/g).length;
    assert.equal(readdirSync(daemons.path('.rc/started')).length, names.length - refused, output);
    assert.equal(daemons.naps().length, names.length - refused);
    const stop = await daemons.run('openrc', 'empty');
    assert.deepEqual([daemons.naps(), readdirSync(daemons.path('.rc/started'))], [[], []], stop.output);
  });

  it("that the supervisor has reached delays an unsupervised daemon's output, and loses none", async (test) => {
    const daemons = await running(test, ['supervised']);
    daemons.unit('talker', `program: echo hello; exec ${daemons.nap} 1000 3`);
    const [supervisor] = daemons.read('.rc/supervisor').split(' ');
    const setLimit = (soft) => daemons.run('prlimit', '--pid', supervisor, `--nofile=${soft}:`);
    const logged = async () => (await daemons.run('unitrc', 'logs', 'talker')).stdout;
    await setLimit(readdirSync(`/proc/${supervisor}/fd`).length + 6);
    await daemons.run('rc-service', 'talker', 'start');
    assert.match(await logged(), /its stdout is not read: the supervisor has reached its limit/);
    await setLimit(200);
    await daemons.run('rc-service', 'supervised', 'restart');
    await eventually(async () => /hello/.test(await logged()));
  });

  it('too low for a stop, costs neither the daemon nor the database', async (test) => {
    const daemons = await running(test, ['plain']);
    edit(daemons, 'CREATE TABLE witness (id)');
    for (let limit = 17; daemons.stored().length > 0; limit++) {
      assert.ok(limit < 64);
      const { output } = await under(daemons, limit, 'rc-service', 'plain', 'stop');
      assert.doesNotMatch(output, /internal error/);
      assert.equal(daemons.naps().length, daemons.stored().length, output);
      edit(daemons, 'DELETE FROM witness');
    }
  });
});

it('a PID 1 that reaps nothing holds up no stop, and hides no crash', needsThrowaway(), async () => {
  const scenario = `. "$0"
    script plain <<<'command=/t/napd command_args=1000 command_background=yes pidfile=/run/plain.pid'
    script supervised <<<'command=/t/napd command_args=1000 supervisor=supervise-daemon'
    unit unit <<<'program: exec /t/napd 1000'
    enable default plain supervised unit
    quietly openrc default
    kill -9 "$(cat /run/plain.pid)"; eventually '! rc-service plain status'
    states plain
    quietly openrc default; eventually '(($(live napd | wc -l) >= 3))'; running napd
    quietly openrc empty; running napd; states plain supervised unit
    ps -C napd -o stat= | grep -q Z && echo zombies`;
  // timeout waits only for its own child.
  const init = ['--as-init', '--', 'timeout', '120', 'bash', '-c', scenario, `${CHECKOUT}/test/support/helpers.sh`];
  const { stdout } = await run(`${CHECKOUT}/test/throwaway`, ['--layer', installedTree(), ...init]);
  assert.equal(
    stdout,
    'states: plain=32\nrunning napd: 3\nrunning napd: 0\nstates: plain=3 supervised=3 unit=3\nzombies\n',
  );
});
