import assert from 'node:assert/strict';
import { it } from 'node:test';
import { callTables } from '../../../scripts/write-call-tables';
import { callNumbers, callsIn, errorNumber, familyNumber, isCallName } from '../../../src/sandbox/call-names';
import * as tables from '../../../src/sandbox/call-tables';
import { needs } from '../../support/requirements';

const HEADERS = ['/usr/aarch64-linux-gnu/include/asm/unistd.h', '/usr/arm-linux-gnueabihf/include/asm/unistd.h'];

it("has systemd's groups and the numbers of the kernel's headers", needs('systemd-analyze', 'cpp', ...HEADERS), () => {
  for (const [name, table] of Object.entries(callTables()))
    assert.deepEqual(tables[name], table, `${name} is out of date: run scripts/write-call-tables.ts`);
});

it('numbers the calls of each ABI', () => {
  const numbersOf = (call) => ['x86-64', 'x32', 'x86', 'arm64', 'arm'].map((abi) => callNumbers(abi).get(call));
  assert.deepEqual(numbersOf('mount'), [165, 0x40000000 + 165, 21, 40, 21]);
  assert.deepEqual(numbersOf('ptrace'), [101, 0x40000000 + 521, 26, 117, 26]);
  assert.deepEqual(numbersOf('fchmodat2'), [452, 0x40000000 + 452, 452, 452, 452]);
  assert.deepEqual(numbersOf('newfstatat'), [262, 0x40000000 + 262, undefined, 79, undefined]);
  assert.deepEqual(numbersOf('set_tls'), [undefined, undefined, undefined, undefined, 0xf0005]);
});

it('knows names, and no others', () => {
  assert.ok(callsIn('@privileged').includes('init_module'));
  assert.deepEqual(['@mount', 'mmap2', 's390_sthyi', 'mseal'].filter(isCallName).length, 4);
  assert.deepEqual(['@mounts', '@', '', '0', 'constructor'].filter(isCallName), []);
  assert.deepEqual(['EUCLEAN', 'EWOULDBLOCK', '4095', '4096', 'EBAD'].map(errorNumber), [
    117,
    11,
    4095,
    undefined,
    undefined,
  ]);
  assert.deepEqual(['AF_LOCAL', 'AF_INET6', 'AF_VSOCK', 'AF_MAX'].map(familyNumber), [1, 10, 40, undefined]);
});
