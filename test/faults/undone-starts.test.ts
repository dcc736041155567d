/** What a start leaves behind when Ctrl-C misses one of its processes, as it does one that is being forked. */
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { listFolder } from '../../src/system/files';
import { eventually, isAlive } from '../support/run';
import { Daemons } from './daemons';

/** Signals the command's group once the file names a process, and returns that pid. */
async function signalAt(daemons, file, signal = 'SIGINT') {
  const { child } = daemons.launch('openrc', ['default'], { detached: true, stdio: 'ignore' });
  await eventually(() => daemons.read(file));
  process.kill(-child.pid, signal);
  await eventually(() => child.exitCode !== null || child.signalCode);
  return Number(daemons.read(file));
}

/** The scripts end with their test, even if that fails or is killed. */
const TEST_RUNS = `[ -d "$RC_ROOT" -a -d /proc/${process.pid} ]`;
const waitFor = (file) => `while ${TEST_RUNS} && [ ! -s "$RC_ROOT/${file}" ]; do sleep 0.02; done`;
const WAIT = waitFor('never');
const writePid = (file) => `read -r pid _ </proc/self/stat; echo $pid >"$RC_ROOT/${file}"`;

function sideBySide(test) {
  const daemons = new Daemons(test);
  daemons.write('rc.conf', 'rc_parallel=YES\n');
  daemons.traced('other');
  daemons.enable('default', 'other', 'undone');
  return daemons;
}

describe('a start that is undone', () => {
  it('leaves no process that was in the middle of an exec', async (test) => {
    const daemons = sideBySide(test);
    daemons.write('again', `#!/bin/sh\n${TEST_RUNS} && exec "$0"\n`);
    daemons.script('undone', `start() { (${writePid('pid')}; exec "$RC_ROOT/again") & ${WAIT}; }`);
    for (let round = 0; round < 10; round++) {
      daemons.write('pid', '');
      assert.equal(isAlive(await signalAt(daemons, 'pid')), false);
    }
  });

  for (const [kind, body] of [
    ['a pipeline', `(trap '' INT; ${writePid('pid')}; ${WAIT}) | cat`],
    ['the background', `(${writePid('pid')}; ${WAIT}) & wait`],
  ])
    it(`leaves no subshell of ${kind}`, async (test) => {
      const daemons = sideBySide(test);
      daemons.script('undone', `start() { ${body}; }`);
      assert.equal(isAlive(await signalAt(daemons, 'pid')), false);
    });

  it('spares the subshell that another service has left running', async (test) => {
    const daemons = sideBySide(test);
    daemons.script('other', `start() { (${writePid('other')}; ${WAIT}) >/dev/null 2>&1 & }`);
    daemons.script(
      'undone',
      `depend() { after other; }\nstart() { ${waitFor('other')}; ${writePid('pid')}; ${WAIT}; }`,
    );
    await signalAt(daemons, 'pid');
    assert.equal(isAlive(Number(daemons.read('other'))), true);
  });

  it('leaves no daemon whose supervision was asked for during the undoing', async (test) => {
    const daemons = sideBySide(test);
    // So that the supervisor need not start within the time that `first` has to stop.
    daemons.script('other', `supervisor=supervise-daemon command=/bin/sleep command_args=1000`);
    await daemons.run('rc-service', 'other', 'start');
    daemons.write(
      'first',
      `#!/bin/sh
      trap 'echo >"$RC_ROOT/undoing"; ${waitFor('asked')}; exit' TERM
      echo $$ >"$RC_ROOT/ready"
      ${WAIT}`,
    );
    daemons.script(
      'undone',
      `start() {
        start-stop-daemon --start --background --make-pidfile --pidfile "$RC_ROOT/first.pid" --exec "$RC_ROOT/first"
        ${waitFor('ready')}
        (
          ${writePid('pid')}
          ${waitFor('undoing')}
          supervise-daemon undone --start ${daemons.nap} -- 1000 0 >/dev/null 2>&1
          echo $? >"$RC_ROOT/asked"
        ) &
        wait
      }`,
    );
    await signalAt(daemons, 'pid');
    assert.equal(daemons.read('asked'), '0\n');
    const left = listFolder(daemons.path('.rc/private/supervised')).filter((name) => name.includes('.undone.'));
    assert.deepEqual([daemons.naps(), left], [[], []]);
  });

  for (const signal of ['SIGINT', 'SIGKILL'])
    it(`leaves no fork of a unitscript whose pidfile we write, after ${signal}`, async (test) => {
      const daemons = sideBySide(test);
      daemons.write('detach', `#!/bin/sh\nsetsid -f sh -c 'echo $$ >"$RC_ROOT/pid"; ${WAIT}'\n${WAIT}\n`);
      daemons.unit('undone', `start check: exit\nmanage pidfile: yes\ncommand: ${daemons.path('detach')}`);
      const fork = await signalAt(daemons, 'pid', signal);
      assert.equal((await daemons.run('openrc', 'empty')).status, 0);
      assert.equal(isAlive(fork), false);
    });

  it("leaves no child of such a unitscript's program when a stop cancels it", async (test) => {
    const daemons = new Daemons(test);
    daemons.write('launch', `#!/bin/sh\nsh -c 'echo $$ >"$RC_ROOT/pid"; ${WAIT}'\nexit\n`);
    daemons.unit('undone', `start check: exit\nmanage pidfile: yes\ncommand: ${daemons.path('launch')}`);
    const { done } = daemons.launch('rc-service', ['undone', 'start']);
    const child = Number(await eventually(() => daemons.read('pid')));
    assert.equal((await daemons.run('rc-service', 'undone', 'stop')).status, 0);
    assert.deepEqual([(await done).status, isAlive(child)], [1, false]);
  });

  it('spares what an earlier run detached, when it is killed while clearing up after a crash', async (test) => {
    const daemons = sideBySide(test);
    daemons.write(
      'crashes',
      `#!/bin/bash
      setsid -f sh -c 'echo $$ >"$RC_ROOT/session"; ${WAIT}'
      (trap 'trap - TERM; echo 1 >"$RC_ROOT/clearing"' TERM; echo 1 >"$RC_ROOT/worker"; ${WAIT}) &
      exec ${daemons.nap} 1000 0`,
    );
    daemons.unit('undone', `command: ${daemons.path('crashes')}`);
    await daemons.run('openrc', 'default');
    const session = Number(await eventually(() => daemons.read('worker') && daemons.read('session')));
    const { pid } = await eventually(() => daemons.naps().find(({ isReady }) => isReady));
    process.kill(pid, 'SIGKILL');
    await eventually(() => !isAlive(pid));
    await signalAt(daemons, 'clearing', 'SIGKILL');
    assert.equal((await daemons.run('openrc', 'empty')).status, 0);
    assert.equal(isAlive(session), true);
  });
});
