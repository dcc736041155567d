import assert from 'node:assert/strict';
import { test } from 'node:test';
import { signalName } from '../../../src/formats/scalars';
import { parseStopSchedule } from '../../../src/formats/stop-schedule';
import { UserError } from '../../../src/model/errors';
import { forAll } from '../../support/property';

const DIALECTS = ['openrc', 'dpkg'];

test('a bare timeout ends in KILL only for dpkg', () => {
  assert.deepEqual(parseStopSchedule('5', 1, 'openrc'), [{ signal: 1 }, { waitMs: 5000 }]);
  assert.deepEqual(parseStopSchedule('0', 1, 'dpkg'), [{ signal: 1 }, { waitMs: 0 }, { signal: 9 }, { waitMs: 0 }]);
});

test('a last forever waits without limit for OpenRC, and is an error for dpkg', () => {
  assert.deepEqual(parseStopSchedule('TERM/forever', 1, 'openrc'), [
    { signal: 15 },
    { forever: true },
    { waitMs: 1000 },
  ]);
  assert.throws(() => parseStopSchedule('TERM/forever', 1, 'dpkg'), /nothing to repeat/);
});

test('both dialects refuse what is not a schedule', () => {
  for (const dialect of DIALECTS) {
    for (const text of ['', 'TERM', '-15', 'forever', 'TERM/', 'TERM//1', 'NOPE/1', 'TERM/1x', 'forever/1/forever/1']) {
      assert.throws(() => parseStopSchedule(text, 15, dialect), /is not a retry schedule/, text);
    }
  }
});

test('a schedule reads back, however its signals are spelled', () => {
  forAll(300, (random) => {
    const items = Array.from({ length: random.int(1, 4) }, () => [
      { signal: random.int(1, 31) },
      { waitMs: random.int(1, 60) * 1000 },
    ]).flat();
    if (random.chance(0.3)) items.splice(random.int(0, items.length - 1), 0, { forever: true });
    const words = items.map(({ signal, waitMs }) => {
      if (!signal) return waitMs ? waitMs / 1000 : 'forever';
      const name = signalName(signal);
      return random.pick([name, name.slice(3), `-${name.slice(3)}`, `-${signal}`]);
    });
    assert.deepEqual(parseStopSchedule(words.join('/'), 15, random.pick(DIALECTS)), items);
  });
});

test('noise gives a UserError, or a schedule that cannot spin', () => {
  forAll(2000, (random) => {
    const text = random.text(['TERM/', 'forever/', '0/', '5', '0', 'KILL', 'forever', '-', '/', '.', ' '], 5);
    try {
      const items = parseStopSchedule(text, 15, random.pick(DIALECTS));
      const foreverAt = items.findIndex((item) => item.forever);
      assert.ok(foreverAt < 0 || items.slice(foreverAt).some((item) => item.waitMs > 0));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  });
});
