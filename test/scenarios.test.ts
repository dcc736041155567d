/** Each FOLDER/NAME.sh must print the NAME.expected beside it. A line `# needs: ...` names the programs that it runs. */
import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import { describe, it } from 'node:test';
import { needsThrowaway } from './support/requirements';
import { run } from './support/run';
import { installedTree } from './support/throwaway';

const SCENARIOS = readdirSync(__dirname, { recursive: true })
  .filter((name) => name.endsWith('.expected'))
  .map((name) => name.replace(/expected$/, 'sh'))
  .sort();

// A scenario spends much of its time waiting for a daemon.
describe('scenarios', { concurrency: 4 }, () => {
  for (const name of SCENARIOS) {
    const path = `${__dirname}/${name}`;
    const programs = /^# needs: (.*)/m.exec(readFileSync(path, 'utf8'))?.[1].split(' ') ?? [];
    it(name, needsThrowaway(...programs), async () => {
      const { status, output } = await run(`${__dirname}/scenario`, ['--tree', installedTree(), path]);
      assert.equal(status, 0, output);
    });
  }
});
