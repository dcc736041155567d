import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hasCheckedRestart, hasReload, parseLsbHeader, statusSupportOf } from '../../../src/formats/lsb';
import { forAll } from '../../support/property';

const parse = (...lines) =>
  parseLsbHeader(
    ['#!/bin/sh', '### BEGIN INIT INFO', ...lines, '### END INIT INFO', '# Provides: late'].join('\n'),
    'web',
  );

test('a script with no header has none', () => {
  assert.equal(parseLsbHeader('#!/bin/sh\n# Provides: x\necho "### BEGIN INIT INFO"\n', 'web'), undefined);
});

test('each field feeds its relation, and facilities become the usual services', () => {
  const { declared } = parse(
    '# Provides: web httpd $named',
    '# Required-Start: db $remote_fs $local_fs +cache $null $all',
    '# Should-Start: $syslog $portmap $mail-transport-agent',
    '# X-Start-Before: $network',
    '# Required-Stop: db',
    '# Should-Stop: db $time',
    '# X-Stop-After: proxy',
    '# Default-Start: 2 3',
  );
  assert.deepEqual(declared, {
    provide: ['httpd', 'dns'],
    need: ['db'],
    needIfPresent: ['netmount', 'localmount'],
    use: ['cache', 'logger', 'portmap', 'rpcbind', 'mail-transport-agent'],
    after: ['*'],
    before: ['net'],
    stopBefore: ['db', 'clock'],
    stopAfter: ['proxy'],
  });
});

test('the short description wins, and a long one may go on over lines', () => {
  const long = ['# Description: Serves pages.', '#   Note: fast', '#\tand small.'];
  assert.equal(parse(...long).description, 'Serves pages. Note: fast and small.');
  assert.equal(parse(...long, '# Short-Description:\tWeb server ').description, 'Web server');
});

test('a header with no end marker stops where the code begins', () => {
  const text = '### BEGIN INIT INFO\n# Required-Start: a\nset -e\n# Required-Start: b\n';
  assert.deepEqual(parseLsbHeader(text, 'web').declared, { need: ['a'] });
});

test('names read back, whatever the spacing, case and line breaks', () => {
  forAll(300, (random) => {
    const names = random.shuffle(['db', 'net.eth0', 'Old-Name', 'x11', '__proto__']).slice(random.int(0, 4));
    const key = random.pick(['Required-Start', 'required-start', 'REQUIRED-START']);
    const list = names.map((name) => random.pick([' ', '\t', '   ', '\n#\t', '\n#    ']) + name).join('');
    assert.deepEqual(parse(`#${random.pick(['', ' ', '  ', '\t'])}${key}:${list}`).declared, { need: names });
  });
});

test('noise gives only single words', () => {
  forAll(1000, (random) => {
    const pieces = ['\n# Provides:', '\n# Required-Start:', '\n#', '\n', ' ', '\t', '$', '$all', '+', 'a', ':', ','];
    for (const word of Object.values(parse(random.text(pieces, 15)).declared).flat()) assert.match(word, /^\S+$/);
  });
});

test('a restart is checked if it runs a check before it stops', () => {
  const isChecked = (branch: string) =>
    hasCheckedRestart(`case $1 in\n  start) check_dirs ;;\n  ${branch}\n  ;;\nesac`);
  assert.ok(isChecked('restart)\n check_config\n do_stop'));
  assert.ok(isChecked('force-reload | restart) if ! test_config; then exit 1; fi\n $0 stop'));
  assert.ok(isChecked('restart|force-reload) $DAEMON -t || exit\n kill $pid'));
  assert.ok(!isChecked('restart) do_stop; check_config; do_start'));
  assert.ok(!isChecked('restart) # check this\n test -x $DAEMON && echo "Restarting checker"\n do_stop'));
  assert.ok(!isChecked('try-restart) check_config; do_stop'));
});

test("a script has the commands of Debian's init-d-script", () => {
  const plain = '#!/bin/sh /lib/init/init-d-script\nDAEMON=/usr/sbin/web\n';
  assert.deepEqual([statusSupportOf(plain), hasReload(plain), hasCheckedRestart(plain)], ['real', false, false]);
  assert.ok(hasReload(`${plain}do_reload() { :; }`) && hasReload(`${plain}RELOAD_SIGNAL=HUP`));
  assert.ok(hasCheckedRestart(`${plain}do_restart_prepare() { "$DAEMON" -t || exit; }`));
});
