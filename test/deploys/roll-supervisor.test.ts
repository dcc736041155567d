/** The supervisor's side of a roll: what is on record, and what is left when a command or the supervisor is killed. */
import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { describe, test } from 'node:test';
import { projectRoot } from '../../src/roots/root';
import { SocketProject, ask, freePort } from '../activation/support';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';

/** Its argument is its release. Files named after that hold it up as it starts or ends, or make it fail. */
const SERVER = `
import os, select, signal, socket, sys, time
home, release = os.path.dirname(sys.argv[0]), sys.argv[1]
has = lambda name: os.path.exists(f'{home}/{name}-{release}')
woken, wake = os.pipe()
os.set_blocking(wake, False)
signal.set_wakeup_fd(wake)
signal.signal(signal.SIGTERM, lambda *_: None)
with open(f'{home}/launches', 'a') as file: print(release, os.getpid(), file=file)
print('hello from', release, flush=True)
while has('cold') and not select.select([woken], [], [], 0.02)[0]: pass
if has('broken'): sys.exit('no such module')
sockets = [socket.socket(fileno=3)] if 'LISTEN_FDS' in os.environ else []
for each in sockets: each.setblocking(False)
address = os.environ['NOTIFY_SOCKET'].replace('@', '\\0')
if not has('cold'): socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(b'READY=1', address)
while woken not in select.select([woken, *sockets], [], [])[0]:
    try: client = sockets[0].accept()[0]
    except BlockingIOError: continue
    client.recv(9)
    print('request to', release, flush=True)
    try: client.sendall(release.encode())
    except OSError: pass
    client.close()
while has('saving'): time.sleep(0.02)
print('goodbye from', release, flush=True)
`;

class Deploy extends SocketProject {
  static async up(t, { listens = true, keys = '' } = {}) {
    const deploy = new Deploy(t);
    deploy.write('server.py', SERVER);
    deploy.port = await freePort();
    deploy.keys = `${listens ? `listen: 127.0.0.1:${deploy.port}\n` : ''}${keys}`;
    deploy.release('v1');
    await deploy.start('web');
    return deploy;
  }

  release(name, ...files) {
    for (const file of files) this.write(`${file}-${name}`, '');
    const keys = `supervise: yes\nstart check: sd_notify\npidfile: ${this.path('web.pid')}\nmanage pidfile: yes`;
    this.unit('web', `command: ${this.server} ${name}\n${keys}\n${this.keys}`);
  }

  clear(file) {
    rmSync(this.path(file));
  }

  roll() {
    return this.launch('unitrc', ['restart', '--rolling', 'web']);
  }

  launches(release) {
    const lines = readFileSync(this.path('launches'), 'utf8').trim().split('\n');
    return lines.map((line) => line.split(' ')).flatMap(([name, pid]) => (name === release ? Number(pid) : []));
  }

  living(release) {
    return this.launches(release).filter(isAlive);
  }

  killSupervisor() {
    process.kill(parseInt(readFileSync(`${projectRoot(this.root).run}/supervisor`, 'utf8')), 'SIGKILL');
  }

  async log() {
    return (await this.must('unitrc', 'logs', 'web')).stdout;
  }

  /** One process runs, and the record, the pidfile and the supervisor's files know of that one alone. */
  async assertOnly(release) {
    const { secret, run } = projectRoot(this.root);
    const all = () => ['v1', 'v2'].flatMap((each) => this.living(each));
    const read = (path) => existsSync(path) && Number(readFileSync(path, 'utf8'));
    await eventually(() => all().length === 1 && this.living(release).length === 1);
    const [pid] = all();
    await eventually(() => read(this.path('web.pid')) === pid && read(`${run}/options/web/child_pid`) === pid);
    await eventually(() => readdirSync(`${secret}/supervised`).filter((name) => name.endsWith('.json')).length === 1);
    await eventually(() => readdirSync(`${secret}/pipes`).length === 2);
    assert.equal((await this.run('unitrc', 'status', 'web')).status, 0);
    return pid;
  }

  /** And a stop leaves nothing. */
  async assertRespawnsAs(release) {
    const pid = await this.assertOnly(release);
    process.kill(pid, 'SIGKILL');
    await eventually(() => this.living(release).some((each) => each !== pid));
    await this.assertOnly(release);
    await this.stop('web');
    assert.deepEqual([this.living(release), existsSync(this.path('web.pid'))], [[], false]);
    assert.equal(await ask(this.port), 'ECONNREFUSED');
  }
}

