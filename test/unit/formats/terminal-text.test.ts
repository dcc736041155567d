import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TerminalText } from '../../../src/formats/terminal-text';

const OUTPUT = '\x1b]0;title\x07\x1b[32mok\x1b[0m\r\n10%\r90%\r\n\x1b[6n\x1b[1G\x1b[0J> \x07\x1b]52;c;eA==\x1b\\x\r\n';

test('a log gets colours and lines, and a replay nothing that a terminal would answer, however the reads are cut', () => {
  for (let cut = 0; cut <= OUTPUT.length; cut++) {
    const text = new TerminalText();
    assert.equal(text.push(OUTPUT.slice(0, cut)) + text.push(OUTPUT.slice(cut)), '\x1b[32mok\x1b[0m\n10%\n90%\n> x\n');
    assert.equal(text.state.text, '\x1b[32mok\x1b[0m\r\n10%\r90%\r\n\x1b[1G\x1b[0J> x\r\n');
  }
});

test('a page of newlines is one blank line in the log', () => {
  assert.equal(new TerminalText().push('a\r\n\r\n\r\n\r\nb\r\n'), 'a\n\nb\n');
});

test('modes outlast a cleared screen, are set again by a replay, and are undone by a reset', () => {
  const text = new TerminalText();
  text.push('old\x1b[?1049h\x1b[?25l\x1b[?1000;2004h\x1b[?1000l\x1b[2Jnew');
  assert.equal(text.replay, '\x1b[?1049h\x1b[?25l\x1b[?2004h\x1b[H\x1b[2Jnew');
  text.push(text.reset);
  assert.deepEqual(text.state.modes, []);
});

test('the screen is bounded, and begins with a whole line', () => {
  const text = new TerminalText();
  for (let line = 0; line < 20_000; line++) text.push(`line ${line}\r\n`);
  assert.ok(text.state.text.length <= 65_536);
  assert.match(text.state.text, /^line \d+\r\n[^]*line 19999\r\n$/);
});
