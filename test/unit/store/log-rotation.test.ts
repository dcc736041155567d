import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import { LIMITS } from '../../../src/model/limits';
import { LOG_FILE_BYTES, LineSplitter, Logs, decodeLine, parseLog } from '../../../src/store/logs/logs';
import { fairShare } from '../../../src/store/logs/log-room';
import { projectRoot } from '../../../src/roots/root';

it('a burst of long lines is rotated soon after the limit, and keeps its order', (test) => {
  const folder = mkdtempSync(`${tmpdir()}/unitrc-`);
  test.after(() => rmSync(folder, { recursive: true }));
  const count = Math.ceil((1.5 * LOG_FILE_BYTES) / LIMITS.logLineBytes);
  const lines = Array.from({ length: count }, (_, index) => String(index).padEnd(LIMITS.logLineBytes, 'x'));
  new Logs({ ...projectRoot(folder), logFolders: [folder] }).append('app', 'start', 0, lines);

  const [older, newer] = ['app.log.1', 'app.log'].map((name) => readFileSync(`${folder}/${name}`, 'utf8'));
  assert.ok(older.length < 1.25 * LOG_FILE_BYTES, `${older.length} bytes`);
  assert.deepEqual(
    parseLog('app', older + newer).map(({ text }) => text),
    lines,
  );
});

it('half a line that a crash has left does not swallow the next', (test) => {
  const folder = mkdtempSync(`${tmpdir()}/unitrc-`);
  test.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(`${folder}/app.log`, '2026-01-31T14:');
  new Logs({ ...projectRoot(folder), logFolders: [folder] }).append('app', 'start', 0, ['next']);
  assert.equal(parseLog('app', readFileSync(`${folder}/app.log`, 'utf8'))[0].text, 'next');
});

it('no cut splits a character, wherever the reads and the pauses fall', () => {
  const text = 'aé€😀'.repeat(20);
  const bytes = Buffer.from(`${text}\n`);
  for (let longest = 4; longest < 15; longest++) {
    for (let read = 1; read < 40; read++) {
      const splitter = new LineSplitter(longest);
      const lines = [];
      for (let at = 0; at < bytes.length; at += read)
        lines.push(...splitter.push(bytes.subarray(at, at + read)), ...(at % 3 ? [] : splitter.flush(true)));
      assert.equal(lines.map(decodeLine).join(''), text);
      assert.ok(lines.every((line) => line.length <= longest));
    }
  }
});

it('the room that small logs leave is shared among the large ones', () => {
  assert.deepEqual([fairShare([], 90), fairShare([5, 10], 90), fairShare([500, 10, 70], 90)], [90, 85, 40]);
});
