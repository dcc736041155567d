import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseUnitscript, unitscriptSchema } from '../../../src/formats/unitscript';

const read = (path) => readFileSync(join(__dirname, '../../..', path), 'utf8');
const manual = read('man/unitscript.5');

test('the committed schema is current (scripts/write-schema.ts writes it)', () => {
  assert.deepEqual(JSON.parse(read('docs/unitscript.schema.json')), unitscriptSchema());
});

test('the manual describes exactly the keys that exist', () => {
  const { properties } = unitscriptSchema();
  const keys = [...Object.keys(properties), ...Object.keys(properties.healthcheck.properties)];
  // It shares the others with healthcheck.
  keys.push(...Object.keys(properties.ready.properties).filter((key) => !/^(command|program|http|tcp)$/.test(key)));
  keys.push(...Object.keys(properties.sandbox.anyOf[1].properties));
  const described = [...manual.matchAll(/^\.It Ic "?([a-z0-9 -]+?)"? :/gm)].map(([, key]) => key);
  assert.deepEqual(described.sort(), keys.sort());
});

test("the manual's examples are valid", () => {
  const examples = [...manual.matchAll(/^#!\/usr\/bin\/env unitscript\n.*?(?=^\.Ed)/gms)];
  assert.ok(examples.length > 0);
  for (const [example] of examples) assert.deepEqual(parseUnitscript(example, 'example', 'example').problems, []);
});
