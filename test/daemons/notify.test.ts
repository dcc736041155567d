import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { describe, it } from 'node:test';
import { listFolder } from '../../src/system/files';
import { inPrivate } from '../support/project';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';
import { DaemonProject } from './support';

/** A daemon that connects once, and sends what is put in the file `say`, with `\n` between the lines. */
const SPEAKER = `#!/usr/bin/env perl
use Socket;
chdir $ENV{RC_ROOT};
socket my $socket, AF_UNIX, SOCK_DGRAM, 0;
connect $socket, sockaddr_un($ENV{NOTIFY_SOCKET} =~ s/^@/\\0/r) or die $!;
for (;; select undef, undef, undef, 0.02) {
  rename 'say', 'saying' or next;
  open my $in, '<', 'saying';
  my $text = join '', <$in>;
  if ($text eq 'fork') { my $child = fork or next; send $socket, "MAINPID=$child", 0; exit }
  open my $out, '>>', 'sent';
  print $out send($socket, $text, 0) ? '+' : '-';
}`;

class NotifyProject extends DaemonProject {
  constructor(test) {
    super(test);
    this.write('speaker', SPEAKER);
    this.write('tell', '#!/bin/sh\nprintf %s "$1" >draft; mv draft say\n');
  }

  async say(text) {
    const before = this.read('sent');
    await this.must('./tell', text);
    await eventually(() => this.read('sent') !== before);
    assert.equal(this.read('sent'), `${before}+`);
  }

  async report(name) {
    return JSON.parse((await this.run('unitrc', 'status', '--json', name)).stdout).services[0];
  }

  async startSpeaker(more = '') {
    this.supervised('app', 'exec ./speaker', `notify=socket:ready\n${more}`);
    await Promise.all([this.start('app'), this.say('READY=1')]);
    return this.daemon('app');
  }
}

describe('notification', { concurrency: 2, ...needs('perl') }, () => {
  const services = {
    supervised: (project) => project.supervised('app', 'exec ./speaker', 'notify=socket:ready'),
    unitscript: (project) => project.unit('app', `command: ${project.path('speaker')}\nstart check: sd_notify`),
    'start-stop-daemon': (project) =>
      project.script('app', 'command=$RC_ROOT/speaker command_background=yes pidfile=$RC_ROOT/pid notify=socket:ready'),
  };
  for (const [kind, define] of Object.entries(services))
    it(`STATUS= shows for the whole life of a daemon (${kind}), through the death of the supervisor`, async (t) => {
      const project = new NotifyProject(t);
      const shows = (text) => eventually(async () => (await project.report('app')).statusText === text);
      define(project);
      const starting = project.start('app');
      await project.say('STATUS=loading');
      await shows('loading');
      await project.say('READY=1');
      await starting;
      await project.say('STATUS=3 clients');
      await shows('3 clients');
      assert.match((await project.must('unitrc', 'status', 'app')).stdout, /Status +3 clients/);

      await project.killResidents();
      await project.say('STATUS=4 clients');
      await project.start('app');
      await shows('4 clients');
      const { supervisor } = await project.residents();
      await project.stop('app');
      await eventually(() => !isAlive(supervisor));
      for (const folder of ['notify', 'private/launcher-sockets'])
        assert.deepEqual(listFolder(project.path(`.rc/${folder}`)), []);
      assert.equal(existsSync(project.path(inPrivate('holder.sock'))), false);
    });

  for (const [notify, word] of Object.entries({
    'fd:3': 'echo >&3; exec 3>&-',
    'socket:ready': './tell READY=1; exec ./speaker',
  }))
    it(`a supervisor killed while it awaits ${notify} leaves the next one waiting`, async (t) => {
      const project = new NotifyProject(t);
      const program = `until [ -e go ]; do sleep 0.02; done; echo ready >>trace; ${word}; exec sleep 300`;
      project.supervised('app', program, `notify=${notify}\nstart_post() { echo started >>"$RC_ROOT/trace"; }`);
      const starting = project.start('app');
      const [daemon, first] = [await project.daemon('app'), await project.residents()];
      process.kill(first.supervisor, 'SIGKILL');
      const { supervisor } = await project.residents(first.supervisor);
      await project.must('supervise-daemon', 'app', '--signal', 'CONT');
      assert.equal(await project.status('app'), 8);
      // What it says to a supervisor that is about to die is not lost.
      process.kill(supervisor, 'SIGSTOP');
      project.write('go', '');
      await eventually(() => project.read('trace'));
      process.kill(supervisor, 'SIGKILL');
      await starting;
      assert.equal(project.trace(), 'ready started');
      assert.equal(await project.daemon('app'), daemon);
    });

  it('a daemon that dies unready while it has no supervisor still fails its start', async (t) => {
    const project = new NotifyProject(t);
    project.supervised('app', 'until [ -e go ]; do sleep 0.02; done; exit 4', 'notify=socket:ready');
    const starting = project.run('rc-service', 'app', 'start');
    const [daemon, { supervisor }] = [await project.daemon('app'), await project.residents()];
    process.kill(supervisor, 'SIGSTOP');
    project.write('go', '');
    await eventually(() => !isAlive(daemon));
    process.kill(supervisor, 'SIGKILL');
    assert.match((await starting).stderr, /exited with status 4 before it said that it was ready/);
    assert.equal(await project.status('app'), 3);
    assert.deepEqual(readdirSync(project.path('.rc/notify')), []);
  });

  it('MAINPID= moves the supervision to a child, and never to a stranger', async (t) => {
    const project = new NotifyProject(t);
    const first = await project.startSpeaker();
    await project.say(`MAINPID=${process.pid}\nSTATUS=heard`);
    await eventually(async () => (await project.report('app')).statusText);
    assert.equal(await project.daemon('app'), first);
    await project.must('./tell', 'fork');
    const second = await project.daemon('app', first);
    await eventually(() => !isAlive(first));
    await project.say('STATUS=second');
    assert.deepEqual([await project.daemon('app'), (await project.report('app')).respawns], [second, 0]);
    await project.stop('app');
    assert.ok(!isAlive(second));
  });

  it('a watchdog that the daemon triggers, or sets and lets run out, has it replaced', async (t) => {
    const project = new NotifyProject(t);
    let daemon = await project.startSpeaker();
    for (const message of ['WATCHDOG=trigger', 'WATCHDOG_USEC=50000']) {
      await project.must('./tell', message);
      daemon = await project.daemon('app', daemon);
      await project.say('READY=1');
    }
    assert.match(
      (await project.must('unitrc', 'history', 'app')).stdout,
      /WATCHDOG=trigger[^]*no WATCHDOG=1 in 0.05 s/,
    );
  });

  it('a check that fails during a reload does not count', async (t) => {
    const project = new NotifyProject(t);
    const daemon = await project.startSpeaker('healthcheck_timer=50ms\nhealthcheck() { [ ! -e "$RC_ROOT/down" ]; }');
    await project.say('RELOADING=1');
    project.write('down', '');
    await eventually(async () => /while it was reloading/.test((await project.report('app')).warning));
    assert.ok(isAlive(daemon));
    await project.must('./tell', 'READY=1');
    await eventually(() => !isAlive(daemon));
  });
});
