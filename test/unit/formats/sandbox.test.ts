import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sandboxOfVariables } from '../../../src/formats/sandbox-values';
import { parseUnitscript } from '../../../src/formats/unitscript';
import { expandOtherKeys } from '../../../src/formats/unitscript/expansion';
import { SANDBOX_PRESETS } from '../../../src/model/sandbox';
import { describeSandbox, sandboxReport } from '../../../src/report/sandbox';

const { strict, basic } = SANDBOX_PRESETS;
const parse = (value) => parseUnitscript(`command: x\nsandbox: ${value}\n`, 'file', 'app');

function sandboxOf(value) {
  const { unit, problems } = parse(value);
  assert.deepEqual(problems, []);
  return unit.sandbox;
}

test('a preset is the same alone and in a map, and a unit with no key has no sandbox', () => {
  assert.deepEqual(sandboxOf('strict'), strict);
  assert.deepEqual(sandboxOf('{preset: basic}'), basic);
  assert.deepEqual(sandboxOf('no'), {});
  assert.ok(!('sandbox' in parseUnitscript('command: x', 'file', 'app').unit));
});

test('a map has only what it names, and can switch off each setting of a preset', () => {
  assert.deepEqual(sandboxOf('{private_tmp: yes, protect system: true, protect proc: default}'), {
    privateTmp: true,
    protectSystem: 'yes',
  });
  const keys = Object.keys(strict).map((name) => name.replace(/[A-Z]/g, ' $&'));
  assert.deepEqual(sandboxOf(`{preset: strict, ${keys.map((key) => `${key}: no`).join(', ')}}`), {});
});

test('paths have prefixes, targets and options', () => {
  assert.deepEqual(
    sandboxOf('{read-only paths: [/a b, -+/c], bind paths: [-/a:/b:norbind, /c], temporary file systems: /var:ro}'),
    {
      readOnlyPaths: [{ path: '/a b' }, { path: '/c', optional: true, inChroot: true }],
      bindPaths: [
        { source: '/a', target: '/b', optional: true, withoutSubmounts: true },
        { source: '/c', target: '/c' },
      ],
      temporaryFileSystems: [{ path: '/var', options: 'ro' }],
    },
  );
});

test('a path takes variables at the start, and the other settings stay', () => {
  const { unit } = parse('{preset: strict, writable paths: ["${DATA}/db", /srv]}');
  assert.deepEqual(expandOtherKeys(unit, 'file', { DATA: '/data' }).sandbox, {
    ...strict,
    writablePaths: [{ path: '/data/db' }, { path: '/srv' }],
  });
});

test("later lists add to the first or take from it, and a filter follows the preset's", () => {
  assert.deepEqual(sandboxOf('{restrict address families: [AF_UNIX AF_INET, ~AF_INET, AF_INET6]}'), {
    restrictAddressFamilies: { names: ['AF_UNIX', 'AF_INET6'] },
  });
  assert.deepEqual(sandboxOf('{restrict namespaces: [~user net, net]}'), {
    restrictNamespaces: { denies: true, names: ['user'] },
  });
  const filterOf = (list) => sandboxOf(`{preset: strict, system call filter: ${list}}`).systemCallFilter;
  assert.deepEqual(filterOf('"~@chown:EIO"'), [...strict.systemCallFilter, { denies: true, names: ['@chown:EIO'] }]);
  assert.deepEqual(filterOf('[no, read]'), [{ names: ['read'] }]);
});

test('a dynamic user brings what it implies', () => {
  const { privateTmp, protectSystem, protectHome, noNewPrivs } = sandboxOf('{preset: basic, dynamic user: yes}');
  assert.deepEqual([privateTmp, protectSystem, protectHome, noNewPrivs], [true, 'strict', 'read-only', true]);
});

for (const [value, message] of [
  ['strikt', /did you mean strict/],
  ['yes', /is not one of strict, basic, no/],
  ['', /the value is missing/],
  ['${PRESET}', /is not one of/],
  ['{PrivateTmp: yes}', /did you mean private tmp/],
  ['{protect home: hidden}', /protect home: .* is not one of/],
  ['{inaccessible paths: /a /b}', /write a list/],
  ['{inaccessible paths: ~/keys}', /is not expanded/],
  ['{bind paths: "/a:/b:ro"}', /is not one of rbind, norbind/],
  ['{system call filter: ~@mout}', /did you mean @mount/],
  ['{system call filter: read ~write}', /a list of two/],
  ['{system call filter: "read:EIO"}', /is allowed/],
  ['{system call error number: EWRONG}', /is not an error/],
  ['{system call architectures: amd64}', /is not one of native/],
  ['{restrict address families: ~AF_INT}', /did you mean AF_INET/],
  ['{dynamic user: yes, private tmp: no}', /dynamic user sets this/],
]) {
  test(`sandbox: ${value} is refused`, () => {
    const { unit, problems } = parse(value);
    assert.equal(unit, undefined);
    assert.equal(problems[0].line, 2);
    assert.match(problems[0].message, message);
  });
}

test('rc_sandbox_writable counts only with a sandbox', () => {
  assert.equal(sandboxOfVariables({ rc_sandbox: 'NO', rc_sandbox_writable: '/a' }), undefined);
  assert.throws(() => sandboxOfVariables({ rc_sandbox: 'basic', rc_sandbox_writable: '"/a' }), /never closed/);
});

test('a report names the preset, and what differs from it', () => {
  const shown = (value) => describeSandbox(sandboxReport(sandboxOf(value)));
  assert.equal(
    shown('{preset: strict, private network: yes, writable paths: /a}'),
    'strict, private network; writable: /a',
  );
  assert.equal(shown('{protect system: full, read-only paths: /a}'), 'protect system: full, read-only paths');
});
