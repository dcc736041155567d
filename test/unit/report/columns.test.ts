import assert from 'node:assert/strict';
import { test } from 'node:test';
import { plain } from '../../../src/report/colour';
import { clip, formatColumns } from '../../../src/report/columns';

test('columns line up by the width that a terminal shows', () => {
  const rows = ['web', '日本語', 'cafe\u0301', '😀'].map((name) => [name, 'up']);
  assert.deepEqual(formatColumns(rows, plain), ['web     up', '日本語  up', 'cafe\u0301    up', '😀      up']);
});

test('a clipped line fits its width, and ends with a whole character', () => {
  assert.deepEqual(
    ['abcdef', 'abcdefg', '日本語で', '😀😀😀😀'].map((text) => clip(text, 6)),
    ['abcdef', 'abc...', '日...', '😀...'],
  );
});
