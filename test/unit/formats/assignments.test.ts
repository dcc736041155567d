import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { parseAssignments, parseEnvFile } from '../../../src/formats/assignments';
import { forAll } from '../../support/property';
import { seeded } from '../../support/random';

const valuesOf = (text) => parseAssignments(text, 'rc.conf').values;
const PIECES = [
  'a',
  'B',
  '=',
  ' ',
  '\t',
  '#',
  '$',
  '"',
  "'",
  '\\',
  '\n',
  ';',
  '(',
  ')',
  '{',
  '}',
  '`',
  '<',
  '&',
  'é',
  '\0',
];

test('assignments, with comments, export and several on a line', () => {
  const text = '# x=0\nexport a=1 b="$a 2" # note\nc=x#y; d=\'one\ntwo\'\n  e=${b}${none}${none:-3}\\\n4\nf=';
  assert.deepEqual(valuesOf(text), { a: '1', b: '1 2', c: 'x#y', d: 'one\ntwo', e: '1 234', f: '' });
});

test('what needs a real shell is skipped, and what follows is still read', () => {
  const skipped = [
    'x=$(echo ")"; x=1)',
    'x="`date`"',
    'x=${a%b}',
    'x=1 command',
    'echo x=1',
    '[ -e f ] &&\n x=1',
    'if true; then\n x=1\nfi',
    'case $a in\n b) x=1 ;;\nesac',
    'f() {\n x=1\n}',
    '(x=1)',
    "cat <<'END'\nx=it's\nEND",
    'x=1; unset x',
  ];
  for (const text of skipped) {
    assert.deepEqual(parseAssignments(`${text}\nlast=1`, 'f'), { values: { last: '1' }, problems: [] }, text);
  }
});

test('an unclosed quote is a problem on its line', () => {
  const { values, problems } = parseAssignments('a=1\nb="oops\nc=3\n', 'rc.conf');
  assert.deepEqual(values, { a: '1' });
  assert.deepEqual(
    problems.map(({ file, line }) => [file, line]),
    [['rc.conf', 2]],
  );
});

test('values that double with each line are refused', () => {
  assert.match(parseAssignments(`a=x\n${'a=$a$a\n'.repeat(60)}`, 'f').problems[0].message, /too much text/);
});

test('__proto__ is a name like any other', () => {
  for (const parse of [parseAssignments, parseEnvFile]) {
    assert.deepEqual(Object.entries(parse('__proto__=x', 'f').values), [['__proto__', 'x']]);
  }
  assert.deepEqual(valuesOf('a=$constructor'), { a: '' });
});

test('quoting and variables read as /bin/sh reads them', () => {
  const random = seeded(1);
  const part = () =>
    random.pick([
      `'${random.text(['a', ' ', '\n', '"', '\\', '$first', '#'], 4)}'`,
      `"${random.text(['a', ' ', '\n', "'", '\\"', '\\\\', '\\n', '\\$', '\\\n', '${first}', '$ ', '#;'], 4)}"`,
      random.text(['a', '\\ ', '\\"', '#', '=', '${first}', '$first/', '${unset:-d}'], 3),
    ]);
  const names = Array.from({ length: 300 }, (_, index) => `v${index}`);
  const ends = ['\n', ';', ' ', ' # note\n'];
  const text = `first='1 2'\n${names.map((name) => `${name}=${part()}${part()}${random.pick(ends)}`).join('')}\n`;
  const input = `${text}printf '%s\\0' ${names.map((name) => `"$${name}"`).join(' ')}`;
  const expected = execFileSync('/bin/sh', { input, encoding: 'utf8', env: {} }).split('\0').slice(0, -1);
  const values = valuesOf(text);
  assert.deepEqual(
    names.map((name) => values[name]),
    expected,
  );
});

test('an env file expands nothing', () => {
  const text = '# c\nA=$HOME \\n x\nexport B="a # b" # note\n C = \'$(x)\'\nD=\nE=#fff\nF=it\'s # note\nG="{"a":1}"';
  assert.deepEqual(parseEnvFile(text, 'env'), {
    values: { A: '$HOME \\n x', B: 'a # b', C: '$(x)', D: '', E: '#fff', F: "it's", G: '{"a":1}' },
    problems: [],
  });
});

test("an env file's bad lines are all named, and their values are not", () => {
  const { values, problems } = parseEnvFile('secret\nA=1\n1B=secret\nC="secret\nD=secret\0', 'env');
  assert.deepEqual(values, { A: '1' });
  assert.deepEqual(
    problems.map(({ line }) => line),
    [1, 3, 4, 5],
  );
  assert.doesNotMatch(JSON.stringify(problems), /secret/);
});

test('a quoted value in an env file reads back', () => {
  forAll(300, (random) => {
    const mark = random.pick(['"', "'"]);
    const value = random.text(
      PIECES.filter((piece) => ![mark, '\n', '\0'].includes(piece)),
      12,
    );
    const line = `${random.pick(['', 'export '])}A=${mark}${value}${mark}${random.pick(['', ' ', ' # note'])}`;
    assert.deepEqual(parseEnvFile(line, 'env'), { values: { A: value }, problems: [] });
  });
});

test('noise gives text values, and problems on real lines', () => {
  forAll(3000, (random) => {
    const text = `a=${random.text(PIECES, 15)}`;
    const { values, problems } = random.pick([parseAssignments, parseEnvFile])(text, 'f');
    assert.ok(Object.values(values).every((value) => typeof value === 'string'));
    assert.ok(problems.every(({ line }) => line >= 1 && line <= text.split('\n').length));
  });
});
