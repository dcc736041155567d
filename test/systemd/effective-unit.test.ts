/** Which files make up a converted unit, in a tree that is laid out like a machine. */
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, it } from 'node:test';
import { convertUnit } from '../../src/convert';
import { parseUnitscript } from '../../src/formats/unitscript';
import { systemRoot } from '../../src/roots/root';
import { baseFolders } from '../../src/runners/unit/directories';

const MANAGER = {
  isSystem: true,
  user: { name: 'root', uid: 0, gid: 0, home: '/root', shell: '/bin/sh' },
  folders: baseFolders(systemRoot()),
};
const [ETC, LIB] = ['/etc/systemd/system', '/lib/systemd/system'];
const APP = `${LIB}/my-app.service`;
const SERVICE = '[Service]\nExecStart=/bin/app\n';
const AT_BOOT = `${SERVICE}[Install]\nWantedBy=multi-user.target\n`;

const scratch = mkdtempSync(join(tmpdir(), 'unitrc-units-'));
after(() => rmSync(scratch, { recursive: true }));

/** A text that begins with -> makes a link. */
function convert(files, given = APP) {
  const top = mkdtempSync(join(scratch, 'tree-'));
  for (const [path, text] of Object.entries({ [APP]: SERVICE, ...files })) {
    mkdirSync(dirname(top + path), { recursive: true });
    if (text.startsWith('->')) symlinkSync(text.slice(2), top + path);
    else writeFileSync(top + path, text);
  }
  const { unitscript, remarks } = convertUnit(top + given, MANAGER);
  return { ...parseUnitscript(unitscript, 'app', 'app'), unitscript, remarks: remarks.join('\n') };
}

const user = (name) => `[Service]\nUser=${name}\n`;

const USERS = {
  'a copy in /etc': { [`${ETC}/my-app.service`]: SERVICE + user('right') },
  "an alias's drop-in": { [`${ETC}/other.service`]: `->${APP}`, [`${ETC}/other.service.d/a.conf`]: user('right') },
  "a prefix's drop-in": { [`${ETC}/my-.service.d/a.conf`]: user('right') },
  "the type's drop-in": { '/run/systemd/system/service.d/a.conf': user('right') },
  "its own drop-in, over the type's": {
    [`${ETC}/service.d/a.conf`]: user('wrong'),
    [`${APP}.d/a.conf`]: user('right'),
  },
  'system.control, over /etc': {
    [`${ETC}.control/my-app.service.d/a.conf`]: user('right'),
    [`${ETC}/my-app.service.d/a.conf`]: user('wrong'),
  },
  'the drop-in that is not masked': {
    [`${APP}.d/a.conf`]: user('right'),
    [`${APP}.d/b.conf`]: user('wrong'),
    [`${ETC}/my-app.service.d/b.conf`]: '->/dev/null',
  },
  'a unit that is linked in from elsewhere': {
    '/opt/unit.service': SERVICE + user('right'),
    [`${ETC}/my-app.service`]: '->/opt/unit.service',
  },
};

for (const [source, files] of Object.entries(USERS))
  it(`takes the user from ${source}`, () => assert.equal(convert(files).unit.user, 'right'));

it("gives a template's alias the instance", () => {
  const files = {
    [`${LIB}/real@.service`]: SERVICE + user('%p-%i'),
    [`${ETC}/other@.service`]: `->${LIB}/real@.service`,
    [`${ETC}/real@one.service.requires/db@.service`]: `->${LIB}/db@.service`,
  };
  const { unit, declared } = convert(files, `${ETC}/other@one.service`);
  assert.deepEqual([unit.user, declared], ['real-one', { need: ['db@one'], provide: ['other@one'] }]);
});

it('follows .wants links but for a masked one', () => {
  const { declared } = convert({
    [`${APP}.wants/a.service`]: '->../a.service',
    [`${APP}.wants/b.service`]: '->../b.service',
    [`${ETC}/my-app.service.wants/b.service`]: '->/dev/null',
  });
  assert.deepEqual(declared, { want: ['a'] });
});

it('names a mask, and refuses a loop of aliases', () => {
  const masked = { [APP]: AT_BOOT, [`${ETC}/my-app.service`]: '->/dev/null' };
  assert.match(convert(masked).remarks, /etc\/systemd\/system\/my-app.service:1: Masked/);
  assert.doesNotMatch(convert(masked).unitscript, /To enable/);
  assert.throws(() => convert(masked, `${ETC}/my-app.service`), /is masked/);
  const loop = { [`${ETC}/a.service`]: '->b.service', [`${ETC}/b.service`]: '->a.service' };
  assert.throws(() => convert(loop, `${ETC}/a.service`), /loop/);
  assert.deepEqual(convert(loop).unit.program, ['/bin/app']);
});

const SOCKET = `${LIB}/my-app.socket`;
const enabled = (target, path) => ({ [`${ETC}/${target}.target.wants/${path.split('/').at(-1)}`]: `->${path}` });
const SOCKETS = [
  ['is not enabled', false, { [APP]: AT_BOOT }],
  ['is enabled', true, { [APP]: AT_BOOT, ...enabled('sockets', SOCKET) }],
  ['is asked for', true, { [APP]: AT_BOOT }, SOCKET],
  ['is required', true, { [APP]: `${AT_BOOT}[Unit]\nRequires=%N.socket` }],
  ['would be enabled with it', true, { [APP]: `${AT_BOOT}Also=my-app.socket` }],
  ['was disabled again', false, { [APP]: `${AT_BOOT}Also=my-app.socket`, ...enabled('multi-user', APP) }],
  ['is the only way to start it', true, {}],
  ['is masked', false, { [`${ETC}/my-app.socket`]: '->/dev/null' }],
  [
    'is enabled under another name',
    true,
    {
      [APP]: AT_BOOT,
      [`${LIB}/extra.socket`]: '[Socket]\nListenStream=81\nService=my-app.service',
      ...enabled('sockets', `${LIB}/extra.socket`),
    },
  ],
];

for (const [what, listens, files, given] of SOCKETS) {
  it(`${listens ? 'takes in' : 'leaves out'} a socket that ${what}`, () => {
    const { unit } = convert({ [SOCKET]: '[Socket]\nListenStream=80', ...files }, given);
    assert.equal(unit.activation?.listen.length, listens ? 1 : undefined);
  });
}

it("keeps a timer's dependencies for the whole time, and its service's for a run", () => {
  const { unit, declared } = convert(
    {
      [APP]: `${SERVICE}[Unit]\nRequires=db.service\nConflicts=web.service`,
      [`${LIB}/nightly.timer`]: '[Unit]\nRequires=disk.service\n[Timer]\nOnCalendar=daily\nUnit=my-app.service',
    },
    `${LIB}/nightly.timer`,
  );
  assert.deepEqual([declared, unit.activation.runRelations], [{ need: ['disk'] }, { need: ['db'], conflict: ['web'] }]);
});

it("leaves a RuntimeDirectory's mode to the unit, and not to tmpfiles.d", () => {
  const { unit } = convert({
    [APP]: `${SERVICE}RuntimeDirectory=app\nRuntimeDirectoryMode=0700`,
    '/usr/lib/tmpfiles.d/my-app.conf': 'd /var/run/app/ 0755 root root\nd /run/other 0750 - -',
  });
  assert.deepEqual(
    unit.startPre.map(({ program }) => program),
    [['install', '-d', '-m', '0750', '/run/other']],
  );
});
