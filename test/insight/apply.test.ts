import assert from 'node:assert/strict';
import { rmSync, utimesSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { report } from './support';

async function running(t, prepare = (_project) => {}) {
  const project = new Project(t);
  project.traced('db');
  project.traced('web', 'need db');
  project.traced('cron');
  project.enable('default', 'web', 'cron');
  prepare(project);
  await project.run('openrc', 'default');
  project.trace();
  return project;
}

const changed = async (project) => (await report(project, 'apply', '--dry-run')).changed;

it('restarts what has changed, with its dependents, once', async (t) => {
  const project = await running(t);
  utimesSync(project.path('init.d/cron'), 1, 1);
  project.write('conf.d/db', 'PORT=1\n');
  assert.equal((await project.run('unitrc', 'apply', '--dry-run')).stdout, ' * changed: db\n * restart: db web\n');
  assert.equal(project.trace(), '');
  assert.deepEqual((await report(project, 'apply')).failed, []);
  assert.equal(project.trace(), '-web -db +db +web');
  assert.equal((await project.run('unitrc', 'apply')).stdout, ' * Everything is up to date\n');
  assert.equal(project.trace(), '');
});

it('starts what joined the runlevel and stops what left it, but not what was started by hand', async (t) => {
  const project = await running(t, (each) => each.traced('tool', 'need cron'));
  project.traced('mail');
  await project.run('rc-service', 'tool', 'start');
  await project.run('rc-service', 'web', 'restart');
  project.trace();
  for (const name of ['web', 'cron']) await project.run('rc-update', 'delete', name, 'default');
  project.enable('default', 'mail');
  const { stop, start } = await report(project, 'apply');
  assert.deepEqual({ stop, start }, { stop: ['web', 'db'], start: ['mail'] });
  assert.equal(project.trace(), '-web -db +mail');
});

it('leaves a service running when it could not come back, or must not stop', async (t) => {
  const project = await running(t, (each) => each.write('rc.conf', 'rc_nostop=cron\n'));
  project.write('conf.d/cron', 'A=1\n');
  for (const mistake of ['start() {', 'depend() { need nothing; }']) {
    project.script('db', mistake);
    const { status, stderr } = await project.run('unitrc', 'apply');
    assert.equal(status, 1);
    assert.match(stderr, /cron has changed, but is left running: rc_nostop[^]*db has changed, but is left running/);
    assert.equal(project.trace(), '');
  }
});

it('leaves a service running when a dependent of it could not come back', async (t) => {
  const project = await running(t);
  project.write('conf.d/db', 'PORT=1\n');
  project.write('conf.d/cron', 'A=1\n');
  await project.run('unitrc', 'mask', 'web');
  assert.deepEqual((await report(project, 'apply')).held, [{ name: 'db', reason: 'web is masked', isFault: true }]);
  assert.equal(project.trace(), '-cron +cron');
});

it('fails when a dependent does not come back', async (t) => {
  const project = await running(t);
  project.write('conf.d/db', 'PORT=1\n');
  project.write('fail-start-web', '');
  const { status, stdout } = await project.run('unitrc', 'apply', '--json');
  assert.deepEqual([status, JSON.parse(stdout).failed], [1, ['web']]);
  assert.equal(project.trace(), '-web -db +db +web');
});

it("sees env files, a runlevel's own settings, and the part of rc.conf that a service uses", async (t) => {
  const project = await running(t, (each) => {
    each.unit('app', 'start check: done\nenv files: app.env\nprogram: "true"');
    each.script('greeter', 'start() { echo "${GREETING}"; }');
    each.write('app.env', 'A=1\n');
    each.enable('default', 'app', 'greeter');
  });
  project.write('app.env', 'A=2\n');
  assert.deepEqual(await changed(project), ['app']);
  project.write('app.env', 'A=3\n');
  await project.run('rc-service', 'app', 'restart');
  project.write('rc.conf', 'rc_parallel=YES\nGREETING=hello\n');
  assert.deepEqual(await changed(project), ['greeter']);
  project.write('conf.d/cron.default', 'A=1\n');
  assert.deepEqual((await report(project, 'apply')).changed, ['cron', 'greeter']);
  rmSync(project.path('conf.d/cron.default'));
  assert.deepEqual(await changed(project), ['cron']);
});
