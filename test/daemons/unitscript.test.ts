import assert from 'node:assert/strict';
import { closeSync, existsSync, readlinkSync, symlinkSync, writeSync } from 'node:fs';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { SupervisionFiles } from '../../src/store/supervision-files';
import { chooseRoot } from '../../src/roots/choose';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';
import { DaemonProject, environmentOf, proc } from './support';

test('the environment is layered, and the launch attributes apply', async (t) => {
  const project = new DaemonProject(t);
  project.write('conf.d/app', '\ufeffA=conf\r\nB=conf\r\nC=conf\r\nD=conf\r\nrc_need=base\r\n');
  project.write('app.env', 'B=file\r\nC=file\r\nD=file\r\nHOME=/elsewhere');
  project.write('app.sh', 'C="script after $C"\r\nD=script\r\n');
  project.traced('base');
  project.unit(
    'app',
    `env files: app.env\nenv scripts: app.sh\nenv: { D: env, PIDFILE: lost }\npidfile: app.pid
working directory: conf.d\nnice: 19\nno new privs: yes\nuid: ${process.getuid()}\ngid: ${process.getgid()}\nlogging: none
description: An application\nprogram: |\n  #!/bin/sh\n  exec sleep 300`,
  );
  await project.start('app');
  const pid = await project.pidIn('app.pid');
  await eventually(() => proc(pid, 'comm') === 'sleep\n' && proc(pid, 'environ'));
  const { A, B, C, D, HOME, PIDFILE, rc_need } = environmentOf(pid);
  assert.deepEqual(
    [A, B, C, D, HOME, PIDFILE, rc_need],
    ['conf', 'file', 'script after file', 'env', '/elsewhere', project.path('app.pid'), undefined],
  );
  assert.equal(project.trace(), '+base');
  assert.deepEqual(
    ['cwd', 'fd/1'].map((link) => readlinkSync(`/proc/${pid}/${link}`)),
    [project.path('conf.d'), '/dev/null'],
  );
  assert.equal(proc(pid, 'stat').split(' ')[18], '19');
  assert.match(proc(pid, 'status'), /NoNewPrivs:\s1/);
  assert.match((await project.must('rc-service', 'app', 'describe')).stdout, /An application/);
});

test('reload signal, stop program, stop signal and retry; what is left in the group goes too', async (t) => {
  const project = new DaemonProject(t);
  project.unit(
    'app',
    `working directory: .\nstart check: notification\nreload signal: HUP\nstop signal: USR1\npidfile: app.pid
stop program: echo program >>trace\nprogram: |
  sleep 300 & echo $! >worker
  setsid sleep 300 & echo $! >session
  trap 'echo HUP >>trace' HUP; trap 'echo USR1 >>trace; exit' USR1
  echo >&3; while :; do sleep 0.02; done`,
  );
  await project.start('app');
  const [worker, session] = [await project.pidIn('worker'), await project.pidIn('session')];
  await project.must('rc-service', 'app', 'reload');
  await eventually(() => project.read('trace') && proc(session, 'comm') === 'sleep\n');
  await project.stop('app');
  assert.equal(project.trace(), 'HUP program USR1');
  assert.deepEqual([isAlive(worker), isAlive(session), existsSync(project.path('app.pid'))], [false, true, false]);
  assert.match((await project.run('rc-service', 'app', 'reload')).stderr, /not running/);

  project.unit(
    'deaf',
    "start check: notification\nretry: TERM/100ms/KILL\npidfile: deaf.pid\nprogram: trap '' TERM; echo >&3; exec sleep 300",
  );
  await project.start('deaf');
  const deaf = await project.pidIn('deaf.pid');
  await project.stop('deaf');
  assert.ok(!isAlive(deaf));
});

