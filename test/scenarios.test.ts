/** Each scenarios/FOLDER/NAME.sh must print NAME.expected. A line `# needs: ...` names the programs that it runs. */
import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import { describe, it } from 'node:test';
import { needsThrowaway } from './support/requirements';
import { inThrowaway } from './support/throwaway';

const FOLDER = `${__dirname}/scenarios`;

describe('scenarios', { concurrency: 2 }, () => {
  for (const file of readdirSync(FOLDER, { recursive: true })
    .filter((name) => /\/.*\.sh$/.test(name))
    .sort()) {
    const programs = /^# needs: (.*)/m.exec(readFileSync(`${FOLDER}/${file}`, 'utf8'))?.[1].split(' ') ?? [];
    it(file, needsThrowaway(...programs), async () => {
      const { stdout, stderr } = await inThrowaway(`. '${FOLDER}/${file}'`);
      const expected = readFileSync(`${FOLDER}/${file.replace(/\.sh$/, '.expected')}`, 'utf8');
      assert.equal(
        stdout,
        expected,
        `it printed:\n${stdout}\nand not:\n${expected}\nIts errors:\n${stderr.slice(-2000)}`,
      );
    });
  }
});
