import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { it } from 'node:test';
import { systemClock } from '../../../src/system/clock';
import { close } from '../../../src/system/descriptors';
import { native } from '../../../src/system/native';
import { listenAt } from '../../../src/system/sockets';
import { Syslog } from '../../../src/system/syslog';
import { TemporaryFolder } from '../../support/project';
import { eventually } from '../../support/run';

it('sends a line that is too large for the socket in pieces, and then the rest of its batch', async (test) => {
  const folder = new TemporaryFolder();
  const server = listenAt(folder.path('log'), native.SOCK_DGRAM);
  const syslog = new Syslog(systemClock, folder.path('log'));
  test.after(async () => {
    await syslog.close();
    close(server);
    rmSync(folder.root, { recursive: true });
  });
  const large = '€'.repeat(300_001);
  syslog.send(30, 'app', ['first', Buffer.from(large).toString('latin1'), 'last']);

  const room = Buffer.alloc(1024 * 1024);
  const texts: string[] = [];
  await eventually(() => {
    for (let length; (length = native.read(server, room)) > 0;) {
      const [head, text = ''] = room.toString('utf8', 0, length).split(' app: ');
      assert.match(head ?? '', /^<30>/);
      texts.push(text);
    }
    return texts.at(-1) === 'last';
  });
  assert.equal(texts[0], 'first');
  assert.ok(texts.slice(1, -1).join('') === large, 'the pieces make up the line, and cut no character');
});
