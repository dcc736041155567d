import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { test } from 'node:test';
import { Placement } from '../../../src/system/placement';

test("a device's limit is lifted though the same file still limits another device", (t) => {
  const folder = mkdtempSync(`${tmpdir()}/placement-`);
  t.after(() => rmSync(folder, { recursive: true }));
  for (const [file, earlier, now, written] of [
    ['io.max', '8:0 rbps=1000 wiops=5', '8:16 rbps=1000', '8:0 rbps=max wiops=max'],
    ['io.weight', '8:0 200', '8:16 200', '8:0 default'],
    ['blkio.throttle.read_bps_device', '8:0 1000', '8:16 1000', '8:0 0'],
  ]) {
    const limitsOf = (value) => [{ label: '', folder, file, value }];
    new Placement(undefined, limitsOf(now)).lift({ limits: limitsOf(earlier) });
    assert.equal(readFileSync(`${folder}/${file}`, 'utf8'), written);
  }
});
