import assert from 'node:assert/strict';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { inPrivate } from '../support/project';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';
import { DaemonProject, proc } from './support';

const CHATTER = 'while :; do echo "tick $((n += 1))"; echo $n >count; sleep 0.02; done';

test('daemons outlive their supervisor, its keeper, and both; the counts and every line are kept', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('app', CHATTER, 'respawn_period=0 respawn_delay_step=0');
  await project.start('app');
  let daemon = await project.killDaemon('app');
  let respawns = 1;
  const blows = {
    supervisor: ({ supervisor }) => process.kill(supervisor, 'SIGKILL'),
    'supervisor again': ({ supervisor }) => process.kill(supervisor, 'SIGKILL'),
    'pkill node': ({ supervisor }) => process.kill(supervisor, 'SIGTERM'),
    reexec: () => project.must('unitrc', 'reexec'),
    keeper: ({ keeper }) => process.kill(keeper, 'SIGKILL'),
    async both() {
      await project.killResidents();
      assert.equal(await project.status('app'), 64);
      await project.start('app');
    },
  };
  for (const [name, blow] of Object.entries(blows)) {
    const before = await project.residents();
    await blow(before);
    await project.residents(before.supervisor);
    const count = await project.pidIn('count');
    await eventually(() => Number(project.read('count')) > count + 2);
    assert.ok(isAlive(daemon), name);
    if (name === 'supervisor') continue;
    daemon = await project.killDaemon('app');
    await eventually(() => project.value('app', 'start_count') === String(respawns + 1));
    respawns++;
  }
  assert.match((await project.must('rc-status', '--supervised')).stdout, /started \d\d:\d\d:\d\d \(6\)/);
  await project.stop('app');
  assert.ok(!isAlive(daemon));
  const ticks = (await project.logs('app')).flatMap(({ text }) => /^tick (\d+)$/.exec(text)?.[1] ?? []).map(Number);
  assert.deepEqual(
    ticks.filter((tick, index) => tick !== 1 && tick !== ticks[index - 1] + 1),
    [],
  );
  assert.ok(ticks.filter((tick) => tick === 1).length >= 5);
});

test('a daemon that dies while it has no supervisor is respawned by the next', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('app', 'exec sleep 300');
  await project.start('app');
  const [daemon, { supervisor }] = [await project.daemon('app'), await project.residents()];
  process.kill(supervisor, 'SIGSTOP');
  process.kill(daemon, 'SIGKILL');
  process.kill(supervisor, 'SIGKILL');
  await project.daemon('app', daemon);
});

test('the supervisor begins with room for the descriptors of many daemons', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('app', 'exec sleep 300');
  await project.start('app');
  const { supervisor } = await project.residents();
  assert.ok(Number(/^FDSize:\s(\d+)/m.exec(proc(supervisor, 'status'))[1]) >= 1024);
});

test('one supervisor serves all, sleeps without waking, and leaves with the last', async (t) => {
  const project = new DaemonProject(t);
  for (const name of ['a', 'b']) project.supervised(name, 'exec sleep 300');
  await Promise.all([project.start('a'), project.start('b')]);
  const { supervisor, keeper } = await project.residents();
  for (const name of ['a', 'b'])
    assert.match(proc(await project.daemon(name), 'status'), RegExp(`PPid:\\s${supervisor}\n`));
  const switches = () =>
    [supervisor, keeper]
      .flatMap((pid) =>
        readdirSync(`/proc/${pid}/task`).map((task) => proc(pid, `task/${task}/status`).match(/ctxt_switches.*/g)),
      )
      .join();
  // Its start-up timer and the engine's last collection pass first.
  await eventually(async () => {
    const before = switches();
    await setTimeout(3000);
    return switches() === before;
  });
  await project.stop('a');
  assert.ok(isAlive(supervisor));
  await project.stop('b');
  await eventually(() => !isAlive(supervisor) && !isAlive(keeper));
  assert.match((await project.must('unitrc', 'reexec')).stdout, /No supervisor/);
});

