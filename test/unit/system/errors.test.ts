import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pollUntil } from '../../../src/system/clock';
import { ifPermitted, ifPresent, readOptional } from '../../../src/system/files';
import { FakeClock } from '../../support/fake-clock';

const failing = (code) => () => {
  throw Object.assign(new Error('the cause'), { code });
};

test('only a file that is not there reads as absent', () => {
  for (const code of ['ENOENT', 'ENOTDIR', 'ESRCH']) assert.equal(ifPresent('/file', failing(code)), undefined);
  for (const code of ['EIO', 'ENOMEM', 'EMFILE'])
    for (const read of [ifPresent, ifPermitted])
      assert.throws(() => read('/proc/1/stat', failing(code)), {
        code,
        message: 'cannot read /proc/1/stat: the cause',
      });
  assert.throws(() => readOptional('/proc/self/mem'), { code: 'EIO' });
});

test("a forbidden file is an error, unless it is a process's or the caller expects that", () => {
  assert.throws(() => ifPresent('/file', failing('EACCES')), { code: 'EACCES' });
  assert.equal(ifPresent('/proc/1/environ', failing('EACCES')), undefined);
  assert.equal(ifPermitted('/file', failing('EACCES')), undefined);
});

test('a poll outlasts a brief error, and throws one that lasts or that came at its last look', async () => {
  for (const [limitMs, errorMs, expected] of [
    [Infinity, 1000, true],
    [Infinity, Infinity, 'EIO'],
    [500, 1000, 'EIO'],
  ]) {
    const clock = new FakeClock();
    const outcome = pollUntil(clock, limitMs, () => clock.now() >= errorMs || failing('EIO')()).catch(
      ({ code }) => code,
    );
    await clock.advance(10_000);
    assert.equal(await outcome, expected);
  }
});
