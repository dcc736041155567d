import assert from 'node:assert/strict';
import { closeSync, linkSync, mkdirSync, openSync, chmodSync, constants, unlinkSync } from 'node:fs';
import { it, mock } from 'node:test';
import { LIMIT_NAMES } from '../../../src/model/launch';
import { limitOf, limitsOf } from '../../../src/system/limits';
import { native } from '../../../src/system/native';
import { openPlace, withPlace } from '../../../src/system/safe-path';
import { spawn } from '../../../src/system/spawn';
import { Project } from '../../support/project';

const bash = (text, rest) => ({ program: '/bin/bash', argv: ['bash', '--norc', '-c', text], env: {}, ...rest });

it('passes on descriptors whose numbers cross', async (test) => {
  const project = new Project(test);
  const [a, b] = ['a', 'b'].map((name) => openSync(project.path(name), 'w'));
  const channels = { [a]: { kind: 'descriptor', fd: b }, [b]: { kind: 'descriptor', fd: a } };
  await (await spawn(bash(`echo to b >&${a}; echo to a >&${b}`, { channels }))).exited();
  [a, b].forEach(closeSync);
  assert.deepEqual([project.read('a'), project.read('b')], ['to a\n', 'to b\n']);
});

it('reports a failed exec whichever numbers the steps take', async () => {
  const channels = Object.fromEntries(Array.from({ length: 60 }, (_, fd) => [fd, { kind: 'file', path: '/dev/null' }]));
  await assert.rejects(spawn({ program: '/nowhere', argv: ['x'], env: {}, channels }), /run \/nowhere: No such file/);
});

it('gives a child its own descriptors and no others, when we hold hundreds', async (test) => {
  const project = new Project(test);
  const held = Array.from({ length: 300 }, () => openSync('/dev/null', 'r'));
  test.after(() => held.forEach(closeSync));
  const list = async (name) => {
    const channels = { 1: { kind: 'file', path: project.path(name) }, 5: { kind: 'descriptor', fd: held[100] } };
    await (await spawn(bash('ls /proc/$$/fd; :', { channels }))).exited();
    return project.read(name);
  };
  const lists = await Promise.all(Array.from({ length: 20 }, (_, index) => list(`list-${index}`)));
  assert.deepEqual(new Set(lists), new Set(['0\n1\n2\n5\n']));
  await assert.rejects(spawn(bash(':', { directory: '/nowhere' })), /folder \/nowhere: No such file/);
});

it('runs a script that has no #! line with 40,000 arguments', async (test) => {
  const project = new Project(test);
  project.write('plain', 'test $# = 40000');
  const child = await spawn({ program: project.path('plain'), argv: Array(40_001).fill('x'), env: {} });
  assert.deepEqual(await child.exited(), { status: 0 });
});

it("looks for a program in a relative folder of PATH from the launch's own folder", async (test) => {
  const project = new Project(test);
  mkdirSync(project.path('bin'));
  project.write('bin/tool', '#!/bin/sh\nexit 7');
  const child = await spawn({ program: 'tool', argv: ['tool'], env: { PATH: 'bin' }, directory: project.path('.') });
  assert.deepEqual(await child.exited(), { status: 7 });
});

it('reads the limits of a process of another group', async (test) => {
  const child = await spawn(bash('exec sleep 30', { credentials: { gid: 65534 } }));
  test.after(() => process.kill(child.pid, 'SIGKILL'));
  const own = LIMIT_NAMES.map((name) => limitOf(0, name));
  assert.deepEqual([limitsOf(child.pid), limitsOf(0)], [own, own]);
});

it('refuses a hard link that is taken away again just after it was opened', (test) => {
  const project = new Project(test);
  const planted = project.path('open/planted');
  project.write('precious', '');
  mkdirSync(project.path('open'));
  chmodSync(project.path('open'), 0o777);
  linkSync(project.path('precious'), planted);
  const { openAt } = native;
  withPlace(planted, (place) => {
    mock.method(native, 'openAt', (...args) => [openAt(...args), unlinkSync(planted)][0], { times: 1 });
    assert.throws(() => openPlace(place, planted, constants.O_WRONLY), /hard links/);
  });
});
