import assert from 'node:assert/strict';
import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { Project } from '../support/project';

const listed = async (project) =>
  [...(await project.run('rc-status', 'default')).stdout.matchAll(/^ (\S+)/gm)].map(([, name]) => name).join(' ');

test('the order that rc-status shows follows every change of a file', async (t) => {
  const project = new Project(t);
  project.write('later', '');
  project.write('rules/first', '');
  project.script(
    'a',
    'depend() { config "$RC_ROOT/later" "$RC_ROOT/rules"; after $(cat "$RC_ROOT"/later "$RC_ROOT"/rules/*); }',
  );
  for (const name of ['b', 'c']) project.script(name, '');
  symlinkSync('c', project.path('init.d/c.1'));
  project.enable('default', 'a', 'b', 'c.1', 'c.2');

  const steps = [
    ['at first', () => {}, 'a b c.1'],
    ['a watched file', () => project.write('later', 'b\n'), 'b a c.1'],
    ['a file in a watched folder', () => project.write('rules/first', 'c.1\n'), 'b c.1 a'],
    ['new settings', () => project.write('conf.d/b', 'rc_after=c.1\n'), 'c.1 b a'],
    ['changed settings', () => project.write('conf.d/b', 'rc_after=\n'), 'b c.1 a'],
    ['a renamed link', () => renameSync(project.path('init.d/c.1'), project.path('init.d/c.2')), 'b a c.2'],
    ['the script behind a link', () => project.script('c', 'depend() { before b; }'), 'c.2 b a'],
    ['a removed script', () => rmSync(project.path('init.d/b')), 'a c.2'],
    ['a damaged outline', () => project.write('.rc/deptree.json', '{"services": 1'), 'a c.2'],
  ];
  for (const [change, make, order] of steps) {
    make();
    assert.equal(await listed(project), order, change);
    await project.run('rc-update', '-u');
    assert.equal(await listed(project), order, `${change}, once published`);
  }
});
