import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';

it("a project does not start a machine's service, even by name", async (t) => {
  const project = new Project(t);
  project.traced('disks', 'keyword -prefix');
  for (const words of [['start'], ['--nodeps', 'restart']]) {
    const { status, stderr } = await project.run('rc-service', 'disks', ...words);
    assert.equal(status, 1);
    assert.match(stderr, /disks is for a whole machine/);
  }
  assert.equal(project.trace(), '');
});

it("a project takes the machine's network and file systems as given, and nothing else", async (t) => {
  const project = new Project(t);
  project.traced('app', 'need net localmount');
  project.traced('other', 'need dbus');
  assert.equal((await project.run('rc-service', 'app', 'start')).status, 0);
  assert.match((await project.run('rc-service', 'other', 'start')).stderr, /other needs service\(s\) dbus/);
  assert.equal(project.trace(), '+app');
});
