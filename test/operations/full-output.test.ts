import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Project } from '../support/project';

test('a report fails if its disk is full, but not if its reader has gone; a start succeeds all the same', async (t) => {
  const project = new Project(t);
  project.unit('one', 'start check: done\ncommand: echo hello');
  assert.equal((await project.run('sh', '-c', 'unitrc start one >/dev/full')).status, 0);
  for (const report of ['metrics', '-C logs', 'history --json']) {
    const { status, stderr } = await project.run('sh', '-c', `unitrc ${report} >/dev/full`);
    assert.equal(status, 1, report);
    assert.match(stderr, /cannot write the output: No space left/);
  }
  assert.equal((await project.run('bash', '-o', 'pipefail', '-c', 'unitrc metrics | true')).status, 0);
});
