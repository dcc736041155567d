import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseCalendar } from '../../../src/convert/systemd/calendar';
import { parseEnvironmentFile } from '../../../src/formats/systemd-environment';
import { parseSize, parseTimeSpan } from '../../../src/convert/systemd/quantities';
import { parseUnitFile } from '../../../src/convert/systemd/unit-file';
import { parseExecLines } from '../../../src/convert/systemd/words';
import { expandCommand } from '../../../src/model/command';

test('a line is continued past comments, and a doubled backslash continues nothing', () => {
  const { settings, problems } = parseUnitFile('[S]\nA = one\\\n# no\n; no\n  two\nB=x\\\\\nC=# kept\n', 'u');
  assert.deepEqual(problems, []);
  assert.deepEqual(
    settings.map(({ key, value, line }) => [key, value, line]),
    [
      ['A', 'one   two', 2],
      ['B', 'x\\\\', 6],
      ['C', '# kept', 7],
    ],
  );
});

const ENV = { ONE: 'one', TWO: "'two two' too", NONE: '' };
const COMMANDS = [
  [`"a b" 'c d' e"f g"h ""`, ['a b', 'c d', 'ef gh', '']],
  [String.raw`a\tb '\n' \x41\101\u00e9 \s \xc3\xa9 \d "\"\\"`, ['a\tb', '\n', 'AAé', ' ', 'é', '\\d', '"\\']],
  ['$ONE $TWO $NONE $UNSET', ['one', 'two two', 'too']],
  ['${ONE}x ${TWO} ${NONE}', ['onex', ENV.TWO, '']],
  [`'$ONE' 'a \${ONE}' a$ONE $$ONE $ \${ONE:-x}`, ['one', 'a one', 'a$ONE', '$ONE', '$', '${ONE:-x}']],
  [String.raw`>/dev/null & \; ";" | *`, ['>/dev/null', '&', ';', ';', '|', '*']],
];

for (const [text, words] of COMMANDS) {
  test(`an Exec line splits ${text}`, () => {
    const [{ command }, ...others] = parseExecLines(`run ${text}`, String);
    assert.deepEqual([expandCommand(command, ENV), others], [['run', ...words], []]);
  });
}

test('prefixes combine, and a semicolon parts commands', () => {
  assert.deepEqual(parseExecLines('-@+/a name x ; :!/b $ONE ; !!/c', String), [
    { command: ['/a', 'x'], argv0: 'name', mayFail: true, asRoot: true, unconfined: true },
    { command: ['/b', '$ONE'], argv0: undefined, mayFail: false, asRoot: true, unconfined: false },
    { command: ['/c'], argv0: undefined, mayFail: false, asRoot: false, unconfined: false },
  ]);
});

test('an environment file has quotes and continued lines, and skips what sets nothing', () => {
  const text = String.raw`# a
; b
no equals sign
export SKIPPED=1
 A = one # two  
B="x\"\$y\n
z" 'w'
C='a\b
c'
D=a\
b\ \"c"d"
E=
F=$A`;
  assert.deepEqual(parseEnvironmentFile(text), {
    A: 'one # two',
    B: 'x"$y\\n\nzw',
    C: 'a\\b\nc',
    D: 'ab "c"d"',
    E: '',
    F: '$A',
  });
});

test('time spans and sizes', () => {
  assert.deepEqual(
    ['90', '1min 30s', '1.5h', '2d3h', '250ms', 'infinity'].map((text) => parseTimeSpan(text)),
    [90_000, 90_000, 5_400_000, 183_600_000, 250, Infinity],
  );
  assert.deepEqual(['7', '4K', '1.5G'].map(parseSize), ['7', '4096', '1610612736']);
  for (const text of ['', 'soon', '5 fortnights', '-1']) assert.throws(() => parseTimeSpan(text), /not a time span/);
});

const EVENTS = {
  daily: '0 0 0 * * *',
  hourly: '0 0 * * * *',
  minutely: '0 * * * * *',
  weekly: '0 0 0 * * mon',
  quarterly: '0 0 0 1 1,4,7,10 *',
  '*:0/15': '0 */15 * * * *',
  '*-*-* 07..23:30': '0 30 7-23 * * *',
  '*-*-* 6,18:05:10': '10 5 6,18 * * *',
  'Fri..Sun,Monday 3:5/20': '0 5-59/20 3 * * fri,sat,sun,mon',
  'Sun *-*-1..7 1:00': '0 0 1 1-7 * +sun',
  'Mon *-05~03/1': '0 0 0 L,L-1,L-2 5 +mon',
  '2030-01-01': '0 0 0 1 1 * 2030',
  '*-02~01 12:00': '0 0 12 L 2 *',
};

for (const [event, cron] of Object.entries(EVENTS)) {
  test(`the calendar event ${event}`, () => assert.equal(parseCalendar(event).fields.join(' '), cron));
}

test('a calendar event that is wrong is refused', () => {
  assert.throws(() => parseCalendar('dayly'), /did you mean daily/);
  assert.throws(() => parseCalendar('25:00'), /no hour/);
  assert.throws(() => parseCalendar('3030-01-01'), /no year/);
});
