import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { eventually, isAlive } from '../support/run';

/** `up` runs it as a terminal would: in a process group of its own, and with no RC_ROOT. */
function setUp(test) {
  const launched = [];
  // Before the project's own clearing up.
  test.after(() => launched.forEach(({ child }) => child.kill('SIGKILL')));
  const project = new Project(test);
  const up = (...args) => {
    const running = project.launch('unitrc', ['up', ...args], { detached: true, env: { RC_ROOT: undefined } });
    launched.push(running);
    return {
      ...running,
      shows: (pattern) => eventually(() => pattern.exec(running.seen.output)),
      pressCtrlC: () => process.kill(-running.child.pid, 'SIGINT'),
    };
  };
  return { project, up };
}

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

  it('refuses a folder with no services and a runlevel that is not there, and leaves nothing behind', async (test) => {
    const project = new Project(test);
    const empty = await project.run('unitrc', 'up', project.path('conf.d'));
    assert.deepEqual([empty.status, /has no init\.d/.test(empty.stderr)], [1, true]);
    const unknown = await project.run('unitrc', 'up', '-r', 'nowhere');
    assert.deepEqual([unknown.status, /nowhere: not a runlevel/.test(unknown.stderr)], [1, true]);
    assert.ok(!existsSync(project.path('conf.d/.rc')) && !existsSync(project.path('.rc')));
  });
});
