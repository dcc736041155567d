import assert from 'node:assert/strict';
import { it } from 'node:test';
import { resultOfExit } from '../../src/model/run-result';
import { decodeWaitStatus } from '../../src/system/spawn';

it('tells a core dump from a plain death by the same signal', () => {
  const results = [0x8b, 0x0b, 0x8000, 0].map((status) => resultOfExit(decodeWaitStatus(status)).result);
  assert.deepEqual(results, ['core-dump', 'signal', 'exit-code', 'success']);
});
