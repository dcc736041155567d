import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { test } from 'node:test';
import { SocketTable } from '../../../../src/supervisor/sockets/socket-table';
import { close } from '../../../../src/system/descriptors';
import { Project } from '../../../support/project';

test('an address that was just closed is bound again, though a child still has a copy of its socket', (t) => {
  const held = new Map();
  const holder = { resume() {}, keep: (name, fd) => held.set(name, fd), drop: (name) => close(held.get(name)) };
  const table = new SocketTable({ kind: 'system', secret: new Project(t).path('private') }, holder, () => {});
  const listeners = [{ address: { protocol: 'unix', path: `@socket-table-${process.pid}` } }];
  const request = { service: 'web', group: 'web', listeners };
  const [first] = table.open(request, true);
  spawn('sleep', ['0.05'], { stdio: [first.fd] });
  table.release(() => true);
  assert.notEqual(table.open(request, true)[0].name, first.name);
  table.release(() => true);
});
