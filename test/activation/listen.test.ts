import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, linkSync, renameSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { describe, test } from 'node:test';
import { environmentOf, proc } from '../daemons/support';
import { inPrivate } from '../support/project';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';
import { SocketProject, answersDuring, ask, freePort, isPid, occupy } from './support';

describe('listen', { ...needs('/usr/bin/python3'), concurrency: 2 }, () => {
  test('TCP, UDP and Unix sockets are passed in order, with their names, and closed by a stop', async (t) => {
    const project = new SocketProject(t);
    const [port, path] = [await freePort(), project.path('made/api.sock')];
    project.serverUnit(
      'web',
      `listen:\n- 127.0.0.1:${port}\n- {address: 'udp:127.0.0.1:${port}', name: dns}\n- {address: ./made/api.sock, name: api, mode: 0640}`,
    );
    await project.start('web');
    const pid = await ask(port);
    const { LISTEN_FDS, LISTEN_FDNAMES } = environmentOf(pid);
    assert.deepEqual([LISTEN_FDS, LISTEN_FDNAMES], ['3', 'web:dns:api']);
    assert.equal(await ask(path), pid);
    assert.equal(statSync(path).mode & 0o777, 0o640);
    const udp = createSocket('udp4').unref();
    udp.send('', port, '127.0.0.1');
    assert.equal(String((await once(udp, 'message'))[0]), pid);
    assert.deepEqual((await project.report('web')).listen, [`127.0.0.1:${port}`, `udp:127.0.0.1:${port}`, path]);

    await project.stop('web');
    assert.deepEqual([await ask(port), existsSync(path)], ['ECONNREFUSED', false]);
    await eventually(() => project.holders().length === 0);
  });

  test('no client is refused by a restart: its own, as a dependent, or by apply', async (t) => {
    const project = new SocketProject(t);
    const port = await freePort();
    const variables = `rc_listen=127.0.0.1:${port}\ndepend() { need db; }`;
    project.traced('db');
    project.serverScript('web', variables);
    project.enable('default', 'web');
    await project.must('openrc', 'default');
    for (const restart of [
      () => project.must('rc-service', 'web', 'restart'),
      () => project.must('rc-service', 'db', 'restart'),
      () => (project.serverScript('web', `${variables}\nexport EDITED=1`), project.must('unitrc', 'apply')),
    ])
      assert.deepEqual((await answersDuring(port, restart)).map(isPid), [true, true]);
    await project.killDaemon('web');
    assert.ok(isPid(await ask(port)));
  });

  test('a script that stops asking for its socket can bind the address itself at its next restart', async (t) => {
    const project = new SocketProject(t);
    const address = `127.0.0.1:${await freePort()}`;
    const [host, port] = address.split(':');
    const bind = `/usr/bin/python3 -ISc 'import socket; socket.create_server(("${host}", ${port}))'`;
    const asks = [`rc_listen=${address}`, `supervisor=supervise-daemon supervise_daemon_args='--listen ${address}'`];
    for (const [at, restart] of [['restart', 'web'], ['apply']].entries()) {
      project.serverScript('web', asks[at]);
      await project.start('web');
      const answers = await answersDuring(Number(port), () => project.must('rc-service', 'web', 'restart'));
      assert.deepEqual(answers.map(isPid), [true, true]);
      project.script('web', `start() { ${bind}; }`);
      await project.must('unitrc', ...restart);
      await project.stop('web');
    }
  });

  test('a socket is kept for a restart that begins inside another, and through a killed supervisor', async (t) => {
    const project = new SocketProject(t);
    const port = await freePort();
    const gate = 'start_pre() { echo "$$" >>"$RC_ROOT/trace"; while [ -e "$RC_ROOT/gate" ]; do sleep 0.05; done; }';
    project.serverScript('web', `rc_listen=127.0.0.1:${port}\n${gate}`);
    await project.start('web');
    project.trace();
    const [holder] = project.holders();
    project.write('gate', '');
    const first = project.must('rc-service', 'web', 'restart');
    await eventually(() => project.read('trace'));
    const second = project.must('rc-service', 'web', 'restart');
    await eventually(() => project.reservations() === 2);
    const { supervisor } = await project.residents();
    process.kill(supervisor, 'SIGKILL');
    await project.residents(supervisor);
    const answers = await Promise.all([ask(port), rm(project.path('gate')), first, second]);
    assert.deepEqual([isPid(answers[0]), project.holders()], [true, [holder]]);
  });

  test('a socket in a runtime directory lasts through a restart, and both go at a stop', async (t) => {
    const project = new SocketProject(t);
    project.unit('probe', 'runtime directory: web\ncommand: sleep 300');
    await project.start('probe');
    const folder = environmentOf((await project.report('probe')).pid).RUNTIME_DIRECTORY;
    await project.stop('probe');
    project.serverUnit('web', `runtime directory: web\nlisten: ${folder}/s`);
    await project.start('web');
    const answers = await answersDuring(`${folder}/s`, () => project.must('rc-service', 'web', 'restart'));
    assert.deepEqual(answers.map(isPid), [true, true]);
    await project.stop('web');
    assert.equal(existsSync(folder), false);
  });

  test('a restart closes what the service no longer listens on, even if it fails or is killed', async (t) => {
    const project = new SocketProject(t);
    const [first, second] = [await freePort(), await freePort()];
    const hook =
      'start_pre() { [ ! -e "$RC_ROOT/hang" ] || { echo 1 >"$RC_ROOT/hung"; sleep 300; }; [ ! -e "$RC_ROOT/fail" ]; }';
    project.serverScript('web', `rc_listen=127.0.0.1:${first}`);
    await project.start('web');
    project.serverScript('web', `rc_listen=127.0.0.1:${second}\n${hook}`);
    await project.must('rc-service', 'web', 'restart');
    assert.deepEqual([await ask(first), isPid(await ask(second))], ['ECONNREFUSED', true]);

    project.write('hang', '');
    const restart = project.launch('rc-service', ['web', 'restart']);
    await eventually(() => project.read('hung'));
    assert.equal(project.holders().length, 1);
    restart.child.kill('SIGKILL');
    await eventually(() => project.holders().length === 0);

    renameSync(project.path('hang'), project.path('no-hang'));
    await project.start('web');
    project.write('fail', '');
    assert.equal((await project.run('rc-service', 'web', 'restart')).status, 1);
    assert.equal(await ask(second), 'ECONNREFUSED');
  });

  test('an address in use fails the start and is named, and nothing of its user is touched', async (t) => {
    const project = new SocketProject(t);
    const [port, path] = [await freePort(), project.path('live.sock')];
    const others = [await occupy(), await occupy({ path })];
    t.after(() => others.forEach((other) => other.close()));
    project.write('data', 'precious');
    for (const [address, cause] of [
      [`127.0.0.1:${others[0].address().port}`, /in use/],
      [path, /in use/],
      [project.path('data'), /no socket/],
    ]) {
      project.serverUnit('web', `listen: [127.0.0.1:${port}, ${address}]`);
      const { status, stderr } = await project.run('rc-service', 'web', 'start');
      assert.deepEqual([status, stderr.includes(address), await ask(port)], [1, true, 'ECONNREFUSED'], stderr);
      assert.match(stderr, cause);
    }
    assert.deepEqual([await ask(path), project.read('data')], ['other', 'precious']);

    linkSync(path, project.path('stale.sock'));
    await once(others.pop().close(), 'close');
    for (const name of ['web', 'rival']) project.serverUnit(name, 'listen: ./stale.sock');
    await project.start('web');
    assert.match(
      (await project.run('rc-service', 'rival', 'start')).stderr,
      /stale\.sock: the address is in use by web/,
    );
    assert.ok(isPid(await ask(project.path('stale.sock'))));
  });

  test('on demand, each exit leads back to waiting, and a daemon that always fails is given up', async (t) => {
    const project = new SocketProject(t);
    const port = await freePort();
    project.serverUnit('web', `listen: 127.0.0.1:${port}\non demand: yes\nrespawn max: 1\nreload signal: HUP`);
    await project.start('web');
    const { state, pid, onDemand } = await project.report('web');
    assert.deepEqual([state, pid, onDemand], ['started', null, true]);
    assert.match((await project.must('unitrc', 'why', 'web')).stdout, /its first client will launch it/);
    assert.match((await project.must('unitrc', 'graph', 'web')).stdout, /listens on 127\S+; on demand/);
    await project.must('rc-service', 'web', 'reload');

    const pids = [await ask(port, '0'), await ask(port, '0'), await ask(port, '0')];
    assert.equal(new Set(pids.filter(isPid)).size, 3);
    await eventually(
      async () => (await project.history('web')).slice(2).join() === Array(3).fill('launched,exited').join(),
    );
    assert.equal((await project.report('web')).respawns, 0);

    await ask(port, '1');
    await ask(port, '1');
    await eventually(async () => (await project.report('web')).state === 'failed');
    assert.equal(await ask(port), 'ECONNREFUSED');
  });

  test('a waiting socket outlives its supervisor, the keeper, its holder and a reexec, and costs no CPU', async (t) => {
    const project = new SocketProject(t);
    const port = await freePort();
    project.serverScript('web', `rc_listen=127.0.0.1:${port} rc_on_demand=YES`);
    project.unit('job', 'schedule: 0 0 29 2 *\ncommand: "true"');
    await project.start('web');
    await project.start('job');
    const askAndEnd = async (answer = ask(port, '0')) => {
      const pid = await answer;
      assert.ok(isPid(pid), pid);
      await eventually(() => !isAlive(Number(pid)) && project.value('web', 'child_pid') === '');
    };

    process.kill((await project.residents()).supervisor, 'SIGKILL');
    await askAndEnd();
    await project.must('unitrc', 'reexec');
    await askAndEnd();
    const [holder] = project.holders();
    process.kill(holder, 'SIGKILL');
    await eventually(() => project.holders().some((pid) => pid !== holder));
    await project.killResidents();
    const queued = ask(port, '0');
    await project.must('unitrc', 'reexec');
    await askAndEnd(queued);

    const { supervisor } = await project.residents();
    const wakings = () =>
      [supervisor, ...project.holders()].map((pid) => proc(pid, 'status').match(/.*ctxt.*/g)).join();
    await eventually(async () => {
      const before = wakings();
      await new Promise((resolve) => setTimeout(resolve, 2500));
      return wakings() === before;
    });
  });

  test('one holder keeps every socket, loses none while frozen, and exits with the last', async (t) => {
    const project = new SocketProject(t);
    const ports = { a: await freePort(), b: await freePort(), c: await freePort() };
    for (const [name, port] of Object.entries(ports))
      project.serverUnit(name, `listen: 127.0.0.1:${port}\non demand: yes`);
    await project.must('unitrc', 'start', 'a', 'b');
    const [holder] = project.holders();
    for (const step of [['start', 'c'], ['stop', 'a'], ['reexec']]) {
      process.kill(holder, 'SIGSTOP');
      await project.must('unitrc', ...step);
      assert.deepEqual(project.holders(), [holder]);
    }
    assert.deepEqual(
      [await ask(ports.a), isPid(await ask(ports.b)), isPid(await ask(ports.c))],
      ['ECONNREFUSED', true, true],
    );
    await project.must('unitrc', 'stop', 'b', 'c');
    assert.deepEqual(project.holders(), []);
  });

  test('a holder that cannot be thawed holds up only the services with sockets, and loses none', async (t) => {
    const project = new SocketProject(t);
    const port = await freePort();
    project.serverUnit('web', `listen: 127.0.0.1:${port}\non demand: yes`);
    project.supervised('other', 'exec sleep 300');
    await project.start('web');
    const [holder] = project.holders();
    process.kill(holder, 'SIGSTOP');
    // A supervisor that does not know the holder's pid cannot send it SIGCONT.
    await rm(project.path(inPrivate('holder.json')));
    await project.must('unitrc', 'reexec');
    const queued = ask(port);
    await project.start('other');
    assert.match((await project.report('web')).warning, /unitrc-holder does not answer/);
    process.kill(holder, 'SIGCONT');
    assert.ok(isPid(await queued));
  });

  test('a holder exits when nobody can reach it any more', async (t) => {
    const project = new SocketProject(t);
    project.serverUnit('web', `listen: 127.0.0.1:${await freePort()}\non demand: yes`);
    await project.start('web');
    await project.killResidents();
    await rm(project.path(inPrivate('holder.sock')));
    await eventually(() => project.holders().length === 0);
  });

  test('copies share a socket, which stays open until the last has stopped', async (t) => {
    const project = new SocketProject(t);
    const port = await freePort();
    project.write(
      'unitrc.yaml',
      `services:\n  web:\n    command: ${project.server}\n    copies: 2\n    on demand: yes\n    listen: 127.0.0.1:${port}\n`,
    );
    await project.must('unitrc', 'start', 'web');
    assert.ok((await answersDuring(port, () => project.must('unitrc', 'restart', 'web'))).every(isPid));
    await project.stop('web.1');
    assert.equal(await ask(port), String(await project.daemon('web.2')));
    await project.start('web.1');
    await project.stop('web.2');
    assert.equal(await ask(port), String(await project.daemon('web.1')));
    await project.stop('web.1');
    assert.equal(await ask(port), 'ECONNREFUSED');
  });
});