test('every instant exit is counted, and giving up says why', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('app', 'echo run >>trace; exit 3', 'respawn_max=20 respawn_period=0 respawn_delay_step=0');
  await project.run('rc-service', 'app', 'start');
  await eventually(async () => existsSync(project.path('.rc/failed/app')) && (await project.status('app')) === 3);
  assert.equal(project.trace().split(' ').length, 21);
  assert.match(
    (await project.run('unitrc', 'status', 'app')).stdout,
    /exited with status 3, after being respawned 20 times/,
  );
});

test('a stop during the delay cancels the respawn, and a stop program causes none', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('slow', 'echo slow >>trace', 'respawn_delay=1hour');
  await project.start('slow');
  const { supervisor } = await project.residents();
  await eventually(() => project.read('trace') && !project.value('slow', 'child_pid'));
  assert.match((await project.run('supervise-daemon', 'slow', '--signal', 'HUP')).stderr, /no process just now/);
  await project.stop('slow');
  await eventually(() => !isAlive(supervisor));
  project.unit(
    'polite',
    'supervise: yes\nprogram: echo polite >>"$RC_ROOT/trace"; exec sleep 300\nstop program: kill $(cat "$PIDFILE"); sleep 0.5',
  );
  await project.start('polite');
  await eventually(() => project.read('trace').includes('polite'));
  await project.stop('polite');
  assert.equal(project.trace(), 'slow polite');
});

test('--signal, stopsig and retry reach the daemon', async (t) => {
  const project = new DaemonProject(t);
  const deaf = 'for s in HUP USR1 TERM; do trap "echo $s >>trace" $s; done; echo >&3; while :; do sleep 0.02; done';
  project.supervised('app', deaf, 'notify=fd:3 stopsig=USR1 retry=300ms');
  await project.start('app');
  const daemon = await project.daemon('app');
  await project.must('supervise-daemon', 'app', '--signal', 'HUP');
  assert.match((await project.run('rc-service', 'app', 'stop')).stderr, /refused to stop/);
  await eventually(() => project.read('trace') === 'HUP\nUSR1\n');
  assert.equal(await project.status('app'), 0);
  const next = await project.killDaemon('app');
  await project.must('supervise-daemon', 'app', '--stop', '--retry', 'TERM/100ms/KILL');
  assert.ok(!isAlive(daemon) && !isAlive(next));
});

test('an edited stop signal ends a daemon whose stop waits for ever', async (t) => {
  const project = new DaemonProject(t);
  project.unit('deaf', `supervise: yes\nstop signal: WINCH\nprogram: exec sleep 300`);
  project.write('conf.d/deaf', 'rc_stop_timeout=1');
  await project.start('deaf');
  const daemon = await project.daemon('deaf');
  assert.match((await project.run('rc-service', 'deaf', 'stop')).stderr, /timed out/);
  assert.match((await project.run('rc-service', 'deaf', 'zap')).stderr, /refused to stop/);
  assert.ok(isAlive(daemon));
  project.write('conf.d/deaf', '');
  project.unit('deaf', `supervise: yes\nprogram: exec sleep 300`);
  await project.stop('deaf');
  assert.ok(!isAlive(daemon));
});

test('a check that hangs times out, holds up no other service, and does not outlive a stop', async (t) => {
  const project = new DaemonProject(t);
  const hangs = (name) => `healthcheck() { sleep 300 & echo $! >"$RC_ROOT/${name}"; wait; }; healthcheck_timer=50ms`;
  project.supervised('patient', 'exec sleep 300', `${hangs('long')} healthcheck_timeout=1hour`);
  project.supervised('hasty', 'exec sleep 300', `${hangs('short')} healthcheck_timeout=1 respawn_max=0`);
  await Promise.all([project.start('patient'), project.start('hasty')]);
  const [long, short] = [await project.pidIn('long'), await project.pidIn('short')];
  await project.daemon('hasty', await project.daemon('hasty'));
  await eventually(() => !isAlive(short));
  assert.ok(isAlive(long));
  await project.stop('patient');
  await eventually(() => !isAlive(long));
});

