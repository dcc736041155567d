import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { it } from 'node:test';
import { LIMITS } from '../../../src/model/limits';
import { LOG_FILE_BYTES, Logs, parseLog } from '../../../src/store/logs/logs';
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
