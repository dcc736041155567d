/** Where a script's output goes: a terminal, a pipe, a file and rc_logger's log. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';

const ESCAPE = '\x1b[';

function onTerminal(project, line, env = {}) {
  return project.launch('script', ['-qec', line, '/dev/null'], {
    stdio: 'pipe',
    env: { TERM: 'xterm', SHELL: '/bin/sh', ...env },
  });
}

describe('output', { concurrency: 2 }, () => {
  it('names a slow service after ten seconds, and stops waiting for a depend() that hangs', async (t) => {
    const project = new Project(t);
    project.script('slow', 'start() { ewaitfile 0 "$RC_ROOT/go"; }');
    const slow = project.launch('rc-service', ['slow', 'start']);

    const other = new Project(t);
    other.script('hangs', 'depend() { sleep 300 & echo $! >"$RC_ROOT/pid"; wait; }');
    other.traced('sound');
    other.enable('default', 'hangs', 'sound');
    assert.match((await other.run('openrc', 'default')).stderr, /init.d\/hangs: reading its dependencies timed out/);
    assert.equal(other.trace(), '+sound');
    await eventually(() => !isAlive(other.read('pid').trim()));

    await eventually(() => slow.seen.stderr.includes('slow is still starting (10 s)'));
    project.write('go', '');
    assert.equal((await slow.done).status, 0);
  });

  it('lets a script prompt on the terminal, unseen by the logs', needs('script'), async (t) => {
    const project = new Project(t);
    project.write('rc.conf', 'rc_logger=YES\n');
    project.traced('first');
    project.script(
      'vault',
      `depend() { need first; }
start() {
	[ -t 0 ] && [ -t 1 ] && [ -t 2 ] || return
	stty -echo; printf 'Passphrase: '; read -r word; stty echo; echo
	ebegin Opening; [ "$word" = sesame ]; eend $?
}`,
    );
    project.enable('default', 'vault');
    const { child, seen, done } = onTerminal(project, 'openrc default');
    await eventually(() => seen.output.includes('Passphrase: '));
    child.stdin.write('sesame\n');
    const { output } = await done;
    assert.equal((await project.service('vault')).state, 'started', output);
    assert.doesNotMatch(output, /sesame|\r\r/);
    assert.match(project.read('.rc/rc.log'), /\nPassphrase: \n \* Opening \.\.\. \[ ok \]\n/);
  });

  it('is in colour only on a terminal that wants it', needs('script'), async (t) => {
    const project = new Project(t);
    project.script('app', 'start() { ebegin Up; checkpath -d "$RC_ROOT/d"; eend; }\nstop() { rmdir "$RC_ROOT/d"; }');
    project.enable('default', 'app');
    const show = async (flag, env) => {
      const commands = [`rc-service ${flag} app start stop status`, `rc-status ${flag}`, 'echo'];
      return (await onTerminal(project, commands.join(';'), env).done).output;
    };
    const coloured = await show('');
    for (const text of ['Up ...', 'creating directory', 'status: stopped', 'Runlevel'])
      assert.ok(
        coloured
          .split('\n')
          .find((line) => line.includes(text))
          ?.includes(ESCAPE),
        `${text} in ${coloured}`,
      );
    const plain = await show('--nocolor');
    assert.match(plain, /Up \.\.\.[^]*\[ ok \][^]*stopped/);
    assert.ok(!plain.includes(ESCAPE), plain);
    for (const env of [{ NO_COLOR: '1' }, { TERM: 'dumb' }, { EINFO_COLOR: 'no' }])
      assert.equal(await show('', env), plain);
    project.write('rc.conf', 'rc_nocolor=YES\n');
    assert.equal(await show(''), plain);
  });

  for (const parallel of ['NO', 'YES']) {
    it(`goes on for what a script leaves running, with rc_parallel=${parallel}`, async (t) => {
      const project = new Project(t);
      project.write('rc.conf', `rc_parallel=${parallel}\n`);
      const body = `start() {
	(until [ -e "$RC_ROOT/go" ] || [ ! -d "$RC_ROOT" ]; do sleep 0.05; done
	echo "late $RC_SVCNAME"; echo again >&2; echo "+$RC_SVCNAME" >>"$RC_ROOT/trace") &
}`;
      project.traced('base');
      for (const name of ['piped', 'filed']) project.script(name, `depend() { want base; }\n${body}`);
      // It resolves only once nothing holds the caller's pipes.
      assert.equal((await project.run('rc-service', 'piped', 'start')).status, 0);
      assert.equal((await project.run('sh', '-c', 'rc-service base stop; rc-service filed start >out 2>&1')).status, 0);
      project.trace();
      project.write('go', '');
      await eventually(() => project.read('trace').match(/\+(piped|filed)/g)?.length === 2);
      await eventually(() => project.read('out').includes('late filed\nagain\n'));
    });
  }

  it("keeps a script's bytes in rc_logger's log, and keeps the log until it can be written", async (t) => {
    const project = new Project(t);
    project.write('rc.conf', 'rc_logger=YES\nrc_log_path=log/rc.log\n');
    project.script('app', String.raw`start() { printf 'caf\303'; sleep 0.1; printf '\251 caf\351\n'; }`);
    project.enable('default', 'app');
    assert.match((await project.run('openrc', 'default')).stderr, /cannot write to .*log\/rc.log/);
    project.write('log/rc.log', '');
    await project.launch('openrc', ['empty'], { cwd: '/' }).done;
    assert.match(
      readFileSync(project.path('log/rc.log'), 'latin1'),
      /rc default logging started[^]*caf\xc3\xa9 caf\xe9\n[^]*rc empty logging stopped/,
    );
  });
});
