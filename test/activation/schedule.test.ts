import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openRc } from '../../src/library';
import { eventually, isAlive } from '../support/run';
import { SocketProject } from './support';

/** A daemon that exits with the status that the test writes to a file. */
const OBEDIENT = 'until [ -s exit ]; do sleep 0.05; done; read -r status <exit; rm exit; exit "$status"';

test("a script's cron job runs, keeps its output, and shows its last result and its next run", async (t) => {
  const project = new SocketProject(t);
  project.script('job', `rc_schedule='* * * * * *' command=/bin/sh command_args="-c 'echo oops; exit 3'"`);
  await project.start('job');
  await eventually(async () => (await project.history('job')).filter((kind) => kind === 'run failed').length >= 2);
  const { state, schedule, lastRun, nextRun, log } = await project.report('job');
  assert.deepEqual([state, schedule, lastRun.status, log.at(-1).text], ['started', '* * * * * *', 3, 'oops']);
  assert.ok(nextRun > lastRun.began);
  assert.match((await project.must('unitrc', 'status', 'job')).stdout, /Last run .*exited with status 3.*\n *Next run/);
  assert.match((await project.must('unitrc', 'why', 'job')).stdout, /its last run, .* exited with status 3/);
  const service = openRc({ root: project.root }).service('job');
  const { activation, job } = service.status();
  assert.deepEqual(
    [activation.schedule, job.lastRun.status, job.nextRun > job.lastRun.began],
    ['* * * * * *', 3, true],
  );
  assert.deepEqual((await service.describe()).activation, activation);
});

test('a run outlives the supervisor with its status, and no second one begins beside it', async (t) => {
  const project = new SocketProject(t);
  project.unit('job', `schedule: every 50ms\nworking directory: .\nprogram: |\n  echo $$ >>runs; ${OBEDIENT}`);
  await project.start('job');
  const pid = await project.pidIn('runs');
  const { supervisor } = await project.residents();
  process.kill(supervisor, 'SIGKILL');
  await project.residents(supervisor);
  await project.must('unitrc', 'reexec');
  assert.deepEqual([project.read('runs'), (await project.report('job')).pid], [`${pid}\n`, pid]);
  project.write('exit', '4\n');
  const next = await eventually(() => Number(project.read('runs').split('\n')[1]));
  assert.equal((await project.report('job')).lastRun.status, 4);
  await project.stop('job');
  assert.equal(isAlive(next), false);
});

test('with respawn on failure, a failure is respawned and a clean exit leaves the service stopped', async (t) => {
  const project = new SocketProject(t);
  project.supervised('app', OBEDIENT, 'rc_respawn_on=failure');
  await project.start('app');
  const first = await project.daemon('app');
  project.write('exit', '1\n');
  await project.daemon('app', first);
  project.write('exit', '0\n');
  await eventually(async () => (await project.report('app')).state === 'stopped');
  assert.deepEqual((await project.history('app')).slice(2), ['exited', 'respawned', 'exited', 'stopped']);
});

test('rc_respawn_on in rc.conf puts no script under the supervisor', async (t) => {
  const project = new SocketProject(t);
  project.write('rc.conf', 'rc_respawn_on=failure\n', 0o644);
  project.script('app', 'command=/bin/sleep command_args=300 command_background=yes pidfile="$RC_ROOT/pid"');
  await project.start('app');
  assert.equal((await project.report('app')).supervised, false);
});

test('a clean exit before the start has returned leaves the service stopped too', async (t) => {
  const project = new SocketProject(t);
  project.unit('app', 'respawn on: failure\ncommand: "true"\nstart post: sleep 0.3');
  await project.start('app');
  await eventually(async () => (await project.report('app')).state === 'stopped');
});

test("a mistake in a script's variables is given with its file and line, and starts and stops nothing", async (t) => {
  const project = new SocketProject(t);
  project.script(
    'job',
    `command=true rc_schedule=\${rc_schedule:-@daily}\nstart_pre() { echo ran >>"$RC_ROOT/trace"; }`,
  );
  await project.start('job');
  project.script('job', `command=true\nstart_pre() { echo ran >>"$RC_ROOT/trace"; }`);
  project.write('conf.d/job', '# when\nrc_schedule="61 * * * *"\n', 0o644);
  for (const args of [
    ['rc-service', 'job', 'restart'],
    ['unitrc', 'lint'],
  ]) {
    const { status, output } = await project.run(...args);
    assert.equal(status, 1);
    assert.match(output, /conf\.d\/job:2: .*'61' is no minute/);
  }
  assert.deepEqual([await project.status('job'), project.trace()], [0, 'ran']);
});

test('lint finds two services on one address, an unknown owner, and sockets that a script would not pass on', async (t) => {
  const project = new SocketProject(t);
  project.unit('a', 'program: sleep 300; echo done\nlisten: 127.0.0.1:8080');
  project.script('b', 'command=/bin/sleep\nrc_listen=8080');
  project.script('c', 'rc_listen=8081\nstart() { server; }');
  project.unit('d', 'command: sleep 300\nlisten: {address: ./s, owner: no-such-user}');
  project.enable('default', 'a', 'b');
  const { findings } = JSON.parse((await project.run('unitrc', 'lint', '--json')).stdout);
  assert.deepEqual(findings.map(({ file, line, rule }) => `${file.at(-1)}:${line} ${rule}`).sort(), [
    'a:3 address-in-use',
    'a:3 sockets-without-exec',
    'b:3 address-in-use',
    'c:3 start-overrides-supervisor',
    'd:3 mistake',
  ]);
});