test('a start that times out shows its last lines and leaves nothing', async (t) => {
  const project = new DaemonProject(t);
  const program = (name) =>
    `working directory: .\nstart timeout: 2\nprogram: |\n  #!/bin/sh\n  echo $$ >${name}; echo "waiting for disk"; exec sleep 300`;
  // So that the supervisor's own start takes none of their time.
  project.supervised('other', 'exec sleep 300');
  await project.start('other');
  project.unit('plain', `start check: notification\n${program('plain')}`);
  project.unit('checked', `start check: healthy\nhealthcheck: { program: 'false' }\n${program('checked')}`);
  project.unit('once', `start check: done\n${program('once')}`);
  await Promise.all(
    ['plain', 'checked', 'once'].map(async (name) => {
      const { status, output } = await project.run('rc-service', name, 'start');
      assert.match(output, /waiting for disk[^]*timed out after 2 s/);
      assert.deepEqual([status, isAlive(await project.pidIn(name)), await project.status(name)], [1, false, 3]);
    }),
  );
});

test('http and tcp checks, failures, unhealthy, and start check: healthy', async (t) => {
  const project = new DaemonProject(t);
  project.write('answers', '503 503 200 500 200 500 500');
  project.write(
    'server.js',
    `const fs = require('fs');
    const serve = (_request, response) => {
      const [first, ...rest] = fs.readFileSync('answers', 'utf8').split(' ');
      fs.writeFileSync('answers', rest.join(' '));
      response.writeHead(Number(first) || 200).end();
    };
    const server = require('http').createServer(serve);
    if (!fs.existsSync('mute')) server.listen(process.argv[2], '127.0.0.1');
    setInterval(() => fs.existsSync('mute') && server.close(), 20);`,
  );
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  const body = (
    name,
    probe,
  ) => `working directory: .\nstart check: healthy\ncommand: ${process.execPath} server.js ${port}
unhealthy: echo ${name} >>trace\nhealthcheck: { ${probe}, interval: 50ms, failures: 2, timeout: 20 }`;
  project.unit('web', body('web', `http: 'http://127.0.0.1:${port}/health'`));
  project.unit(
    'port',
    `${body('port', `tcp: ${port}`)}\nrespawn max: 1\nrespawn period: 0\nrespawn delay: 10ms\nstart timeout: 4`,
  );
  await project.start('web');
  assert.doesNotMatch(project.read('answers'), /503/);
  await eventually(() => project.value('web', 'start_count') === '1');
  assert.deepEqual([project.trace(), project.read('answers')], ['web', '']);

  await project.stop('web');
  await project.start('port');
  project.write('mute', '');
  // Its respawn never gets healthy, which must not pass for a slow start for ever.
  await eventually(() => existsSync(project.path('.rc/failed/port')));
  assert.equal(project.trace(), 'port port');
});

test('a file outside init.d runs, with its dependencies and another interpreter', needs('perl'), async (t) => {
  const project = new DaemonProject(t);
  project.traced('base');
  project.write(
    'elsewhere/tool',
    `#!/usr/bin/env unitscript\nneed: base\nlogging: stdio\nstart check: exit\nworking directory: .
program: |\n  #!/usr/bin/perl\n  my $pid = fork; if (!$pid) { close STDOUT; close STDERR; sleep 300; exit }\n  open F, '>', $ENV{PIDFILE}; print F $pid; print "forked\\n";\n`,
  );
  const tool = (action) => project.run(project.path('elsewhere/tool'), action);
  assert.deepEqual([(await tool('check')).status, (await tool('status')).status], [0, 1]);
  assert.match((await tool('start')).stdout, /forked/);
  const pid = Number(/pid (\d+)/.exec((await tool('status')).stdout)[1]);
  assert.match((await project.must('rc-status', '--manual')).stdout, /tool/);
  await project.stop('base');
  assert.deepEqual([project.trace(), isAlive(pid), (await tool('status')).status], ['+base -base', false, 1]);
});

test('--debug traces the program', async (t) => {
  const project = new DaemonProject(t);
  project.unit('once', 'start check: done\nprogram: true traced');
  assert.match((await project.must(project.path('init.d/once'), '--debug', 'start')).stderr, /^\+ true traced$/m);
});

test('unitrc init makes a project that runs, and overwrites nothing', async (t) => {
  const project = new DaemonProject(t);
  await project.must('unitrc', 'init', project.root);
  await project.must('openrc', 'default');
  await eventually(async () => (await project.logs('app')).some(({ text }) => text === 'Hello from app'));
  project.write('init.d/app', 'mine');
  const { status, stderr } = await project.run('unitrc', 'init');
  assert.match(stderr, /already has .*init\.d\/app/);
  assert.deepEqual([status, project.read('init.d/app')], [1, 'mine']);
});

