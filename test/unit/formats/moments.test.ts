import assert from 'node:assert/strict';
import { it } from 'node:test';
import { parseMoment } from '../../../src/formats/moments';

process.env.TZ = 'Europe/Berlin';
// The day before had 23 hours.
const NOW = Date.parse('2026-03-30T01:30+02:00');

it('a moment is a duration ago, a day, the last occurrence of a time, or a date', () => {
  for (const [text, meant] of [
    ['now', '2026-03-30T01:30+02:00'],
    ['10min', '2026-03-30T01:20+02:00'],
    ['1h ago', '2026-03-30T00:30+02:00'],
    ['today', '2026-03-30T00:00+02:00'],
    ['today 23:00', '2026-03-30T23:00+02:00'],
    ['yesterday', '2026-03-29T00:00+01:00'],
    [' Yesterday 1:15 ', '2026-03-29T01:15+01:00'],
    ['0:05', '2026-03-30T00:05+02:00'],
    ['01:30', '2026-03-30T01:30+02:00'],
    ['01:30:01', '2026-03-29T01:30:01+01:00'],
    ['23:50', '2026-03-29T23:50+02:00'],
    ['2026-01-31', '2026-01-31T00:00+01:00'],
    ['2026-01-31 14:30:05.123', '2026-01-31T14:30:05.123+01:00'],
    ['2026-01-31T14:30', '2026-01-31T14:30+01:00'],
    ['2026-01-31T14:30:00Z', '2026-01-31T14:30Z'],
    ['2026-01-31 14:30 -0500', '2026-01-31T14:30-05:00'],
  ])
    assert.equal(new Date(parseMoment(text, NOW)).toISOString(), new Date(meant).toISOString(), text);
});

it('a moment that does not exist is refused', () => {
  for (const text of ['', 'teatime', '25:00', '12:60', '2026-02-30', '2026-13-01 10:00', 'yesterday noon', 'at 14:30'])
    assert.throws(() => parseMoment(text, NOW), /is not a time/, text);
});
