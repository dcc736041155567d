import assert from 'node:assert/strict';
import { test } from 'node:test';
import { recoveryMsOf, withEndedRun } from '../../../src/model/crash-loop';

/** How many seconds the next run must last, after runs of these many seconds. */
function recoveryAfter(runs, isClean = false) {
  return recoveryMsOf(runs.reduce((short, seconds) => withEndedRun(short, seconds * 1000, isClean), [])) / 1000;
}

test('one crash is no loop, nor are crashes that are far apart', () => {
  for (const runs of [[], [1], [86_400, 1], [100, 100], [1, 1, 700], [700, 700, 700]])
    assert.equal(recoveryAfter(runs), 0, String(runs));
});

test('a loop lasts until a run is twice as long as those before it', () => {
  assert.equal(recoveryAfter([0, 0]), 5);
  assert.equal(recoveryAfter([500, 2, 4]), 8);
  assert.equal(recoveryAfter([2, 2, 20]), 40);
  assert.equal(recoveryAfter([310, 300, 305]), 620);
});

test('a crash after a recovery begins anew', () => {
  assert.equal(recoveryAfter([2, 2, 60]), 0);
});

test('clean exits make a loop only if they come quickly', () => {
  assert.equal(recoveryAfter([60, 60, 60], true), 0);
  assert.equal(recoveryAfter([2, 2], true), 5);
});
