import assert from 'node:assert/strict';
import { it } from 'node:test';
import { openrcSchedule } from '../../../src/process/stop-definition';

it('gives the last signal of a schedule time to take effect', () => {
  for (const text of ['0', 'TERM/0', 'TERM/30/KILL', 'TERM/30/KILL/0'])
    assert.deepEqual(openrcSchedule(text, 15).at(-1), { waitMs: 5000 }, text);
  assert.deepEqual(openrcSchedule('2', 15), [{ signal: 15 }, { waitMs: 2000 }]);
});
