import assert from 'node:assert/strict';
import { it } from 'node:test';
import { watchSupervisor } from '../../../src/control/watchdog';
import { identify } from '../../../src/system/processes';
import { FakeClock } from '../../support/fake-clock';
import { Project } from '../../support/project';
import { isAlive } from '../../support/run';

it('a supervisor that answers pings may take any time, and one that does not is killed', async (t) => {
  const project = new Project(t);
  const { child, done } = project.launch('sleep', ['300']);
  t.after(() => child.kill());
  project.write('supervisor', `${child.pid} ${identify(child.pid).startTime}\n`);
  const clock = new FakeClock();
  let [answers, isHung] = [0, false];
  const line = { answers: () => answers, isWaiting: () => true, ping: () => isHung || answers++ };
  t.after(watchSupervisor({ run: project.root }, clock, line));
  await clock.advance(600_000);
  assert.ok(answers > 100 && isAlive(child.pid));
  isHung = true;
  await clock.advance(32_000);
  assert.equal((await done).signal, 'SIGKILL');
});