test(
  'dependents wait for both kinds of notify, and a daemon that cannot say so fails its start',
  needs('perl'),
  async (t) => {
    const project = new DaemonProject(t);
    const tell = `perl -MSocket -e 'socket S, AF_UNIX, SOCK_DGRAM, 0; send S, "STATUS=up\\nREADY=1", 0, sockaddr_un($ENV{NOTIFY_SOCKET} =~ s/^@/\\0/r)'`;
    project.supervised('pipe', 'sleep 0.2; echo pipe >>trace; echo >&5; exec sleep 300', 'notify=fd:5');
    project.supervised(
      'socket',
      `sleep 0.2; echo socket >>trace; ${tell}; exec sleep 300`,
      'notify=socket:ready\ndepend() { need pipe; }',
    );
    project.unit(
      'unit',
      `need: socket\nstart check: sd_notify\nprogram: |\n  sleep 0.2; echo unit >>"$RC_ROOT/trace"; ${tell}; exec sleep 300`,
    );
    project.traced('client', 'need unit');
    await project.start('client');
    assert.equal(project.trace(), 'pipe socket unit +client');

    project.supervised('mute', 'echo "no such database" >&2; exit 4', 'notify=fd:3');
    project.supervised('broken', '');
    project.write('bin/broken', '#!/no/such/interpreter\n');
    const [mute, broken] = await Promise.all(
      ['mute', 'broken'].map((name) => project.run('rc-service', name, 'start')),
    );
    assert.match(mute.stderr, /exited with status 4 before it said that it was ready\n.*no such database/);
    assert.match(broken.stderr, /cannot run .*broken: No such file/);
    assert.deepEqual(
      [mute.status, broken.status, await project.status('mute'), await project.status('broken')],
      [1, 1, 3, 3],
    );
  },
);

test("a respawn restarts the dependents of a service that asks for it, with the caller's PATH", async (t) => {
  const project = new DaemonProject(t);
  project.env.PATH += `:${project.path('tools')}`;
  project.write('tools/mark', '#!/bin/sh\necho "$1" >>"$RC_ROOT/trace"\n');
  project.supervised('script', 'exec sleep 300');
  project.write('conf.d/script', 'rc_restart_dependents=YES');
  project.unit('unit', 'supervise: yes\nrestart dependents: yes\nprogram: exec sleep 300');
  project.supervised('plain', 'exec sleep 300');
  project.script('client', 'depend() { need script unit plain; }\nstart() { mark +; }\nstop() { mark -; }');
  await project.start('client');
  assert.equal(project.trace(), '+');
  await project.killDaemon('plain');
  for (const name of ['script', 'unit']) {
    await project.killDaemon(name);
    await eventually(async () => project.read('trace').includes('+') && (await project.status('client')) === 0);
    assert.equal(project.trace(), '- +');
  }
});

