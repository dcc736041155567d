import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';

for (const [command, status] of [
  ['rc-service net restart', 0],
  ['unitrc restart net', 1],
] as const)
  it(`${command} names the dependents that do not come back, and exits ${status}`, async (test) => {
    const project = new Project(test);
    project.traced('net');
    project.traced('db', 'need net');
    project.traced('web', 'need db');
    const restart = () => project.run(...command.split(' '));
    await project.run('rc-service', 'web', 'start');
    assert.equal((await restart()).status, 0);
    project.write('fail-start-db', '');
    const result = await restart();
    assert.match(result.stderr, /ERROR: web, db did not come back after the restart of net\n$/);
    assert.equal(result.status, status);
  });
