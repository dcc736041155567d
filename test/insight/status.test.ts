import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';
import { eventually } from '../support/run';
import { report } from './support';

const statusOf = async (project, name) => (await report(project, 'status', name)).services[0];

it('shows the processes, respawns, health, last exit and output of a supervised daemon', async (t) => {
  const project = new Project(t);
  project.unit(
    'web',
    'healthcheck: {program: "true", delay: 10ms}\nprogram: |\n  #!/bin/sh\n  echo listening\n  sleep 300 & wait',
  );
  await project.run('rc-service', 'web', 'start');
  const first = await eventually(async () => (await statusOf(project, 'web')).processes[1]);
  process.kill(first.parent, 'SIGKILL');
  const status = await eventually(async () => {
    const now = await statusOf(project, 'web');
    const isSettled = now.respawns === 1 && now.health && now.processes[1]?.command === 'sleep 300';
    return isSettled && now.log.filter(({ text }) => text === 'listening').length === 2 && now;
  });
  assert.equal(status.state, 'started');
  assert.equal(status.health, 'healthy');
  assert.match(status.lastExit.cause, /SIGKILL/);
  assert.deepEqual([status.processes[0].pid, status.processes[1].parent], [status.pid, status.pid]);
  assert.equal(status.memoryBytes, status.processes[0].memoryBytes + status.processes[1].memoryBytes);
  assert.ok(status.memoryBytes > 100_000);
  assert.ok(Date.parse(status.since) <= Date.parse(status.lastExit.time));
  assert.match((await project.run('unitrc', 'status', 'web')).stdout, /└─ \d+ sleep 300\n[^]*stdout \| listening/);
  assert.match((await project.run('unitrc', 'status')).stdout, /^web +started .* \d+ .*iB .* 1 +healthy$/m);
});

it('shows the script of a start that hangs', async (t) => {
  const project = new Project(t);
  project.script('slow', 'start() { sleep 300; :; }');
  const starting = project.launch('rc-service', ['slow', 'start']);
  await eventually(async () =>
    (await statusOf(project, 'slow')).processes.some((each) => each.command === 'sleep 300'),
  );
  assert.equal((await statusOf(project, 'slow')).state, 'starting');
  starting.child.kill();
  await starting.done;
});

it('lists what runs, should run or has failed, and nothing else', async (t) => {
  const project = new Project(t);
  for (const name of ['enabled', 'manual', 'broken', 'idle']) project.traced(name);
  project.enable('default', 'enabled');
  project.write('fail-start-broken', '');
  for (const name of ['manual', 'broken']) await project.run('rc-service', name, 'start');
  const { services } = await report(project, 'status');
  assert.deepEqual(
    services.map(({ name, state, failure }) => [name, state, failure]),
    [
      ['broken', 'stopped', 'its start exited with status 1'],
      ['enabled', 'stopped', null],
      ['manual', 'started', null],
    ],
  );
});

it("keeps a service's text from the terminal, and whole in JSON", async (t) => {
  const project = new Project(t);
  const description = 'a\x1b]0;title\x07\u009b2J';
  project.script('noisy', `description='${description}'\nstart() { printf 'x\\033]0;y\\007\\n'; return 1; }`);
  await project.run('rc-service', 'noisy', 'start');
  for (const args of [
    ['status', 'noisy'],
    ['why', 'noisy'],
    ['status', 'noisy', '--json'],
  ]) {
    const { stdout } = await project.run('unitrc', ...args);
    assert.match(stdout, /0;y/);
    assert.doesNotMatch(stdout.replaceAll('\n', ''), /\p{Cc}/u);
  }
  assert.equal((await statusOf(project, 'noisy')).description, description);
});

it('lists the history with its causes', async (t) => {
  const project = new Project(t);
  project.traced('db');
  project.traced('web', 'need db');
  await project.run('rc-service', 'web', 'start');
  await project.run('rc-service', 'db', 'stop');
  const lines = async (...args) =>
    (await report(project, 'history', ...args)).events.map(
      ({ service, kind, cause }) => `${service} ${kind}: ${cause}`,
    );
  assert.deepEqual(await lines('web'), [
    'web starting: rc-service web start',
    'web started: rc-service web start',
    'web stopping: needs db (rc-service db stop)',
    'web stopped: needs db (rc-service db stop)',
  ]);
  assert.deepEqual(await lines('-n', '1'), ['db stopped: rc-service db stop']);
  assert.deepEqual(await lines('--since', '2999-01-01'), []);
  assert.match((await project.run('unitrc', 'history', 'wbe')).stderr, /does not exist: did you mean web/);
});
