import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { it } from 'node:test';
import { Project } from '../support/project';
import { needs } from '../support/requirements';
import { eventually } from '../support/run';
import { ODD_NAME, report } from './support';

const JOB = 'schedule: every 100ms\nprogram: test ! -e "$RC_ROOT/broken" || exit 7';

async function problemsOf(project, ...names) {
  const { services } = await report(project, 'status', '--failed', ...names);
  return Object.fromEntries(services.map(({ name, problem }) => [name, problem]));
}

it('lists each kind of problem and nothing else, until it is put right', async (t) => {
  const project = new Project(t);
  const failed = () => project.run('unitrc', 'status', '--failed');
  project.unit('backup', JOB);
  project.unit('loop', 'supervise: yes\nrespawn max: 0\nprogram: sleep 0.2; exit 73');
  project.unit('lost', 'respawn on: never\nprogram: sleep 0.2; exit 3');
  project.unit('plain', 'command: sleep 300');
  for (const name of ['fine', 'idle', 'bad']) project.traced(name);
  await project.run('unitrc', 'start', 'fine', 'plain');
  const clean = await failed();
  assert.deepEqual([clean.status, clean.stdout], [0, '']);

  for (const file of ['broken', 'fail-start-bad']) project.write(file, '');
  await project.run('unitrc', 'start', 'backup', 'loop', 'lost', 'bad');
  process.kill((await report(project, 'status', 'plain')).services[0].pid, 'SIGKILL');
  await eventually(async () => Object.keys(await problemsOf(project)).length === 5);
  assert.deepEqual(await problemsOf(project), {
    backup: 'last run failed',
    bad: 'start failed',
    loop: 'crash loop',
    lost: 'given up',
    plain: 'crashed',
  });
  const table = await failed();
  assert.equal(table.status, 1);
  assert.match(table.stdout, /^backup +started .* last run failed\nbad +stopped .* start failed\n/m);
  assert.deepEqual(await problemsOf(project, 'fine', 'bad'), { bad: 'start failed' });
  const [{ lastExit }] = (await report(project, 'status', 'loop')).services;
  assert.deepEqual([lastExit.status, lastExit.signal], [73, null]);

  // A stop must not meet a run, which would then have been cut short.
  project.unit('backup', JOB.replace('100ms', '1h'));
  await project.run('unitrc', 'restart', 'backup');
  assert.equal((await project.run('unitrc', 'run', 'backup')).status, 7);
  await project.run('unitrc', 'stop', 'loop', 'lost', 'bad', 'plain', 'backup');
  assert.equal((await failed()).status, 0);

  // The failed run is from before this start, and the next is far off.
  project.unit('backup', 'schedule: every 1h\ncommand: "true"');
  await project.run('unitrc', 'start', 'backup');
  assert.deepEqual(await problemsOf(project), { backup: 'last run failed' });
  assert.match((await project.run('unitrc', 'why', 'backup')).stdout, /its last run, at .*, exited with status 7/);
});

it("prints metrics that promtool accepts, and keeps a job's last success", needs('promtool'), async (t) => {
  const project = new Project(t);
  project.unit('backup', JOB);
  project.unit('never', 'schedule: every 1h\ncommand: "true"');
  project.unit('web', 'command: sleep 300\nstart check: healthy\nhealthcheck: { command: "true" }');
  project.traced(ODD_NAME);
  project.enable('default', 'backup', 'never', 'web');
  const began = Date.now() / 1000;
  await project.run('openrc', 'default');
  await eventually(async () => (await report(project, 'status', 'backup')).services[0].lastSuccess);
  project.write('broken', '');
  await eventually(async () => (await problemsOf(project)).backup);

  const { stdout, status } = await project.run('unitrc', 'metrics');
  const checked = spawnSync('promtool', ['check', 'metrics'], { input: stdout, encoding: 'utf8' });
  assert.deepEqual([status, checked.status, checked.stdout + checked.stderr], [0, 0, '']);
  const valueOf = (metric, service) => {
    const sample = `unitrc_${metric}{service=${JSON.stringify(service)}} `;
    const line = stdout.split('\n').find((each) => each.startsWith(sample));
    return line && Number(line.slice(sample.length));
  };
  const row = (service) => ['up', 'enabled', 'failed', 'healthy'].map((each) => valueOf(`service_${each}`, service));
  assert.deepEqual(row('web'), [1, 1, 0, 1]);
  assert.deepEqual(row('backup'), [1, 1, 1, undefined]);
  assert.deepEqual(row(ODD_NAME), [0, 0, 0, undefined]);
  assert.ok(valueOf('service_memory_bytes', 'web') > 100_000);
  assert.ok(valueOf('job_last_success_timestamp_seconds', 'backup') > began);
  assert.equal(valueOf('job_last_success_timestamp_seconds', 'never'), 0);
  assert.ok(valueOf('job_next_run_timestamp_seconds', 'never') > began + 3500);
});
