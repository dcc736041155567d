/** A converted timer comes at the times that systemd-analyze gives for it. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { it } from 'node:test';
import { parseCalendar } from '../../src/convert/systemd/calendar';
import { parseSchedule } from '../../src/formats/schedule';
import { timetableOf } from '../../src/supervisor/jobs/timetable';

const BASE = Date.UTC(2027, 0, 15);
const EVENTS = [
  'Sun *-*-1..7 1:00:00',
  'Mon..Fri *-*-1,15 09:30',
  'Fri *-*-13',
  'Sat *-*-1/2 *:0/20',
  'Mon *-05~07/1',
  'Tue *-*~01',
  '*-02~03',
  '*-*~1..6/2 23:59',
  '*-*~07/2',
  '2028..2030-02-29',
  '2028/3-01-01',
  '29-06-01 12:00',
  'weekly Asia/Tokyo',
  '*-*-01 03:00 America/New_York',
  'quarterly UTC',
];

function timesOf(schedule, count) {
  let wall = BASE;
  const timetable = timetableOf(parseSchedule(schedule), { wall: () => wall }, undefined, 'UTC');
  const times = [];
  while (times.length < count) {
    wall = timetable.next({}).nextRun;
    if (wall === undefined) break;
    times.push(new Date(wall).toISOString().slice(0, 19).replace('T', ' '));
  }
  return times;
}

for (const event of EVENTS) {
  it(event, () => {
    const args = ['calendar', '--iterations=8', `--base-time=@${BASE / 1000}`, event];
    const report = execFileSync('systemd-analyze', args, { encoding: 'utf8', env: { ...process.env, TZ: 'UTC' } });
    const expected = [...report.matchAll(/(?:Next elapse|#\d+): \w+ (\S+ \S+) UTC/g)].map(([, time]) => time);
    const { fields, timeZone } = parseCalendar(event);
    assert.notDeepEqual(expected, []);
    assert.deepEqual(timesOf(`${timeZone ? `CRON_TZ=${timeZone} ` : ''}${fields.join(' ')}`, 8), expected);
  });
}

it('several expressions give the times of each', () => {
  assert.deepEqual(timesOf('0 9 * * sat; CRON_TZ=Asia/Tokyo 30 9 * * sun', 3), [
    '2027-01-16 09:00:00',
    '2027-01-17 00:30:00',
    '2027-01-23 09:00:00',
  ]);
  assert.throws(() => parseSchedule('CRON_TZ=Mars/Base @daily'), /no time zone/);
});
