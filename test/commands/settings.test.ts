import assert from 'node:assert/strict';
import { readFileSync, readdirSync } from 'node:fs';
import { it } from 'node:test';
import { SERVICE_SETTINGS } from '../../src/model/service';
import { CHECKOUT } from '../support/requirements';

const read = (path) => readFileSync(`${CHECKOUT}/${path}`, 'utf8');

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
