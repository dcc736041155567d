import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { SocketTable } from '../../../../src/supervisor/sockets/socket-table';
import { close } from '../../../../src/system/descriptors';
import { Project } from '../../../support/project';
import { needs } from '../../../support/requirements';

function tableWith(t, protocol) {
  const held = new Map();
  const holder = { resume() {}, keep: (name, fd) => held.set(name, fd), drop: (name) => close(held.get(name)) };
  const table = new SocketTable({ kind: 'system', secret: new Project(t).path('private') }, holder, () => {});
  const listeners = [{ address: { protocol, path: `@socket-table-${process.pid}` } }];
  return { table, request: { service: 'web', group: 'web', listeners } };
}

test('a Unix socket that its daemon has shut down is replaced, and no other is', needs('perl'), (t) => {
  for (const protocol of ['unix', 'unixgram', 'unixpacket']) {
    const { table, request } = tableWith(t, protocol);
    const [first] = table.open(request, true);
    assert.equal(table.open(request, false)[0], first);
    assert.equal(spawnSync('perl', ['-e', 'shutdown STDIN, 2 or die'], { stdio: [first.fd] }).status, 0);
    assert.notEqual(table.open(request, false)[0], first);
    table.release(() => true);
  }
});

test('an address that was just closed is bound again, though a child still has a copy of its socket', (t) => {
  const { table, request } = tableWith(t, 'unix');
  const [first] = table.open(request, true);
  spawn('sleep', ['0.05'], { stdio: [first.fd] });
  table.release(() => true);
  assert.notEqual(table.open(request, true)[0].name, first.name);
  table.release(() => true);
});
