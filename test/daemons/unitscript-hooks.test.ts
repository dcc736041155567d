import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { describe, it } from 'node:test';
import { needsThrowaway } from '../support/requirements';
import { eventually, isAlive } from '../support/run';
import { inThrowaway } from '../support/throwaway';
import { DaemonProject, proc } from './support';

/** A project whose `note WORD...` adds one line to the trace. */
function projectWithNote(t) {
  const project = new DaemonProject(t);
  project.write('bin/note', '#!/bin/sh\necho "$*" >>"$RC_ROOT/trace"\n');
  project.env.PATH += `:${project.path('bin')}`;
  return project;
}

describe('a unitscript', { concurrency: 2 }, () => {
  it('runs a command as its very process, found in its own PATH', async (t) => {
    const project = new DaemonProject(t);
    project.write('app/bin/.keep', '');
    symlinkSync('/bin/sleep', project.path('app/bin/nap'));
    project.write('app.env', Buffer.from('PHRASE=caf\xe9\n', 'latin1'));
    project.unit(
      'app',
      'working directory: app\nenv files: app.env\nenv: {PATH: bin, node.role: main}\npidfile: app.pid\ncommand: nap ${TIME:-300}',
    );
    await project.start('app');
    const pid = await project.pidIn('app.pid');
    assert.equal(proc(pid, 'cmdline'), 'nap\x00300\x00');
    const variables = readFileSync(`/proc/${pid}/environ`, 'latin1').split('\0');
    for (const variable of ['node.role=main', 'PHRASE=caf\xe9']) assert.ok(variables.includes(variable), variable);
  });

  it('checks its health with a command', async (t) => {
    const project = projectWithNote(t);
    project.unit('app', 'command: sleep 300\nstart check: healthy\nhealthcheck:\n  command: note checked $RC_SVCNAME');
    await project.start('app');
    assert.match(project.trace(), /^checked app/);
  });

  for (const supervise of ['no', 'yes']) {
    it(`runs its hooks in order, with MAINPID (supervise: ${supervise})`, async (t) => {
      const project = projectWithNote(t);
      project.unit(
        'app',
        `supervise: ${supervise}
pidfile: app.pid
env files: {path: late.env, optional: yes}
start pre:
  - command: [note, pre]
  - {command: 'false', may fail: yes}
  - program: echo TIME=300 >"$RC_ROOT/late.env"
command: sleep $TIME
start post: note post $MAINPID
reload command: note reload $MAINPID
stop command: note stop $MAINPID
stop post: note after\${MAINPID}`,
      );
      assert.match((await project.start('app')).output, /start pre .*false.* exited with status 1/);
      const pid = await project.pidIn('app.pid');
      await project.must('rc-service', 'app', 'reload');
      await project.stop('app');
      assert.equal(project.trace(), `pre post ${pid} reload ${pid} stop ${pid} after`);
      assert.match((await project.run('rc-service', 'app', 'reload')).output, /not running/);
    });
  }

  it('fails with a hook, and leaves neither its daemon nor its runtime directory', async (t) => {
    const project = projectWithNote(t);
    const rest = 'runtime directory: app\ncommand: sleep 300\nstop post: note after';
    project.unit('early', `start pre: 'false'\nstart post: note unreached\n${rest}`);
    assert.equal((await project.run('rc-service', 'early', 'start')).status, 1);
    assert.equal(project.trace(), 'after');
    project.unit('late', `start post: sh -c 'note $MAINPID $RUNTIME_DIRECTORY; exit 3'\n${rest}`);
    assert.match((await project.run('rc-service', 'late', 'start')).output, /start post .* status 3/);
    const [pid, directory, last] = project.trace().split(' ');
    assert.deepEqual([isAlive(Number(pid)), existsSync(directory), last], [false, false, 'after']);
  });

  it('is stopped with the variables of its start when its env file has gone bad', async (t) => {
    const project = projectWithNote(t);
    project.write('app.env', 'A=1\n');
    project.unit('app', 'env files: app.env\ncommand: sleep 300\nstop command: note $A');
    await project.start('app');
    project.write('app.env', 'A="1\n');
    assert.match((await project.stop('app')).output, /app\.env:1.*variables of its start/);
    assert.equal(project.trace(), '1');
  });

  it('takes its variables in order, and writes to its own logs', async (t) => {
    const project = new DaemonProject(t);
    project.write('env/1.conf', '; a comment\nB="file \\\none"\nC=file\nD=file\n');
    project.write('.env', 'C=$A+$C\nD=dotenv\n');
    project.unit(
      'app',
      `env defaults: {A: default, B: default}
env files: [{path: 'env/*.conf', format: systemd}]
dotenv: .env
env: {D: env}
output log: out
start check: done
success status: 1
command: printenv A B C D UNSET`,
    );
    await project.start('app');
    assert.equal(project.read('out'), 'default\nfile one\ndefault+file\nenv\n');
  });

  it('keeps its state directory, and removes its runtime directory without following links', async (t) => {
    const project = projectWithNote(t);
    project.write('precious/file', 'kept');
    project.unit(
      'app',
      `state directory: {name: app/data, mode: 0700}
runtime directory: app
start check: done
program: cd "$RUNTIME_DIRECTORY" && mkdir deep && ln -s "$RC_ROOT/precious" deep/link && note "$PWD"`,
    );
    await project.start('app');
    await project.stop('app');
    assert.equal(existsSync(project.trace()), false);
    assert.equal(project.read('precious/file'), 'kept');
    assert.equal(statSync(project.path('var/lib/app/data')).mode & 0o7777, 0o700);
  });

  for (const supervise of ['no', 'yes']) {
    it(`leaves its jobs running with kill mode: process (supervise: ${supervise})`, async (t) => {
      const project = new DaemonProject(t);
      const program = 'sleep 300 >/dev/null 2>&1 & echo $! >"$RC_ROOT/job"; exec sleep 300';
      project.unit('app', `supervise: ${supervise}\nkill mode: process\nretry: TERM/5/KILL/5\nprogram: ${program}`);
      await project.start('app');
      const job = await project.pidIn('job');
      await project.stop('app');
      assert.equal(isAlive(job), true);
      process.kill(job, 'SIGKILL');
      await eventually(() => !isAlive(job));
    });
  }

  it('gets its identity, restraints and directories on a machine', needsThrowaway('useradd'), async () => {
    const { stdout, stderr } = await inThrowaway(`
      useradd -u 4000 -U worker; groupadd -g 4001 extra
      mkdir -p /var/lib/app/old; touch /var/lib/app/old/data /t/secret; ln -s /t/secret /var/lib/app/link
      unit app <<'END'
user: worker
groups: extra
bounding set: cap_net_bind_service
no new privs: yes
ionice: idle
oom score adjust: 300
rlimits: {nofile: unlimited}
clamp limits: yes
kill mode: cgroup
runtime directory: {name: app, mode: 2750}
state directory: app
output log: /var/log/app.log
start pre:
  - command: sh -c 'id -u >>/t/trace'
  - {command: "sh -c 'id -u >>/t/trace; grep NoNewPrivs /proc/self/status >>/t/trace'", as root: yes, unconfined: yes}
program: setsid /t/napd 301 & exec /t/napd 300
END
      mentions nofile rc-service app start; eventually '[ "$(live napd | wc -l)" = 2 ]'; trace
      pid=$(cat /run/unitscript/app.pid)
      for field in Groups CapBnd NoNewPrivs; do proc "$pid" $field; done; ionice -p "$pid"; cat /proc/$pid/oom_score_adj
      stat -c '%n %U' /var/lib/app/old/data /t/secret /var/log/app.log; stat -c '%U %a' /run/app
      verdict rc-service app stop; running napd; ls -d /run/app 2>/dev/null
      ln -s /etc /var/lib/app/planted; chown -h worker /var/lib/app/planted
      printf 'user: worker\\nstate directory: app/planted\\ncommand: /t/napd 300\\n' | unit trap
      mentions planted rc-service trap start; stat -c %U /etc`);
    assert.deepEqual(
      stdout.trim().split('\n'),
      [
        "message names 'nofile'",
        'trace: 4000 0 NoNewPrivs:\t0',
        'Groups: 4000 4001',
        'CapBnd: 0000000000000400',
        'NoNewPrivs: 1',
        'idle',
        '300',
        '/var/lib/app/old/data worker',
        '/t/secret root',
        '/var/log/app.log worker',
        'worker 2750',
        '$ rc-service app stop => ok',
        'running napd: 0',
        "message names 'planted'",
        'root',
      ],
      stderr,
    );
  });
});
