import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { Project } from '../support/project';
import { eventually } from '../support/run';
import { report } from './support';

const GATED = 'start() { until [ -e "$RC_ROOT/gate" ]; do sleep 0.02; done; [ ! -s "$RC_ROOT/gate" ]; }';

it('waits for a service and for a runlevel', async (t) => {
  const project = new Project(t);
  project.script('db', `depend() { provide sql; }\n${GATED}`);
  project.enable('office', 'db');
  const waits = [['db'], ['sql'], ['--runlevel', 'office']].map((args) => project.launch('unitrc', ['wait', ...args]));
  const entering = project.launch('openrc', ['office']);
  await eventually(async () => (await project.service('db')).state === 'starting');
  const early = await project.run('unitrc', 'wait', 'db', '--timeout', '50ms');
  assert.deepEqual([early.status, early.stderr], [124, ' * Timed out: db is starting\n']);
  assert.deepEqual(
    waits.map(({ child }) => child.exitCode),
    [null, null, null],
  );
  project.write('gate', '');
  for (const { done } of [...waits, entering]) assert.equal((await done).status, 0);
  assert.deepEqual(await report(project, 'wait', '--runlevel', 'empty', '-t', '0'), {
    outcome: 'timeout',
    runlevel: 'office',
    pending: [],
  });
});

it('gives up on a service whose start has failed', async (t) => {
  const project = new Project(t);
  project.script('db', GATED);
  project.traced('web', 'need db');
  project.write('gate', 'fail');
  await project.run('rc-service', 'web', 'start');
  const { status, stderr } = await project.run('unitrc', 'wait', 'web');
  assert.deepEqual(
    [status, stderr],
    [1, ` * web will not come up; "RC_ROOT=${project.root} unitrc why web" tells why\n`],
  );
});

it('sleeps while it waits, and gives up when a daemon that it waits for crashes', async (t) => {
  const project = new Project(t);
  project.unit('app', 'command: sleep 300');
  project.traced('never');
  await project.run('rc-service', 'app', 'start');
  const { child, done } = project.launch('unitrc', ['wait', 'app', 'never']);
  t.after(() => child.kill());
  const wakeUps = () => /^voluntary_ctxt_switches.*/m.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[0];
  await eventually(async () => {
    const before = wakeUps();
    await setTimeout(600);
    return wakeUps() === before;
  });
  process.kill((await project.service('app')).pid);
  const { status, stderr } = await done;
  assert.deepEqual(
    [status, stderr],
    [1, ` * app will not come up; "RC_ROOT=${project.root} unitrc why app" tells why\n`],
  );
});

it('masks a service against every start, until it is unmasked', async (t) => {
  const project = new Project(t);
  project.traced('db');
  project.traced('web', 'need db');
  assert.match((await project.run('unitrc', 'mask', 'web', '../db')).stderr, /does not exist/);
  assert.deepEqual(await report(project, 'mask', 'db'), { masked: ['db'] });
  assert.equal((await project.run('unitrc', 'mask')).stdout, 'db\n');
  assert.equal((await project.run('rc-service', 'web', 'start')).status, 1);
  assert.match((await project.run('unitrc', 'unmask', 'db', 'db')).stdout, /no longer masked\n.*not masked/);
  await project.run('rc-service', 'web', 'start');
  assert.equal(project.trace(), '+db +web');
  assert.match((await project.run('unitrc', 'mask', 'db')).stderr, /db still runs/);
});
