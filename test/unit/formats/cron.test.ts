import assert from 'node:assert/strict';
import { test } from 'node:test';
import { nextCronTime } from '../../../src/formats/cron';
import { parseTimeZone } from '../../../src/formats/time-zone';

/** The next runs, in UTC. */
function runs(expression, from, count, tz = 'UTC') {
  let wall = Date.parse(`${from}Z`);
  return Array.from({ length: count }, () => {
    wall = nextCronTime(expression, wall, parseTimeZone(tz));
    return new Date(wall).toISOString().slice(5, 16);
  }).join(' ');
}

test('a day field that begins with * narrows the other, and any other widens it', () => {
  const days = (expression) => runs(expression, '2026-01-01T12:00', 3).replaceAll('T00:00', '');
  assert.equal(days('0 0 8-14 * */7'), '01-11 02-08 03-08');
  assert.equal(days('0 0 */2 * mon'), '01-05 01-19 02-09');
  assert.equal(days('0 0 1-31/2 * mon'), '01-03 01-05 01-07');
  assert.equal(days('0 0 13 * 5'), '01-02 01-09 01-13');
  assert.equal(days('0 0 * * 7'), '01-04 01-11 01-18');
  assert.equal(days('0 0 0 */10 * *'), '01-11 01-21 01-31');
  assert.equal(days('@weekly'), '01-04 01-11 01-18');
});

for (const tz of ['Europe/Berlin', 'CET-1CEST,M3.5.0,M10.5.0/3']) {
  test(`in ${tz}, a time of day that is skipped runs as the clocks change, once`, () => {
    const spring = (expression, count) => runs(expression, '2026-03-28T23:30', count, tz);
    assert.equal(spring('0 2,14 * * *', 2), '03-29T01:00 03-29T12:00');
    assert.equal(spring('0,30 2 * * *', 2), '03-29T01:00 03-30T00:00');
    assert.equal(spring('15,45 1-3 * * *', 4), '03-29T00:15 03-29T00:45 03-29T01:00 03-29T01:15');
    assert.equal(spring('0 2,3 * * *', 2), '03-29T01:00 03-30T00:00');
    assert.equal(spring('*/30 2 * * *', 1), '03-30T00:00');
    assert.equal(spring('0 */2 * * *', 1), '03-29T02:00');
  });

  test(`in ${tz}, a time that is repeated runs once, unless the job keeps a pace`, () => {
    const autumn = (expression, count) => runs(expression, '2026-10-24T23:50', count, tz);
    assert.equal(autumn('0,30 2 * * *', 3), '10-25T00:00 10-25T00:30 10-26T01:00');
    assert.equal(autumn('*/30 2 25 10 *', 4), '10-25T00:00 10-25T00:30 10-25T01:00 10-25T01:30');
    assert.equal(autumn('0 */2 * * *', 3), '10-25T00:00 10-25T01:00 10-25T03:00');
    assert.equal(runs('30 2 * * *', '2026-10-25T01:10', 1, tz), '10-26T01:30');
    assert.equal(nextCronTime('* 2 25-31 3 */7', Date.UTC(2026, 0), parseTimeZone(tz)), undefined);
  });
}

test('a rule gives the offsets of the zone that it describes', () => {
  for (const [rule, name] of [
    ['JST-9', 'Asia/Tokyo'],
    ['<+0545>-5:45', 'Asia/Kathmandu'],
    ['NST3:30NDT,M3.2.0,M11.1.0', 'America/St_Johns'],
    ['<+1030>-10:30<+11>-11,M10.1.0,M4.1.0', 'Australia/Lord_Howe'],
  ])
    for (let wall = Date.UTC(2024, 0); wall < Date.UTC(2025, 0); wall += 5.5 * 3_600_000)
      assert.equal(parseTimeZone(rule)(wall), parseTimeZone(name)(wall), `${rule} at ${wall}`);
  for (const text of ['Asia/Tokio', 'CET-1CEST', 'CET-1CEST,J80,J300']) assert.equal(parseTimeZone(text), undefined);
});
