import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import { it } from 'node:test';
import { SERVICE_SETTINGS } from '../../src/model/service';
import { CHECKOUT } from '../support/requirements';
import { run } from '../support/run';

const read = (path) => readFileSync(`${CHECKOUT}/${path}`, 'utf8');

for (const command of ['openrc', 'openrc-run', 'rc-service', 'rc-status', 'rc-update']) {
  it(`${command}(8) has the options of --help, and no others`, async () => {
    const { stdout } = await run(`${CHECKOUT}/dist/bin/${command}`, ['--help']);
    const offered = stdout.match(/(?<=^ {2})(-\w, )?--[\w-]+/gm);
    const described = read(`man/${command}.8`).match(/(?<=^\.It )(Fl \w , )?Fl -[\w-]+/gm);
    assert.deepEqual(described.map((item) => item.replaceAll('Fl ', '-').replace(' ,', ',')).sort(), offered.sort());
  });
}

it('rc.conf(5) has every setting that is read', () => {
  const sources = readdirSync(`${CHECKOUT}/src`, { recursive: true }).filter((name) => name.endsWith('.ts'));
  const settings = sources.flatMap((name) => read(`src/${name}`).match(/(?<=config\.(values\.|flag\('))\w+/g) ?? []);
  assert.ok(settings.includes('rc_parallel'));
  const page = read('man/rc.conf.5').split(/\s+/);
  assert.deepEqual(
    [...settings, ...SERVICE_SETTINGS].filter((name) => !page.includes(name)),
    [],
  );
});
