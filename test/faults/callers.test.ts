import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { seeded } from '../support/random';
import { Daemons, KINDS } from './daemons';

const NO_DEADLOCK = { timeout: 180_000 };

const wasCancelled = (output) => /ERROR: the start of \S+ was cancelled by a stop/.test(output);

it('50 callers mix start, stop and restart, and all succeed unless a stop cancels them', NO_DEADLOCK, async (test) => {
  const daemons = new Daemons(test).populate();
  const random = seeded(1);
  daemons.write('rc.conf', 'rc_parallel=YES\n');
  daemons.write('conf.d/supervised', 'rc_need=plain\n');
  daemons.write('conf.d/forking', 'rc_need=supervised\n');
  appendFileSync(daemons.path('init.d/plain'), 'start_pre() { rc-service unit-forking start; }\n');
  const results = await Promise.all(
    Array.from({ length: 50 }, () =>
      daemons.run('rc-service', random.pick(KINDS), random.pick(['start', 'stop', 'restart'])),
    ),
  );
  for (const { status, output } of results) assert.ok(status === 0 || wasCancelled(output), output);
  await daemons.verify(daemons.stored().map(({ name }) => name));
  await daemons.enter('empty');
});

it('50 callers of scripts that call one another all end', NO_DEADLOCK, async (test) => {
  const project = new Project(test);
  const random = seeded(2);
  const calls = { a: 'b start', b: 'a start', c: 'a restart', d: 'd restart' };
  for (const [name, call] of Object.entries(calls)) {
    const alone = (work) =>
      `mkdir "$RC_ROOT/in-${name}" || echo ${name} >>"$RC_ROOT/twice"; ${work}; rmdir "$RC_ROOT/in-${name}"`;
    project.script(name, `start() { ${alone(`rc-service ${call}`)}; }\nstop() { ${alone(':')}; }`);
  }
  const results = await Promise.all(
    Array.from({ length: 50 }, () =>
      project.run('rc-service', random.pick(Object.keys(calls)), random.pick(['start', 'stop', 'restart'])),
    ),
  );
  for (const { status, output } of results) assert.ok(status === 0 || wasCancelled(output), output);
  assert.equal(project.read('twice'), '');
});

for (const callers of [
  [
    ['rc-service', 'a', 'start'],
    ['rc-service', 'b', 'start'],
  ],
  [['openrc', 'default']],
]) {
  it(`of two scripts that wait for each other under ${callers[0][0]}, one gives way`, NO_DEADLOCK, async (test) => {
    const project = new Project(test);
    project.write('rc.conf', 'rc_parallel=YES\n');
    for (const [name, other] of ['ab', 'ba'])
      project.script(
        name,
        `start() { cd "$RC_ROOT"; : >${name}; until [ -e ${other} ]; do sleep 0.01; done; rc-service ${other} start; echo $? >>verdicts; }`,
      );
    project.enable('default', 'a', 'b');
    const results = await Promise.all(callers.map((words) => project.run(...words)));
    assert.equal(project.read('verdicts'), '1\n0\n');
    assert.match(results.map(({ output }) => output).join(''), /waiting for this very call/);
  });
}
