import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { SocketProject } from '../activation/support';
import { eventually, isAlive } from '../support/run';

const RARE = 'schedule: 0 3 1 1 *\nworking directory: .';
const count = (kinds, kind) => kinds.filter((each) => each === kind).length;

describe('jobs', { concurrency: 3 }, () => {
  test('unitrc run shows both outputs, exits with the status, and leaves a stopped job stopped', async (t) => {
    const project = new SocketProject(t);
    project.unit('job', `${RARE}\nprogram: echo "out é"; printf err >&2; exit 7`);
    project.script('filed', `rc_schedule=@yearly command=echo command_args=filed output_log=${project.path('out')}`);
    project.write('out', 'earlier\n', 0o644);
    await project.start('filed');
    const { status, stdout, stderr } = await project.run('unitrc', '-q', 'run', 'job');
    assert.deepEqual([status, stdout], [7, 'out é\n']);
    assert.match(stderr, /^err\n.*job exited with status 7/);
    assert.deepEqual(await project.history('job'), ['starting', 'started', 'run failed', 'stopping', 'stopped']);
    assert.equal((await project.must('unitrc', 'run', 'filed')).stdout, 'filed\n');
    assert.equal((await project.report('filed')).lastRun.status, 0);
  });

  test('unitrc run makes one run though the supervisor is killed, and Ctrl-C ends it as failed', async (t) => {
    const project = new SocketProject(t);
    project.unit('job', `${RARE}\nprogram: echo $$ >>runs; trap 'exit 0' TERM; while sleep 0.05; do :; done`);
    await project.start('job');
    const { child, done } = project.launch('unitrc', ['run', 'job']);
    const pid = await project.pidIn('runs');
    const { supervisor } = await project.residents();
    process.kill(supervisor, 'SIGKILL');
    await project.residents(supervisor);
    child.kill('SIGINT');
    assert.equal((await done).status, 130);
    const { lastRun, state } = await project.report('job');
    assert.deepEqual([project.read('runs'), isAlive(pid), state], [`${pid}\n`, false, 'started']);
    assert.deepEqual([lastRun.status, lastRun.result], [null, 'was interrupted']);
  });

  test('unitrc run repeats a one-shot under its dependents, and refuses a daemon', async (t) => {
    const project = new SocketProject(t);
    project.unit('once', 'start check: done\nworking directory: .\nprogram: echo migrated; test ! -e fail || exit 5');
    project.unit('web', 'need: once\ncommand: sleep 300');
    await project.start('web');
    assert.match((await project.must('unitrc', 'run', 'once')).stdout, /migrated/);
    project.write('fail', '');
    assert.equal((await project.run('unitrc', 'run', 'once')).status, 5);
    const kinds = await project.history('once');
    assert.deepEqual([count(kinds, 'ran'), count(kinds, 'run failed')], [1, 1]);
    assert.match((await project.run('unitrc', 'run', 'web')).stderr, /neither a scheduled job nor a one-shot/);
    assert.deepEqual(await project.history('web'), ['starting', 'started']);
  });

  test("a restart of its need keeps a job's interval, and a script's job catches up and shows an overlap", async (t) => {
    const project = new SocketProject(t);
    project.unit('db', 'command: sleep 300');
    project.unit('hourly', 'need: db\nschedule: every 1hour\ncommand: "true"');
    project.script('slow', 'rc_schedule="every 200ms" rc_catch_up=yes command=sleep command_args=300');
    await project.must('unitrc', 'start', 'hourly', 'slow');
    const before = Date.parse((await project.report('hourly')).nextRun);
    await project.must('unitrc', 'restart', 'db');
    assert.ok(Math.abs(Date.parse((await project.report('hourly')).nextRun) - before) < 50);
    await eventually(async () => (await project.report('slow')).overlaps);
    assert.match((await project.must('unitrc', 'status')).stdout, /slow +started.*overlap/);
    await project.stop('slow');
    project.script('slow', 'rc_schedule="every 1hour" rc_catch_up=yes command=true');
    await project.start('slow');
    await eventually(async () => (await project.history('slow')).includes('ran'));
    assert.equal(count(await project.history('slow'), 'run failed'), 1);
  });
});
