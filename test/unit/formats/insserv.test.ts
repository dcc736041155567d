import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseInsserv } from '../../../src/formats/insserv';
import { parseLsbHeader } from '../../../src/formats/lsb';

const insserv = parseInsserv([
  '# a note\n$local_fs\t+mountall +umountfs # another\n$remote_fs $local_fs +mountnfs\n<interactive> udev',
  '$local_fs zfs $remote_fs',
]);
const declaredBy = (name, ...lines) =>
  parseLsbHeader(['### BEGIN INIT INFO', ...lines, '### END INIT INFO'].join('\n'), name, insserv).declared;

test('a facility stands for its members in every file, through a loop too, and binds none of them', () => {
  const { use, ...rest } = declaredBy('web', '# Required-Start: $remote_fs');
  assert.deepEqual(use.sort(), ['localmount', 'mountall', 'mountnfs', 'netmount', 'umountfs', 'zfs']);
  assert.deepEqual(rest, {});
});

test('a facility that insserv.conf lacks is still a need of the usual service', () => {
  assert.deepEqual(declaredBy('web', '# Required-Start: $network'), { needIfPresent: ['net'] });
});

test("a member provides OpenRC's name only if it is ever started", () => {
  assert.deepEqual(declaredBy('mountall.sh', '# Default-Start: S'), { provide: ['localmount'] });
  assert.deepEqual(declaredBy('umountfs', '# Default-Start:'), {});
});

test('the header or insserv.conf makes a script interactive', () => {
  const keyword = ['interactive', '-timeout'];
  assert.deepEqual(declaredBy('unlock', '# X-Interactive: true'), { keyword });
  assert.deepEqual(declaredBy('udev'), { keyword });
  assert.deepEqual(declaredBy('unlock', '# X-Interactive: false'), {});
});
