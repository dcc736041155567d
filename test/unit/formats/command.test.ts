import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { parseCommand } from '../../../src/formats/unitscript/command-text';
import { expandCommand } from '../../../src/model/command';
import { forAll } from '../../support/property';

const ENV = { A: 'one', ODD: `a "b"; $(id) *`, EMPTY: '', FLAGS: ` -a  -o 'b c' "" d\\ e ` };
const wordsOf = (text) => expandCommand(parseCommand(`run ${text}`), ENV).slice(1);

const MEANINGS = [
  [`a  'b c' "d e" f\\ g ''`, ['a', 'b c', 'd e', 'f g', '']],
  ['$A ${A}x "$A" \'$A\' \\$A "\\$A"', ['one', 'onex', 'one', '$A', '$A', '$A']],
  ['$ODD --x=$ODD', [ENV.ODD, `--x=${ENV.ODD}`]],
  ['$UNSET $EMPTY $constructor', ['', '', '']],
  ['${A:-x} ${EMPTY:-x y} ${UNSET:-${EMPTY:-$A}} "${UNSET:-\'q\'}"', ['one', 'x y', 'one', "'q'"]],
  ['${FLAGS[@]} ${UNSET[@]} end', ['-a', '-o', 'b c', '', 'd e', 'end']],
  ['${ODD[@]}', ['a', 'b;', '$(id)', '*']],
  ['* ~ [a] {b} a#b 5$ "\\d"', ['*', '~', '[a]', '{b}', 'a#b', '5$', '\\d']],
  [`'a && b' "c | d" \\;`, ['a && b', 'c | d', ';']],
  ['a \\\nb\\\nc\n  d # a comment\n--e\n', ['a', 'bc', 'd', '--e']],
];

for (const [text, words] of MEANINGS) {
  test(`splits ${JSON.stringify(text)}`, () => assert.deepEqual(wordsOf(text), words));
}

test('shell syntax is a mistake that points to program', () => {
  const operators = ['a && b', 'a|b', 'a >log', 'a 2>&1', 'a <in', 'a; b', 'a &', '(a)', 'a\nb'];
  const expansions = ['a $(id)', 'a "$(id)"', 'a `id`', 'a $1', 'a $$', 'a ${A#x}', 'a ${A:-$(id)}'];
  for (const text of [...operators, ...expansions, 'A=1 a', 'exec a', 'cd /srv', '#!/bin/sh\na'])
    assert.throws(() => parseCommand(text), /use program/, text);
});

test('unfinished text is refused', () => {
  for (const text of ["a 'b", 'a "b', 'a ${A:-b', 'a "${A:-b"'])
    assert.throws(() => parseCommand(text), /never closed/);
  for (const text of ["''", '# nothing']) assert.throws(() => parseCommand(text), /no program is named/);
  assert.throws(() => parseCommand('a \\'), /backslash/);
  assert.throws(() => parseCommand('a x${A[@]}'), /a word of its own/);
  assert.throws(() => parseCommand(`a ${'${A:-'.repeat(100_000)}`), /nested deeper/);
});

test('text that is accepted gives the words that sh gives', () => {
  const pieces = ['a', ' ', ' ', "'", '"', '\\', '\\\n', '${A}', '$A=', '${UNSET:-b}', '=', '#'];
  const texts = [];
  forAll(600, (random) => {
    const text = `first ${random.text(pieces, 8)} `;
    // Here a line break before an indented line continues the command.
    if (/\\\\\n|#.*\n/.test(text)) return;
    try {
      texts.push([text, wordsOf(text)]);
    } catch (error) {
      assert.match(error.message, /never closed|second command/);
    }
  });
  assert.ok(texts.length > 100);
  const script = texts.map(([text]) => `printf '%s\\0' ${text}\nprintf '\\1'\n`).join('');
  const printed = execFileSync('/bin/sh', { input: script, env: ENV, encoding: 'utf8' }).split('\x01');
  texts.forEach(([text, words], index) => assert.deepEqual(words, printed[index].split('\0').slice(0, -1), text));
});
