/** What oracle.test.ts cannot see: the remarks and mistakes of a converted sandbox. */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { convertUnit } from '../../src/convert';
import { parseUnitscript } from '../../src/formats/unitscript';
import { systemRoot } from '../../src/roots/root';
import { baseFolders } from '../../src/runners/unit/directories';
import { networksOf } from '../../src/sandbox/address-filter';

const MANAGER = {
  isSystem: true,
  user: { name: 'root', uid: 0, gid: 0, home: '/root', shell: '/bin/sh' },
  folders: baseFolders(systemRoot()),
};

const scratch = mkdtempSync(join(tmpdir(), 'unitrc-convert-'));
after(() => rmSync(scratch, { recursive: true }));

/** The first of `lines` is line 3. */
function convert(lines) {
  writeFileSync(`${scratch}/app.service`, `[Service]\nExecStart=/bin/app\n${lines.replaceAll('; ', '\n')}\n`);
  const { unitscript, remarks } = convertUnit(`${scratch}/app.service`, MANAGER);
  return { sandbox: parseUnitscript(unitscript, 'app', 'app').unit.sandbox, remarks: remarks.join('\n') };
}

const CONVERTED = [
  ['PrivateTmp=no; SystemCallErrorNumber=EPERM; IPAddressAllow=localhost; KeyringMode=inherit', undefined, /^$/],
  ['ReadWritePaths=-%S//%N/./', { writablePaths: [{ path: '/var/lib/app', optional: true }] }, /^$/],
  ['ReadOnlyPaths="/a /b"', { readOnlyPaths: [{ path: '/a /b' }] }, /^$/],
  ['PrivateTmp=disconnected', { privateTmp: true }, /not exactly.*\n.*:3: PrivateTmp/],
  ['SystemCallFilter=~@later; SystemCallFilter=read', undefined, /^Sandboxing.*\n.*:3: .*'@later'/],
  ['SystemCallFilter=later', { systemCallFilter: [{ names: ['@default'] }] }, /not exactly.*\n.*:3: .*'later'/],
  [
    'RootDirectory=/jail; MountAPIVFS=no; ReadOnlyPaths=/etc /jail/a +/b',
    { readOnlyPaths: [{ path: '/jail/a' }, { path: '/b', inChroot: true }] },
    /\/etc is outside RootDirectory/,
  ],
  ['PrivateNetwork=yes; ExecStartPre=+/bin/b', { privateNetwork: true }, /:4: ExecStartPre: .*without private network/],
];

const MISTAKES = [
  'ProtectSystem=strcit',
  'ReadWritePaths=var/lib',
  'InaccessiblePaths=/a/../b',
  'BindPaths=/a:/b:/c',
  'SystemCallErrorNumber=ENOPE',
  'SystemCallArchitectures=vax',
  'DeviceAllow=/dev/null x',
  'IPAddressDeny=10.0.0.0/33',
];

describe('a converted sandbox', () => {
  for (const [lines, sandbox, remarks] of CONVERTED) {
    it(lines, () => {
      const converted = convert(lines);
      assert.deepEqual(converted.sandbox, sandbox);
      assert.match(converted.remarks, remarks);
    });
  }

  for (const mistake of MISTAKES) {
    it(`blames ${mistake} on its own line`, () => {
      const message = new RegExp(`app.service:4: ${mistake.split('=')[0]}: `);
      assert.throws(() => convert(`PrivateTmp=yes; ${mistake}`), { message });
    });
  }
});

describe("a filter's addresses", () => {
  it('are read in every notation', () => {
    const hexOf = (text) =>
      networksOf(text).map(({ bytes, prefix }) => `${Buffer.from(bytes).toString('hex')}/${prefix}`);
    assert.deepEqual(hexOf('10.1.2.3/9'), ['0a010203/9']);
    assert.deepEqual(hexOf('FD00::1:2/64'), ['fd000000000000000000000000010002/64']);
    assert.deepEqual(hexOf('::ffff:1.2.3.4'), ['00000000000000000000ffff01020304/128']);
    assert.deepEqual(hexOf('1:2:3:4:5:6:7:8'), ['00010002000300040005000600070008/128']);
  });

  it('are nothing else', () => {
    for (const text of ['', '1.2.3', '1.2.3.256', '010.0.0.1', '::1/129', '1::2::3', 'host', '1.2.3.4/'])
      assert.deepEqual(networksOf(text), [], text);
  });
});
