import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readlinkSync, rmSync } from 'node:fs';
import { it } from 'node:test';
import { pollUntil, systemClock } from '../../../src/system/clock';
import { NATIVE_FOLDER } from '../../../src/system/home';
import { native } from '../../../src/system/native';
import { inspect, isFrozen } from '../../../src/system/processes';
import { Connection, connectDescriptor } from '../../../src/system/sockets';
import { executor } from '../../../src/system/spawn';
import { TemporaryFolder } from '../../support/project';

const until = async (condition) => assert.ok(await pollUntil(systemClock, 10_000, condition));

it('a launcher that is stopped and continued while it waits for a request still serves it', async (test) => {
  const folder = new TemporaryFolder();
  spawnSync(`${NATIVE_FOLDER}/launcher`, ['key'], { cwd: folder.root, stdio: 'ignore' });
  const [name] = readdirSync(folder.root);
  const pid = Number(name.split('.')[1]);
  test.after(() => {
    process.kill(pid, 'SIGKILL');
    rmSync(folder.root, { recursive: true });
  });
  await until(() => !inspect(pid).isBusy);
  const sockets = () =>
    readdirSync(`/proc/${pid}/fd`).filter((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`).startsWith('socket:'));

  const line = connectDescriptor(folder.path(name));
  await until(() => sockets().length === 2 && !inspect(pid).isBusy);
  process.kill(pid, 'SIGSTOP');
  await until(() => isFrozen(pid));
  process.kill(pid, 'SIGCONT');
  await until(() => !inspect(pid).isBusy);

  const [ours, theirs] = native.socketPair();
  native.sendDescriptors(line, 's', Buffer.from(Int32Array.of(executor(), theirs).buffer));
  const connection = new Connection(line);
  const [child] = await connection.receive();
  connection.close();
  for (const fd of [ours, theirs]) native.close(fd);
  assert.ok(Number(child) > 0, `it answered ${child}`);
});
