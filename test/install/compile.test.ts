import assert from 'node:assert/strict';
import { chmodSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { it } from 'node:test';
import { Compiler } from '../../src/install/compile';
import { Project } from '../support/project';

/** A compiler that has no static C library, and whose programs are empty. */
const DYNAMIC_ONLY = `#!/bin/sh
for word; do [ "$word" != -static ] || exit 1; done
: >"$word"
`;

it('leaves out rc-session where it would need a loader, which obeys LD_PRELOAD', (test) => {
  const { root } = new Project(test);
  const warn = test.mock.method(console, 'warn', () => {});
  writeFileSync(`${root}/cc`, DYNAMIC_ONLY);
  chmodSync(`${root}/cc`, 0o755);
  mkdirSync(`${root}/native`);
  writeFileSync(`${root}/native/session`, 'of an earlier build');
  new Compiler(`${root}/cc`).executables(`${root}/native`);
  const built = readdirSync(`${root}/native`);
  assert.ok(built.includes('command'));
  assert.ok(!built.includes('session'));
  assert.match(warn.mock.calls[0].arguments[0], /rc-session is left out/);
});
