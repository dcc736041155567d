import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';

const CALL = 'IN_BACKGROUND=true rc-service "$RC_SVCNAME" start';
const WAYS = {
  'from inside its start': CALL,
  'while its start waits for that': `(${CALL} &); until service_started; do sleep 0.05; done`,
};

for (const [way, text] of Object.entries(WAYS)) {
  it(`a service that has marked itself inactive may be called back ${way}`, async (t) => {
    const project = new Project(t);
    project.write('rc.conf', 'rc_start_timeout=15\n');
    project.script('link', `start() {\n! yesno "$IN_BACKGROUND" || return 0\nmark_service_inactive\n${text}\n}`);
    project.traced('app', 'need link');
    const { status, output } = await project.run('rc-service', 'app', 'start');
    assert.deepEqual([status, project.trace()], [0, '+app'], output);
  });
}
