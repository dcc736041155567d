import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseDotenv } from '../../../src/formats/dotenv';
import { describeProblem } from '../../../src/model/service';

const OUTER = { SET: 'set', EMPTY: '' };
const parse = (text, winner = 'file') => parseDotenv(text, '.env', OUTER, winner);

const MEANINGS = [
  ['A=b c ', 'b c'],
  ['  export A = b', 'b'],
  ['A: b', 'b'],
  ['A=', ''],
  ['A= # a comment', ''],
  ['A=b # a comment', 'b'],
  ['A=b#c', 'b#c'],
  ['A="b # c" # a comment', 'b # c'],
  ['A=b\\nc', 'b\\nc'],
  ['A="b\\nc\\t\\\\n\\"\\d"', 'b\nc\t\\n"\\d'],
  ['A="b\nc"', 'b\nc'],
  ["A='b\n$SET\\n\\'\"'", 'b\n$SET\\n\'"'],
  ['A=$SET/${SET}/$UNSET/$constructor', 'set/set//'],
  ['A="$$SET \\$SET 5$ $1"', '$SET $SET 5$ $1'],
  ['A=${EMPTY:-a}${EMPTY-b}${UNSET-c}${SET:-d}', 'acset'],
  ['A=${EMPTY:+a}${EMPTY+b}${UNSET+c}${SET:+d}', 'bd'],
  ['A=${UNSET:-${EMPTY:-$SET}}', 'set'],
  ['A=${UNSET:-{"a":1}}}', '{"a":1}}'],
  ['A=${SET:-${UNSET:?unreached}}${EMPTY?}', 'set'],
  ["B='$SET'\n\n# a comment\nA=$B", '$SET'],
];

for (const [text, value] of MEANINGS) {
  test(`reads ${JSON.stringify(text)}`, () => {
    const { values, problems } = parse(text);
    assert.deepEqual([values.A, problems], [value, []]);
  });
}

test('a name alone passes the outer value on', () => assert.deepEqual(parse('SET\nUNSET\n').values, { SET: 'set' }));

test("a variable has the winner's value", () => {
  assert.equal(parse('SET=own\nA=$SET', 'file').values.A, 'own');
  assert.equal(parse('SET=own\nA=$SET', 'outer').values.A, 'set');
});

test('a mistake has its line, and repeats no value', () => {
  for (const line of ['A="secret', "A='secret' x", 'A=${secret', 'A=${A:-secret', 'my secret', 'A!=secret', '=secret'])
    assert.match(parse(`B="1\n2"\n${line}\n`).problems.map(describeProblem).join('\n'), /^\.env:3: (?!.*secret).*$/);
  assert.match(parse('A=${EMPTY:?give it}').problems[0].message, /requires EMPTY.*give it/);
});

test('a file that would explode is refused', () => {
  assert.match(parse(`A=xx\n${'A=$A$A\n'.repeat(60)}`).problems[0].message, /too much text/);
  assert.match(parse(`A=${'${A:-'.repeat(100_000)}`).problems[0].message, /nested deeper/);
});

test('a literal file replaces nothing, and a name may begin with a digit', () => {
  assert.deepEqual(parse('2A=$x ${y} #z\nB="$x\\n"', 'literal').values, { '2A': '$x ${y} #z', B: '$x\n' });
});
