/** A stop that ends a supervised daemon, and does not leave its service stopped. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eventually, isAlive } from '../support/run';
import { DaemonProject } from './support';

const CRASHED = 32;

/** The other service keeps the supervisor from leaving. */
async function running(t, program, more = '') {
  const project = new DaemonProject(t);
  project.supervised('other', 'exec sleep 300');
  project.supervised('app', program, more);
  await project.start('other');
  await project.start('app');
  return project;
}

test('a stop that fails after its daemon has ended leaves the service crashed', async (t) => {
  const project = await running(t, 'exec sleep 300', 'stop_post() { [ -e "$RC_ROOT/mended" ]; }');
  const first = await project.daemon('app');
  assert.equal((await project.run('rc-service', 'app', 'stop')).status, 1);
  assert.equal(await project.status('app'), CRASHED);
  project.write('mended', '');
  await project.start('app');
  await project.daemon('app', first);
});

test('a start that follows such a stop revives the daemon, though that command is still at work', async (t) => {
  const project = await running(t, 'exec sleep 300', 'stop_post() { [ -e "$RC_ROOT/go" ]; }');
  const first = await project.daemon('app');
  project.script('slow', 'start() { rc-service app start; }');
  project.enable('default', 'other', 'slow');
  await project.run('openrc', 'default');
  project.write('go', '');
  await project.daemon('app', first);
});

const SLOW_TO_END = `trap 'echo 1 >asked' TERM\necho 1 >ready\nwhile [ -e bin -a ! -e go ]; do sleep 0.02; done`;

test('a daemon that ends after its stop was interrupted leaves the service crashed', async (t) => {
  const project = await running(t, SLOW_TO_END, 'retry=60');
  await project.pidIn('ready');
  const { child, done } = project.launch('rc-service', ['app', 'stop']);
  await project.pidIn('asked');
  child.kill('SIGINT');
  assert.equal((await done).status, 130);
  project.write('go', '');
  await eventually(async () => (await project.status('app')) === CRASHED);
});

test('so does one whose stop timed out, while that command is still at work', async (t) => {
  const project = await running(t, SLOW_TO_END, 'retry=60');
  await project.pidIn('ready');
  project.write('conf.d/app', 'rc_stop_timeout=2\n');
  project.script('slow', 'start() { cd "$RC_ROOT"; : >go; while [ -e bin -a ! -e seen ]; do sleep 0.02; done; }');
  project.enable('default', 'other', 'slow');
  const { done } = project.launch('openrc', ['default']);
  await eventually(async () => (await project.status('app')) === CRASHED);
  project.write('seen', '');
  await done;
});

test('one command can stop a service from the background, and start it again', async (t) => {
  const project = await running(t, 'exec sleep 300');
  const first = await project.daemon('app');
  const env = { IN_BACKGROUND: 'YES' };
  const { status, output } = await project.launch('rc-service', ['app', 'stop', 'start'], { env }).done;
  assert.equal(status, 0, output);
  assert.deepEqual([first, await project.daemon('app', first)].map(isAlive), [false, true]);
  assert.equal(await project.status('app'), 0);
});