test('PATH outlasts the login profile, and rc_ulimit applies beneath rlimits', async (t) => {
  const project = new DaemonProject(t);
  project.write('bin/tool', '#!/bin/sh\necho "$PATH $(ulimit -n) $(ulimit -Sc) $(ulimit -t)"\n');
  project.write('conf.d/own', 'rc_ulimit="-n 222 -S -c 0 -t5"\n');
  project.unit('own', `start check: done\nenv: {PATH: "${project.path('bin')}"}\nrlimits: {cpu: 7}\nprogram: tool`);
  assert.ok((await project.start('own')).stdout.startsWith(`${project.path('bin')} 222 0 7\n`));
  project.write('conf.d/own', 'rc_ulimit="-n many"\n');
  assert.match((await project.run('rc-service', 'own', 'restart')).stderr, /rc_ulimit: `-n many'/);
  project.env.PATH += `:${project.path('bin')}`;
  project.unit('callers', 'start check: done\nprogram: tool');
  await project.start('callers');
});

test('a managed pidfile gets the process that a forking program leaves', async (t) => {
  const project = new DaemonProject(t);
  project.unit('app', 'start check: exit\nmanage pidfile: yes\nprogram: sleep 300 >/dev/null 2>&1 &');
  await project.start('app');
  const { state, pid } = await project.service('app');
  assert.deepEqual([state, Number(project.read('.rc/pids/app.pid'))], ['started', pid]);
  await project.stop('app');
  assert.ok(!isAlive(pid));
});

test('a link to a service is that service, and another file of its name is not', async (t) => {
  const project = new DaemonProject(t);
  project.unit('app', 'program: exec sleep 300');
  project.write('elsewhere/app', project.read('init.d/app'));
  symlinkSync('../init.d/app', project.path('elsewhere/S01app'));
  await project.must(project.path('elsewhere/S01app'), 'start');
  for (const action of ['status', 'stop'])
    assert.match((await project.run(project.path('elsewhere/app'), action)).stderr, /already runs from .*init.d\/app/);
  assert.equal(await project.status('app'), 0);
});

test('a start that fails before its launch leaves alone what its pidfile names', async (t) => {
  const project = new DaemonProject(t);
  project.write('env.sh', ': >"$RC_ROOT/loading"; until [ -s "$RC_ROOT/pid" ]; do sleep 0.01; done; exit 1');
  project.unit('app', 'pidfile: pid\nenv scripts: [env.sh]\nprogram: exec sleep 300');
  const start = project.run('rc-service', 'app', 'start');
  await eventually(() => existsSync(project.path('loading')));
  const { child } = project.launch('sleep', ['300']);
  t.after(() => child.kill());
  project.write('pid', `${child.pid}\n`, 0o644);
  assert.equal((await start).status, 1);
  assert.deepEqual([isAlive(child.pid), project.read('pid')], [true, `${child.pid}\n`]);
});

test('a masked service starts no supervisor', async (t) => {
  const project = new DaemonProject(t);
  project.unit('app', 'program: exec sleep 300');
  project.enable('default', 'app');
  project.write('rc.masked/app', '');
  await project.run('openrc', 'default');
  assert.equal(await project.status('app'), 3);
  assert.equal(existsSync(new SupervisionFiles(chooseRoot(project.env)).lock), false);
});

test('the supervisor reads a pipe that a killed caller never handed over', async (t) => {
  const project = new DaemonProject(t);
  for (const name of ['first', 'second']) project.unit(name, 'program: exec sleep 300');
  await project.must('rc-service', 'first', 'start');
  const files = new SupervisionFiles(chooseRoot(project.env));
  const { fd } = files.makeHeldPipe({ service: 'first', stream: 'stdout', syslog: false, lasting: false });
  try {
    writeSync(fd, 'not lost\n');
    await project.must('rc-service', 'second', 'start');
    await eventually(async () => (await project.run('unitrc', 'logs', 'first')).stdout.includes('not lost'));
  } finally {
    closeSync(fd);
  }
});
