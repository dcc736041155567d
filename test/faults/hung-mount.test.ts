/** Services whose files are on a hung mount. That is a FUSE mount which nobody serves, in a mount namespace of the test's. */
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Project } from '../support/project';
import { needsThrowaway } from '../support/requirements';
import { eventually } from '../support/run';

const STOPPED = 3;
const STARTING = 8;
const options = { ...needsThrowaway('/dev/fuse', 'unshare', 'nsenter', 'pgrep'), timeout: 120_000 };

async function inNamespace(t) {
  const holder = spawn('unshare', ['--mount', 'sleep', '300'], { stdio: 'ignore' });
  const device = openSync('/dev/fuse', 'r+');
  // Before the project's shutdown: with the device closed, whatever still waits gets an error.
  t.after(() => {
    closeSync(device);
    holder.kill();
  });
  const project = new Project(t);
  project.write('mnt/app/file', '');
  await eventually(() => readFileSync(`/proc/${holder.pid}/comm`, 'utf8') === 'sleep\n');
  const entering = ['--mount', '--target', String(holder.pid)];
  const launch = (...words) => project.launch('nsenter', [...entering, ...words]);
  const hang = () => {
    const mount = ['mount', '-i', '-t', 'fuse', '-o', 'fd=3,rootmode=40000,user_id=0,group_id=0', 'none'];
    const stdio = ['ignore', 'inherit', 'inherit', device];
    assert.equal(spawnSync('nsenter', [...entering, ...mount, project.path('mnt')], { stdio }).status, 0);
  };
  const executors = () =>
    Number(spawnSync('pgrep', ['--ns', String(holder.pid), '--nslist', 'mnt', '-cf', '^unitrc-executor']).stdout);
  const code = async (...words) => (await launch(...words).done).status;
  const status = async (name) => (await project.run('rc-service', name, 'status')).status;
  return { project, launch, hang, executors, code, status };
}

test(
  'a respawn on a hung mount holds up no other service, and ends with a stop or its time limit',
  options,
  async (t) => {
    const { project, hang, executors, code } = await inNamespace(t);
    const keys = `program: 'echo $$ >$RC_ROOT/$RC_SVCNAME.pid; exec sleep 300'\nenv: { RC_ROOT: ${project.root} }\nsupervise: yes`;
    project.unit('hung', `${keys}\nworking directory: ${project.path('mnt/app')}`);
    project.unit('other', keys);
    project.unit(
      'job',
      `command: sleep 300\nworking directory: ${project.path('mnt/app')}\nschedule: every 1000h\nrun timeout: 1`,
    );
    assert.equal(await code('unitrc', 'start', 'hung', 'other', 'job'), 0);
    const pidOf = (name) => Number(project.read(`${name}.pid`));
    await eventually(() => pidOf('hung') && pidOf('other'));
    hang();
    process.kill(pidOf('hung'), 'SIGKILL');
    await eventually(() => executors() === 1);
    const first = pidOf('other');
    process.kill(first, 'SIGKILL');
    await eventually(() => ![0, first].includes(pidOf('other')));
    assert.notEqual(await code('unitrc', 'run', 'job'), 0);
    assert.match((await project.run('unitrc', 'history', 'job')).output, /waited for a file or a mount/);
    assert.equal(await code('unitrc', 'stop', 'hung'), 0);
    await eventually(() => executors() === 0);
  },
);

test('a start on a hung mount ends with a stop, Ctrl-C or its time limit', options, async (t) => {
  const { project, launch, hang, executors, code, status } = await inNamespace(t);
  const unit = `command: sleep 300\nworking directory: ${project.path('mnt/app')}`;
  project.unit('stopped', unit);
  project.unit('late', `${unit}\nstart timeout: 1`);
  project.script(
    'script',
    `command=/bin/sleep command_background=yes pidfile=$RC_ROOT/pid output_log=$RC_ROOT/mnt/app/log`,
  );
  hang();
  const waiting = (name) => eventually(async () => (await status(name)) === STARTING && executors() === 1);
  const cancelled = code('unitrc', 'start', 'stopped');
  await waiting('stopped');
  assert.equal(await code('unitrc', 'stop', 'stopped'), 0);
  assert.equal(await cancelled, 1);
  assert.equal(await code('unitrc', 'start', 'late'), 1);
  const interrupted = launch('rc-service', 'script', 'start');
  await waiting('script');
  interrupted.child.kill('SIGINT');
  assert.notEqual((await interrupted.done).status, 0);
  for (const name of ['stopped', 'late', 'script']) assert.equal(await status(name), STOPPED);
  await eventually(() => executors() === 0);
});
