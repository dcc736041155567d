import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { eventually, isAlive } from '../support/run';
import { setUp } from './support';

const talker = (trap) => `supervise: yes
need: base
program: |
  #!/bin/sh
  trap '${trap}' TERM
  echo "pid $$"
  while :; do sleep 0.05; done`;

describe('unitrc up', { concurrency: 2 }, () => {
  it('starts, streams each line once, and stops in order at Ctrl-C', async (test) => {
    const { project, up } = setUp(test);
    project.traced('base');
    project.unit('app', talker(`echo bye; echo -app >>"${project.path('trace')}"; exit`));
    project.enable('boot', 'base');
    project.enable('default', 'app');
    for (let round = 0; round < 2; round++) {
      const running = up();
      const [, pid] = await running.shows(/^app +\| pid (\d+)$/m);
      await running.shows(/default is up/);
      assert.match((await project.run('unitrc', 'up')).stderr, /another `unitrc up'/);
      running.pressCtrlC();
      const { status, stdout } = await running.done;
      assert.equal(status, 0);
      assert.equal(project.trace(), '+base -app -base');
      assert.deepEqual(stdout.match(/(?<=^app +\| )[pb].*/gm), [`pid ${pid}`, 'bye']);
      assert.equal(stdout.match(/Starting app/g).length, 1);
      assert.ok(!isAlive(Number(pid)));
    }
  });

  it('stops its services though nobody reads its output', async (test) => {
    const { project, up } = setUp(test);
    project.traced('base');
    project.unit('app', `need: base\nprogram: seq 100000; touch '${project.path('sent')}'; exec sleep 300`);
    project.enable('default', 'app');
    const running = up();
    running.child.stdout.pause();
    await eventually(() => existsSync(project.path('sent')));
    running.pressCtrlC();
    await eventually(() => running.child.exitCode !== null);
    running.child.stdout.resume();
    assert.equal((await running.done).status, 0);
    assert.equal(project.trace(), '+base -base');
  });

  it('kills what will not stop at a second Ctrl-C, and goes on in order', async (test) => {
    const { project, up } = setUp(test);
    project.traced('base');
    project.unit('app', talker('echo never'));
    project.enable('work', 'app');
    const running = up('--runlevel', 'work', project.root);
    const [, pid] = await running.shows(/pid (\d+)/);
    await running.shows(/work is up/);
    running.pressCtrlC();
    await running.shows(/never/);
    // One that follows at once counts as an echo of the first.
    await eventually(() => /killing app/.test(running.seen.output) || void running.pressCtrlC());
    assert.equal((await running.done).status, 0);
    assert.equal(project.trace(), '+base -base');
    assert.ok(!isAlive(Number(pid)));
  });

  it('gives up a start that hangs when its terminal goes away', async (test) => {
    const { project, up } = setUp(test);
    project.traced('base');
    project.script('stuck', 'depend() { need base; }\nstart() { echo waiting; sleep 600; }');
    project.enable('default', 'stuck');
    const running = up();
    await running.shows(/waiting/);
    running.child.kill('SIGHUP');
    assert.equal((await running.done).status, 0);
    assert.equal(project.trace(), '+base -base');
  });

  it('ends when a failed release has left nothing running', async (test) => {
    const { project, up } = setUp(test);
    rmSync(project.path('init.d'), { recursive: true, force: true });
    project.write('Procfile', 'release: exit 3\nweb: sleep 300\n');
    const { status, stderr } = await up().done;
    assert.equal(status, 1);
    assert.match(stderr, /Failed: release, web.*nothing is running/);
  });

  it('fails when a critical service does', async (test) => {
    const { project, up } = setUp(test);
    project.traced('base');
    project.unit('migrate', 'critical: yes\nneed: base\nstart check: done\nprogram: exit 3');
    project.enable('default', 'migrate');
    const { status, output } = await up().done;
    assert.equal(status, 1);
    assert.match(output, /migrate is critical and has failed/);
    assert.doesNotMatch(output, /is up/);
    assert.equal(project.trace(), '+base -base');
  });

  const endings = {
    SIGQUIT: [({ child }) => child.kill('SIGQUIT'), 0],
    'SIGSEGV to its group': [({ child }) => process.kill(-child.pid, 'SIGSEGV')],
    'a real-time signal': [({ child }) => process.kill(child.pid, 40), 0],
    'a reader that goes away': [({ child }) => child.stdout.destroy(), 0],
    'a crash of its own': [
      ({ child: { pid } }) =>
        process.kill(parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')), 'SIGKILL'),
      1,
    ],
  };
  for (const [name, [end, expected]] of Object.entries(endings))
    it(`stops its services after ${name}`, async (test) => {
      const { project, up } = setUp(test);
      project.traced('base');
      project.unit('app', talker('exit'));
      project.enable('default', 'app');
      const running = up();
      const [, pid] = await running.shows(/pid (\d+)/);
      await running.shows(/is up/);
      end(running);
      const { status } = await running.done;
      if (expected !== undefined) assert.equal(status, expected);
      assert.equal(project.trace(), '+base -base');
      assert.ok(!isAlive(Number(pid)));
    });

  it('kills a daemon whose stop has failed', async (test) => {
    const { project, up } = setUp(test);
    project.unit('app', 'supervise: yes\nstop program: exit 1\nprogram: echo "pid $$"; exec sleep 300');
    project.enable('default', 'app');
    const running = up();
    const [, pid] = await running.shows(/pid (\d+)/);
    await running.shows(/is up/);
    running.pressCtrlC();
    await running.done;
    assert.ok(!isAlive(Number(pid)));
    assert.equal((await project.service('app')).state, 'stopped');
  });

  it('starts only what is named, and exits after unitrc down', async (test) => {
    const { project, up } = setUp(test);
    for (const name of ['base', 'other']) project.traced(name);
    project.traced('app', 'need base');
    project.write('app/Procfile', 'web: false');
    project.enable('default', 'other');
    assert.match((await up('ap').done).stderr, /`ap' does not exist.*app/);
    const running = up('app');
    await running.shows(/Up: app;/);
    await project.run('unitrc', 'down');
    assert.equal((await running.done).status, 0);
    assert.equal(project.trace(), '+base +app -app -base');
  });

  it('with -d returns, and fails if a service has', async (test) => {
    const { project, up } = setUp(test);
    for (const name of ['early', 'app', 'spare']) project.traced(name);
    project.enable('boot', 'early');
    project.enable('default', 'app');
    assert.equal((await up('-d').done).status, 0);
    assert.equal(project.trace(), '+early +app');
    project.write('fail-start-spare', '');
    const { status, output } = await up('-d', project.root, 'spare').done;
    assert.equal(status, 1);
    assert.match(output, /Failed: spare/);
    assert.doesNotMatch(output, /are up/);
    assert.equal(project.trace(), '+spare');
  });

  it('refuses a folder with no services and a runlevel that is not there, and leaves nothing behind', async (test) => {
    const project = new Project(test);
    const empty = await project.run('unitrc', 'up', project.path('conf.d'));
    assert.deepEqual([empty.status, /has no init\.d/.test(empty.stderr)], [1, true]);
    const unknown = await project.run('unitrc', 'up', '-r', 'nowhere');
    assert.deepEqual([unknown.status, /nowhere: not a runlevel/.test(unknown.stderr)], [1, true]);
    assert.ok(!existsSync(project.path('conf.d/.rc')) && !existsSync(project.path('.rc')));
  });
});
