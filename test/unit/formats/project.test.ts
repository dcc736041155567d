import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { decodeText } from '../../../src/formats/text';
import { parseProcfile, parseProject, parseUnitscript, projectSchema } from '../../../src/formats/unitscript';

const read = (path) => readFileSync(join(__dirname, '../../..', path), 'utf8');
const mistakesOf = ({ services, problems }) =>
  [...problems, ...services.flatMap((service) => service.problems)].map(({ line, message }) => `${line}: ${message}`);

test('a mistake in an entry has the words that it has in a unitscript, and spoils no other entry', () => {
  for (const keys of [
    'comand: x',
    'command: x\nnice: 99',
    'command: x\nprogram: y',
    'need: db',
    'command: x\nunhealthy: y',
  ]) {
    const parsed = parseProject(`services:\n  good: { command: x }\n  bad:\n${keys.replace(/^/gm, '    ')}`, 'f');
    const [good, bad] = parsed.services;
    const messages = ({ problems }) => problems.map(({ message }) => message.replace(/line \d+/, 'line'));
    assert.deepEqual(messages(bad), messages(parseUnitscript(keys, 'f', 'bad')));
    assert.deepEqual([bad.unit, parsed.problems, Boolean(good.unit), bad.problems.length], [undefined, [], true, 1]);
  }
});

test('mistakes in the whole file and in its own keys are named with their lines', () => {
  const cases = {
    '': /^1: 'services:' is missing/,
    'servces:\n  a: { command: x }': /^1: unknown key .*did you mean services/,
    'web:\n  command: x': /^1: unknown key .*go below 'services:'/,
    'services:\n  - web': /^1: services: expected/,
    'services:\n  a: { command: x }\n  a: { command: y }': /^3: a: duplicate service, first given on line 2/,
    'services:\n  a.2: { command: x }\n  a: { command: y, copies: 2 }': /^3: a.2: duplicate service/,
    'services:\n  ../a: { command: x }': /^2: .* cannot name a service/,
    'services:\n  "a b": { command: x }': /^2: .* cannot name a service/,
    'services:\n  a: { command: x, copies: 0 }': /^2: copies: /,
    'services:\n  a: { command: x, copies: 1000000000 }': /^2: copies: .*256/,
    'services:\n  a: { command: x, copies: 2, pidfile: p }': /^2: pidfile: the copies cannot share one/,
    'services:\n  a: { command: x, replicas: 2 }': /did you mean copies/,
    'services:\n  a: { command: x, enabled: perhaps }': /^2: enabled: /,
    [`services: ${'['.repeat(100)}`]: /deeper than the limit/,
    [`services:\n${Array.from({ length: 200 }, (_, n) => `  s${n}: { command: x, copies: 256 }\n`).join('')}`]:
      /limit of 50000 services/,
  };
  for (const [text, expected] of Object.entries(cases))
    assert.match(mistakesOf(parseProject(text, 'f'))[0] ?? '', expected, text.slice(0, 80));
  assert.match(mistakesOf(parseProcfile('web: x\nworker\n', 'f'))[0], /^2: expected 'NAME: COMMAND'/);
  assert.match(mistakesOf(parseProcfile('web: x\nweb: y\n', 'f'))[0], /^2: web: duplicate/);
});

test('entries can share keys through anchors and the merge key', () => {
  const text =
    'x-base: &base\n  command: x\n  nice: 1\nservices:\n  a:\n    <<: *base\n    nice: 2\n    respawn max: 3\n';
  const { nice, program, respawnMax, supervise } = parseProject(text, 'f').services[0].unit;
  assert.deepEqual([nice, program, respawnMax, supervise], [2, ['x'], 3, true]);
});

test('both files read the same however an editor saved them', () => {
  const files = [
    [parseProject, 'services:\n  a:\n    copies: 2\n    program: |\n      one\n      two é\n'],
    [parseProcfile, 'web: one é\nworker: two\n'],
  ];
  for (const [parse, text] of files) {
    const units = (bytes) =>
      parse(decodeText(Buffer.from(bytes)), 'f').services.map(({ name, unit }) => [name, unit.program]);
    const crlf = text.replaceAll('\n', '\r\n');
    assert.equal(units(text).length, 2);
    for (const saved of [
      crlf,
      `\ufeff${text}`,
      `---\n${text}`,
      `\ufeff---\r\n${crlf}`,
      Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    ])
      assert.deepEqual(units(saved), units(text));
  }
});

test('the committed schema is current (scripts/write-schema.ts writes it)', () => {
  assert.deepEqual(JSON.parse(read('docs/unitrc.schema.json')), projectSchema());
});

test("the documents' examples are valid", () => {
  for (const path of [
    'README.md',
    'docs/getting-started.md',
    'docs/guides/projects.md',
    'docs/guides/deploy.md',
    'man/unitrc.yaml.5',
  ]) {
    const examples = [...read(path).matchAll(/^services:\n.*?(?=^(```|\.Ed))/gms)];
    assert.ok(examples.length > 0, path);
    for (const [example] of examples) assert.deepEqual(mistakesOf(parseProject(example, path)), [], path);
  }
});

test('an entry is parsed to the very JSON that stored revisions were hashed from, so an upgrade restarts nothing', () => {
  const text = `
services:
  plain: { command: sleep 1 }
  job: { program: echo, schedule: '0 3 * * *', copies: 2 }
  once: { command: 'true', start check: done, success status: 3, working directory: { path: /x, optional: yes } }
  full:
    command: serve $PORT
    config: a.conf
    conflict: job
    need: plain
    listen: [80, { mode: 0600, address: /run/a, name: api }]
    on demand: yes
    respawn on: failure
    start pre: [{ command: prepare, may fail: yes }]
    env files: [a.env, { path: b.env }, { optional: yes, path: c.env, format: systemd }]
    dotenv: d.env
    runtime directory: [a, { keep: yes, name: b }]
    capabilities: ^cap_chown, cap_kill
    rlimits: { nofile: 100 }
    umask: 027
    healthcheck: { tcp: 80, interval: 2 }
`;
  const json = JSON.stringify(parseProject(text, 'f').services.map(({ unit, declared }) => [unit, declared]));
  const hash = createHash('sha256').update(json).digest('hex');
  assert.equal(hash, '7a44da646cc61fc87842d8b3c80d1b1419fb53af0e322577a9fb2f58c6873997', json);
});

test('a tab that stands for four or eight spaces is the only mistake that is named', () => {
  for (const indent of [4, 8].map((width) => ' '.repeat(width)))
    assert.deepEqual(mistakesOf(parseProject(`services:\n  db:\n\tdescription: x\n${indent}command: y\n`, 'f')), [
      '3: a tab in the indentation: YAML indents with spaces only',
    ]);
});
