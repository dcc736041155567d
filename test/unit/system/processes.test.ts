import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { it } from 'node:test';
import { NO_CHANNELS } from '../../../src/model/launch';
import { markedSince } from '../../../src/system/marks';
import { SIGNAL, killTree, signalProcess } from '../../../src/system/process-handle';
import {
  commandLineOf,
  environmentOf,
  identify,
  inspect,
  isAlive,
  membersOfGroup,
  ticksSinceBoot,
  uidsOf,
} from '../../../src/system/processes';
import { spawnSimple } from '../../../src/system/spawn';
import { Project } from '../../support/project';
import { eventually } from '../../support/run';

function sleeper(test, program = '/bin/sleep') {
  const child = spawnSimple({ program, argv: ['sleep', '300'], env: {} });
  const id = identify(child.pid);
  const kill = () => signalProcess(id, SIGNAL.KILL);
  test.after(() => (kill(), child.exited()));
  return { id, kill, child };
}

it('a zombie and a reused pid are not alive, and an odd name misleads nothing', async (test) => {
  const project = new Project(test);
  symlinkSync('/bin/sleep', project.path('a) Z 1 (\u00e9'));
  const [live, oddlyNamed, zombie, reaped] = [undefined, project.path('a) Z 1 (\u00e9'), undefined, undefined].map(
    (program) => sleeper(test, program),
  );
  zombie.kill();
  reaped.kill();
  await reaped.child.exited();
  await eventually(() => inspect(zombie.id.pid).isZombie);
  const reused = { ...live.id, startTime: live.id.startTime - 1 };
  assert.deepEqual([live.id, zombie.id, oddlyNamed.id, reaped.id, reused].filter(isAlive), [live.id, oddlyNamed.id]);
});

it('counts ticks on the clock that start times are on', (test) => {
  const before = ticksSinceBoot();
  const { startTime } = sleeper(test).id;
  const after = ticksSinceBoot();
  assert.ok(before <= startTime && startTime <= after, `${before} <= ${startTime} <= ${after}`);
});

/** Runs a script that goes on while its folder and this process exist. */
function restless(test, step) {
  const project = new Project(test);
  project.write('step', `#!/bin/sh\n[ -e "$0" -a -e /proc/${process.pid} ] || exit\n${step}\n`);
  const env = { RC_SVCNAME: 'restless', RC_ROOT: project.root };
  const child = spawnSimple({ program: project.path('step'), argv: ['step'], env, channels: NO_CHANNELS });
  test.after(() => child.exited());
  return { id: identify(child.pid), selector: { RC_ROOT: project.root } };
}

it('a process that is often in an exec always shows its environment and its command line', async (test) => {
  const { pid } = restless(test, 'exec "$0"').id;
  // For a moment after the spawn has returned, it still shows our memory.
  await eventually(() => commandLineOf(pid)[0] === '/bin/sh');
  for (let look = 0; look < 2000; look++) {
    assert.ok(environmentOf(pid).includes('RC_SVCNAME=restless'));
    assert.equal(commandLineOf(pid)[0], '/bin/sh');
  }
});

it('a process with no environment shows none', (test) => {
  assert.deepEqual(environmentOf(sleeper(test).id.pid), []);
});

it("a service's process is found though it keeps handing over to a child", async (test) => {
  const { id, selector } = restless(test, '"$0" &');
  await eventually(() => !isAlive(id));
  for (let look = 0; look < 30; look++) assert.notDeepEqual(markedSince({ selector }, 'restless', id.startTime), []);
});

it('killTree leaves no child of a process that forks all the time', async (t) => {
  for (let round = 0; round < 20; round++) {
    const argv = ['sh', '-c', 'while :; do /bin/sleep 30 & kill $last; last=$!; done'];
    const { pid } = spawnSimple({ program: '/bin/sh', argv, env: {}, newSession: true, channels: NO_CHANNELS });
    const top = identify(pid);
    t.after(() => killTree(top));
    await eventually(() => membersOfGroup(pid).length > 1);
    killTree(top);
    await eventually(() => membersOfGroup(pid).length === 0);
  }
});

it("takes no part of a process's name for a line of its status", async (test) => {
  const name = 'a\rUid: 77 77';
  const program = new Project(test).path(name);
  symlinkSync('/bin/sleep', program);
  const { pid } = sleeper(test, program).id;
  await eventually(() => inspect(pid).name === name);
  assert.equal(uidsOf(pid).effective, process.geteuid());
});
