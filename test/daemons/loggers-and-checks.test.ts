/** The loggers, health checks and hooks of supervised daemons. */
import assert from 'node:assert/strict';
import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, it } from 'node:test';
import { inPrivate } from '../support/project';
import { eventually, isAlive } from '../support/run';
import { DaemonProject } from './support';

const TICKER = 'while :; do echo "tick $((n += 1))"; sleep 0.02; done';
const NAP = 'exec sleep 300';

const logOf = async (project) => (await project.logs('app')).map(({ text }) => text).join('\n');
const untilLogged = (project, pattern) => eventually(async () => pattern.test(await logOf(project)));

describe('what is launched for a daemon', { concurrency: 2 }, () => {
  it('a logger that dies is reported and replaced, by the next supervisor too, and the daemon runs on', async (t) => {
    const project = new DaemonProject(t);
    project.write('logger', '#!/bin/sh\ncd "$RC_ROOT"; echo $$ >logger.pid; exec cat >>lines\n');
    project.supervised('app', TICKER, 'output_logger="exec $RC_ROOT/logger"');
    await project.start('app');
    const daemon = await project.daemon('app');
    let logger = await project.pidIn('logger.pid');
    for (const replacesSupervisor of [false, true]) {
      if (replacesSupervisor) await project.must('unitrc', 'reexec');
      assert.equal(await project.pidIn('logger.pid'), logger);
      rmSync(project.path('logger.pid'));
      process.kill(logger, 'SIGKILL');
      logger = await project.pidIn('logger.pid');
      const lines = project.read('lines');
      await eventually(() => project.read('lines') !== lines);
    }
    assert.match(
      (await project.must('unitrc', 'status', 'app')).stdout,
      /Warning +its logger ".*logger" was killed by/,
    );
    assert.equal(await project.daemon('app'), daemon);
    await project.stop('app');
    assert.ok(!isAlive(logger));
  });

  it('the output for a logger that cannot run is kept in the log, from its first line', async (t) => {
    const project = new DaemonProject(t);
    project.supervised('app', TICKER, 'output_logger=/no/such/logger');
    await project.start('app');
    await untilLogged(project, /exited with status 127; the output is kept[^]*\ntick 1\ntick 2\n/);
    assert.equal((await project.service('app')).respawns, 0);
  });

  it('a logger gets the last lines, and what it leaves is ended', async (t) => {
    const project = new DaemonProject(t);
    project.write('logger', '#!/bin/sh\ncd "$RC_ROOT"; sleep 300 & echo $! >left; sort >lines\n');
    project.supervised(
      'app',
      `trap 'echo last; exit' TERM; echo first; echo >&3; while :; do sleep 0.02; done`,
      'notify=fd:3 output_logger=$RC_ROOT/logger',
    );
    await project.start('app');
    const left = await project.pidIn('left');
    await project.stop('app');
    assert.deepEqual([project.read('lines'), isAlive(left)], ['first\nlast\n', false]);
    assert.deepEqual(readdirSync(project.path(inPrivate('supervised'))), []);
  });

  it('checks and hooks leave nothing behind, and a hook that fails is reported', async (t) => {
    const project = new DaemonProject(t);
    const leave = (name) => `[ -e "$RC_ROOT/${name}" ] || { sleep 300 & echo $! >"$RC_ROOT/${name}"; return 7; }`;
    project.supervised(
      'app',
      NAP,
      `healthcheck_timer=50ms\nhealthcheck() { ${leave('check')}; }\nunhealthy() { ${leave('hook')}; }`,
    );
    await project.start('app');
    const left = [await project.pidIn('check'), await project.pidIn('hook')];
    await untilLogged(project, /its unhealthy hook exited with status 7/);
    await eventually(() => !left.some(isAlive));
  });

  it('a hook that hangs ends with a stop, and a check that hangs with its supervisor', async (t) => {
    const project = new DaemonProject(t);
    const hang = (name) => `sleep 300 & echo $! >"$RC_ROOT/${name}"; wait`;
    project.supervised(
      'app',
      NAP,
      `healthcheck_timer=50ms healthcheck_timeout=1hour\nhealthcheck() { [ ! -e "$RC_ROOT/check" ] && { ${hang('check')}; }; }\nunhealthy() { ${hang('hook')}; }`,
    );
    await project.start('app');
    const check = await project.pidIn('check');
    process.kill((await project.residents()).supervisor, 'SIGKILL');
    await eventually(() => !isAlive(check));
    const hook = await project.pidIn('hook');
    await project.stop('app');
    assert.ok(!isAlive(hook));
  });

  it('a check that sees its supervisor killed at its launch is ended by the next', async (t) => {
    const project = new DaemonProject(t);
    project.write(
      'check.sh',
      '[ -e "$RC_ROOT/check" ] && exit\nkill -9 $PPID\necho $$ >"$RC_ROOT/check"\nexec sleep 300',
    );
    project.unit(
      'app',
      `command: sleep 300\nhealthcheck:\n  command: sh ${project.path('check.sh')}\n  interval: 50ms`,
    );
    await project.start('app');
    const check = await project.pidIn('check');
    await eventually(() => !isAlive(check));
  });

  it('a check that cannot be made is reported, and does not count', async (t) => {
    const project = new DaemonProject(t);
    // A script could be removed between its exec and its shell's reading it, and that check would count as failed.
    symlinkSync('/bin/true', project.path('check'));
    project.supervised('app', NAP, 'healthcheck_timer=50ms\nhealthcheck() { :; }');
    project.unit(
      'unit',
      `supervise: yes\ncommand: sleep 300\nhealthcheck:\n  command: ${project.path('check')}\n  interval: 50ms`,
    );
    await project.start('app');
    await project.start('unit');
    const daemons = [await project.daemon('app'), await project.daemon('unit')];
    const script = project.read('init.d/app');
    project.write('init.d/app', `${script}\nif then (`);
    rmSync(project.path('check'));
    for (const name of ['app', 'unit'])
      await eventually(async () =>
        /health check could not be run/.test((await project.run('unitrc', 'status', name)).stdout),
      );
    assert.deepEqual(daemons.map(isAlive), [true, true]);
    project.write('init.d/app', script);
  });

  it('an http check passes on headers that are sloppy or huge', async (t) => {
    const project = new DaemonProject(t);
    const server = createServer((socket) =>
      socket
        .on('error', () => {})
        .once('data', () => socket.end(`HTTP/1.0 200 OK\nCookie: ${'x'.repeat(100_000)}\n\nfine`)),
    );
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    t.after(() => server.close());
    project.unit(
      'app',
      `command: sleep 300\nhealthcheck: { http: 'http://localhost:${server.address().port}/', interval: 50ms }`,
    );
    await project.start('app');
    await eventually(async () => /Health +healthy/.test((await project.run('unitrc', 'status', 'app')).stdout));
  });

  it('a start that waits on a check says what the check found', async (t) => {
    const project = new DaemonProject(t);
    project.unit(
      'app',
      `supervise: yes\ncommand: sleep 300\nstart check: healthy\nhealthcheck:\n  command: cat ${project.path('up')}`,
    );
    const starting = project.start('app');
    const status = async () => (await project.run('unitrc', 'status', 'app')).stdout;
    await eventually(async () => /Waiting +its check exited with status 1: .*No such file/.test(await status()));
    project.write('up', '');
    assert.equal((await starting).output.match(/waiting for its health check, which .*No such file/g).length, 1);
    assert.doesNotMatch(await status(), /Waiting/);
  });

  it('a respawn is refused, and not made with the wrong attributes, once its launcher has been killed', async (t) => {
    const project = new DaemonProject(t);
    project.supervised('first', NAP);
    project.supervised('app', NAP, 'respawn_max=1');
    await project.start('first');
    const launchers = () => readdirSync(project.path(inPrivate('launcher-sockets')));
    const [ordinary] = launchers();
    await project.must('ionice', '-c', '3', 'rc-service', 'app', 'start');
    const daemon = await project.daemon('app');
    const [, launcher] = launchers()
      .find((name) => name !== ordinary)
      .split('.');
    process.kill(Number(launcher), 'SIGKILL');
    await eventually(() => !isAlive(launcher));
    process.kill(daemon, 'SIGKILL');
    assert.match(
      await eventually(() => project.value('app', 'failure')),
      /the launcher that kept its caller's attributes was killed/,
    );
  });
});