describe('a roll', { ...needs('/usr/bin/python3'), concurrency: 2 }, () => {
  for (const listens of [true, false]) {
    const where = listens ? 'on a socket' : 'with no socket';

    test(`${where}: the new run takes the record and the pidfile, and both runs are logged`, async (t) => {
      const deploy = await Deploy.up(t, { listens });
      deploy.release('v2', 'cold');
      const { done } = deploy.roll();
      await eventually(() => deploy.launches('v2').length === 1);
      assert.equal(deploy.living('v1').length, listens ? 1 : 0);
      deploy.clear('cold-v2');
      assert.equal((await done).status, 0);
      assert.deepEqual(deploy.living('v1'), []);
      assert.match(await deploy.log(), /hello from v2/);
      assert.match(await deploy.log(), /goodbye from v1/);
      assert.ok(!(await deploy.history('web')).includes('exited'));
      await deploy.assertRespawnsAs('v2');
    });

    test(`${where}: a failed run shows its own last lines, and the old one is respawned as it was`, async (t) => {
      const deploy = await Deploy.up(t, { listens });
      deploy.release('v2', 'cold', 'broken');
      const { done } = deploy.roll();
      await eventually(() => deploy.launches('v2').length === 1);
      for (let count = 0; listens && count < 12; count++) assert.equal(await ask(deploy.port), 'v1');
      deploy.clear('cold-v2');
      const { status, stderr } = await done;
      assert.equal(status, 1);
      assert.match(stderr, /hello from v2[^]*no such module/);
      assert.doesNotMatch(stderr, /request to v1/);
      await deploy.assertRespawnsAs('v1');
    });

    test(`${where}: a command that is killed leaves the old run`, async (t) => {
      const deploy = await Deploy.up(t, { listens });
      deploy.release('v2', 'cold');
      const { child } = deploy.roll();
      await eventually(() => deploy.launches('v2').length === 1);
      child.kill('SIGKILL');
      await deploy.assertRespawnsAs('v1');
    });

    test(`${where}: a supervisor that is killed leaves the roll to the next one`, async (t) => {
      const deploy = await Deploy.up(t, { listens });
      deploy.release('v2', 'cold');
      const { done } = deploy.roll();
      await eventually(() => deploy.launches('v2').length === 1);
      deploy.killSupervisor();
      await eventually(() => deploy.launches('v2').length === 2);
      deploy.clear('cold-v2');
      assert.equal((await done).status, 0);
      await deploy.assertRespawnsAs('v2');
    });

    test(`${where}: with both killed, the old run goes on`, async (t) => {
      const deploy = await Deploy.up(t, { listens });
      deploy.release('v2', 'cold');
      const { child } = deploy.roll();
      await eventually(() => deploy.launches('v2').length === 1);
      child.kill('SIGSTOP');
      deploy.killSupervisor();
      child.kill('SIGKILL');
      await deploy.assertRespawnsAs('v1');
    });
  }

  test('after the switch, the old run may finish saving whoever is killed', async (t) => {
    const deploy = await Deploy.up(t);
    deploy.write('saving-v1', '');
    deploy.release('v2');
    const { child } = deploy.roll();
    await eventually(async () => (await deploy.history('web')).filter((kind) => kind === 'started').length === 2);
    child.kill('SIGKILL');
    deploy.killSupervisor();
    await deploy.must('unitrc', 'start', 'web');
    assert.deepEqual([await ask(deploy.port), deploy.living('v1').length], ['v2', 1]);
    deploy.clear('saving-v1');
    await deploy.assertOnly('v2');
    assert.match(await deploy.log(), /goodbye from v1/);
    await deploy.assertRespawnsAs('v2');
  });

  test('an old run that dies meanwhile is respawned, and at its limit the new run still takes over', async (t) => {
    const deploy = await Deploy.up(t, { keys: 'respawn max: 1' });
    deploy.release('v2', 'cold');
    const { done } = deploy.roll();
    await eventually(() => deploy.launches('v2').length === 1);
    process.kill(deploy.living('v1')[0], 'SIGKILL');
    await eventually(() => deploy.launches('v1').length === 2);
    assert.equal(await ask(deploy.port), 'v1');
    process.kill(deploy.living('v1')[0], 'SIGKILL');
    await eventually(async () => (await deploy.history('web')).filter((kind) => kind === 'exited').length === 2);
    deploy.clear('cold-v2');
    assert.equal((await done).status, 0);
    await deploy.assertRespawnsAs('v2');
  });

  test('a new address is opened, and the old one closed with the old run', async (t) => {
    const deploy = await Deploy.up(t, { keys: 'on demand: yes' });
    const old = deploy.port;
    assert.equal(await ask(old), 'v1');
    deploy.port = await freePort();
    deploy.keys = `listen: 127.0.0.1:${deploy.port}`;
    deploy.release('v2');
    assert.equal((await deploy.roll().done).status, 0);
    assert.deepEqual([await ask(old), await ask(deploy.port)], ['ECONNREFUSED', 'v2']);
    await deploy.assertRespawnsAs('v2');
  });
});
