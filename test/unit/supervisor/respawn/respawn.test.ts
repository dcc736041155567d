import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DEFAULT_RESPAWN } from '../../../../src/model/supervision';
import { judgeExit } from '../../../../src/supervisor/respawn/respawn';

/** The delays before each respawn of a daemon that always lives this long, and why they ended. */
function fate(settings, lifeMs, most = 50) {
  const delays = [];
  for (let now = lifeMs, times = []; delays.length < most;) {
    const verdict = judgeExit({ ...DEFAULT_RESPAWN, ...settings }, times, now);
    if ('giveUp' in verdict) return { delays, giveUp: verdict.giveUp };
    delays.push(verdict.delayMs);
    times = verdict.times;
    now += verdict.delayMs + lifeMs;
  }
  return { delays };
}

test('by default, a daemon that cannot run is given up after ten growing delays', () => {
  assert.deepEqual(fate({}, 0), {
    delays: [0, 128, 256, 384, 512, 640, 768, 896, 1024, 1152],
    giveUp: 'respawned 10 times in 12 s',
  });
});

test('respawns older than the period count for neither the limit nor the back-off', () => {
  assert.deepEqual(fate({ max: 1, delayMs: 5 }, 12_000, 3), { delays: [5, 5, 5] });
  assert.deepEqual(fate({ max: 1 }, 11_999), { delays: [0], giveUp: 'respawned 1 time in 12 s' });
});

test("a period of 0 is the service's whole life", () => {
  assert.deepEqual(fate({ max: 2, periodMs: 0 }, 1e9), { delays: [0, 128], giveUp: 'respawned 2 times' });
});

test('the cap bounds the back-off, but never shortens the delay that was asked for', () => {
  const endless = { max: 0, periodMs: 0, stepMs: 100, capMs: 250 };
  assert.deepEqual(fate({ ...endless, delayMs: 10 }, 0, 5).delays, [10, 110, 210, 250, 250]);
  assert.deepEqual(fate({ ...endless, delayMs: 900 }, 0, 2).delays, [900, 900]);
});

test('what is remembered is bounded with no limit, and enough for a large one', () => {
  const many = Array.from({ length: 5000 }, (_, index) => index);
  assert.equal(judgeExit({ ...DEFAULT_RESPAWN, max: 0, periodMs: 0 }, many, 6000).times.length, 1000);
  assert.equal(fate({ max: 1500, periodMs: 0 }, 0, 2000).delays.length, 1500);
});