test("a script's limits and its caller's priority hold through respawns, whoever started the supervisor", async (t) => {
  const project = new DaemonProject(t);
  const given = (pid) => [
    /open files +(\d+) +(\d+)/.exec(proc(pid, 'limits')).slice(1).join(':'),
    Number(proc(pid, 'stat').split(' ')[18]),
  ];
  const [ownFiles, ownNice] = given(process.pid);
  project.supervised('humble', 'exec sleep 300');
  project.supervised('roomy', 'exec sleep 300', 'rc_ulimit="-n 900"');
  project.unit('unit', 'supervise: yes\nprogram: exec sleep 300');
  await project.must('sh', '-c', 'ulimit -n 200; nice -n 3 rc-service humble start');
  const humble = await project.daemon('humble');
  await project.start('roomy');
  await project.start('unit');
  assert.ok(isAlive(humble));
  for (const [name, expected] of Object.entries({
    humble: ['200:200', ownNice + 3],
    roomy: ['900:900', ownNice],
    unit: [ownFiles, ownNice],
  })) {
    assert.deepEqual(given(await project.daemon(name)), expected, name);
    assert.deepEqual(given(await project.killDaemon(name)), expected, `${name}, respawned`);
  }

  // A supervisor that may not give it all that it had still respawns it.
  await project.killResidents();
  await project.must('sh', '-c', 'ulimit -n 200; nice -n 3 unitrc reexec');
  assert.match(given(await project.killDaemon('roomy'))[0], /^(900:900|200:200)$/);
});

test('a frozen supervisor does not keep a service from being stopped', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('app', 'exec sleep 300');
  await project.start('app');
  const [daemon, residents] = [await project.daemon('app'), await project.residents()];
  for (const pid of Object.values(residents)) process.kill(pid, 'SIGSTOP');
  await project.stop('app');
  assert.ok(!isAlive(daemon));
});

test('the state follows supervise-daemon --stop and --start in an extra command', async (t) => {
  const project = new DaemonProject(t);
  const halt = 'halt() { supervise-daemon "$RC_SVCNAME" --stop; }';
  project.supervised(
    'app',
    'exec sleep 300',
    `extra_commands="halt renew"\n${halt}\nrenew() { halt && default_start; }`,
  );
  await project.start('app');
  const first = await project.daemon('app');
  await project.must('rc-service', 'app', 'renew');
  const second = await project.daemon('app', first);
  assert.equal(await project.status('app'), 0);
  await project.must('rc-service', 'app', 'halt');
  assert.deepEqual([await project.status('app'), isAlive(first), isAlive(second)], [3, false, false]);
});

test('a service that was given up for its health is listed, and only its owner is told what the check said', async (t) => {
  const project = new DaemonProject(t);
  const hooks = 'healthcheck() { echo secret; return 1; }\nunhealthy() { echo tidying; }';
  project.supervised('app', 'exec sleep 300', `healthcheck_timer=50ms respawn_max=1 respawn_period=0\n${hooks}`);
  await project.start('app');
  await eventually(() => project.value('app', 'failure'));
  assert.equal(
    project.value('app', 'failure'),
    'it was ended when its health check exited with status 1, after being respawned 1 time',
  );
  assert.match((await project.run('unitrc', 'why', 'app')).stdout, /status 1: secret, after[^]*tidying/);
  assert.match((await project.must('rc-status')).stdout, /manual\n app +\[ failed \]/);
});

test('a respawn that a killed supervisor did not record is counted by the next', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('app', 'exec sleep 300', 'pidfile=$RC_ROOT/pid');
  await project.start('app');
  const [daemon, { supervisor }] = [await project.daemon('app'), await project.residents()];
  process.kill(supervisor, 'SIGSTOP');
  process.kill(daemon, 'SIGKILL');
  const { child } = project.launch('sleep', ['300'], { detached: true, env: { RC_SVCNAME: 'app' } });
  project.write('pid', `${child.pid}\n`);
  process.kill(supervisor, 'SIGKILL');
  assert.equal(await project.daemon('app', daemon), child.pid);
  assert.equal((await project.service('app')).respawns, 1);
});

test('a respawn makes new pipes to the log if the old ones have been removed', async (t) => {
  const project = new DaemonProject(t);
  project.supervised('app', 'echo "I am $$"; exec sleep 300');
  await project.start('app');
  const folder = project.path(inPrivate('pipes'));
  for (const name of readdirSync(folder)) rmSync(`${folder}/${name}`);
  const next = await project.killDaemon('app');
  await eventually(async () => (await project.logs('app')).some(({ text }) => text === `I am ${next}`));
});
