import assert from 'node:assert/strict';
import { constants } from 'node:os';
import { test } from 'node:test';
import * as scalars from '../../../src/formats/scalars';
import { suggest } from '../../../src/formats/suggest';
import { UserError } from '../../../src/model/errors';
import { isYes, parseBoolean } from '../../../src/model/yes-no';
import { forAll } from '../../support/property';

const { parseDuration, parseInteger, parseOctal, parseSignal, quote, signalName } = scalars;

function refusesAll(parse, texts) {
  for (const text of texts) assert.throws(() => parse(text), UserError, text);
}

test('durations take units, decimals and a bare unit', () => {
  const texts = ['5', '1.5sec', '.5s', '128ms', '2 min', '1H', '0', '0.0001'];
  assert.deepEqual(
    texts.map((text) => parseDuration(text)),
    [5000, 1500, 500, 128, 120_000, 3_600_000, 0, 1],
  );
  assert.equal(parseDuration('250', 'ms'), 250);
  assert.equal(parseDuration('1 day 2 minutes'), 86_520_000);
  refusesAll(parseDuration, [
    '',
    '-1',
    '1,5',
    '1e3',
    'sec',
    '5 years',
    '1min 30',
    '1.5.5s',
    '1constructor',
    '9'.repeat(400),
  ]);
});

test('a duration survives being written in any unit', () => {
  forAll(300, (random) => {
    const ms = random.int(0, 10_000_000);
    const [unit, size] = random.pick([
      ['ms', 1],
      ['', 1000],
      ['sec', 1000],
      ['min', 60_000],
      ['hour', 3_600_000],
    ]);
    assert.equal(parseDuration(`${(ms / size).toFixed(9)}${unit}`), ms);
  });
});

test('noise gives a whole number or a UserError', () => {
  forAll(2000, (random) => {
    const text = random.text(['0', '7', '99', '.', '-', '+', ' ', 'ms', 'h', 'e', 'SIG', 'RTMIN', 'HUP', '\n'], 4);
    const parse = random.pick([parseDuration, parseSignal, parseOctal, (each) => parseInteger(each, 0, 100)]);
    try {
      const value = parse(text);
      assert.ok(Number.isSafeInteger(value) && value >= 0);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  });
});

test('booleans', () => {
  assert.deepEqual(['YES', 'y', '1', 'Off', 'false', 'maybe'].map(parseBoolean), [
    true,
    true,
    true,
    false,
    false,
    undefined,
  ]);
  assert.deepEqual(['On', 'no', '', undefined].map(isYes), [true, false, false, false]);
});

test("signals have the system's numbers, and their names read back", () => {
  for (const [name, number] of Object.entries(constants.signals)) assert.equal(parseSignal(name), number, name);
  for (let signal = 0; signal <= 64; signal++) assert.equal(parseSignal(signalName(signal)), signal);
  assert.deepEqual(['term', '0', 'RTMIN+3', 'SIGRTMAX-1'].map(parseSignal), [15, 0, 37, 63]);
  assert.deepEqual([15, 6, 17, 29].map(signalName), ['SIGTERM', 'SIGABRT', 'SIGCHLD', 'SIGIO']);
  assert.throws(() => parseSignal('TREM'), /did you mean TERM\?/);
  refusesAll(parseSignal, ['', 'SIG', '65', '-9', 'RTMIN+31', 'RTMIN-1']);
});

test('octal and decimal numbers', () => {
  assert.deepEqual(['0027', '27', '0o644', '1777'].map(parseOctal), [0o27, 0o27, 0o644, 0o1777]);
  refusesAll(parseOctal, ['', '8', '17777', '-1']);
  assert.deepEqual(
    ['010', '-20', '+5', '-0'].map((text) => parseInteger(text, -20, 19)),
    [10, -20, 5, 0],
  );
  refusesAll((text) => parseInteger(text, -20, 19), ['', '20', '-21', '1.0', '0x1']);
});

test('quoted text cannot steer a terminal or flood it', () => {
  assert.equal(quote('a\x1b[2J\nb'), "'a\\u001b[2J\\nb'");
  assert.equal(quote('x'.repeat(1000)).length, 62);
});

test('a suggestion is near, or there is none', () => {
  const words = ['progam', 'PORGRAM', 'usr', 'banana', 'x', ''];
  assert.deepEqual(
    words.map((word) => suggest(word, ['use', 'user', 'program', 'y'])),
    ['program', 'program', 'user', undefined, undefined, undefined],
  );
});
