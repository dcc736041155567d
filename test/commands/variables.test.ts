/** The variables of scripts and callers that no scenario sets. */
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { eventually, isAlive } from '../support/run';

describe('variables', { concurrency: 2 }, () => {
  it('shape the default start and stop', async (t) => {
    const project = new Project(t);
    project.write('a folder/input', 'given\n');
    project.write(
      'forks',
      `#!/bin/sh
echo "$* $PWD $(umask) $(cat) $(grep NoNewPrivs /proc/self/status | cut -f2)"; echo oops >&2
(trap '' TERM; exec sleep 300) >/dev/null 2>&1 & echo $! >"$RC_ROOT/pid"`,
    );
    project.script(
      'app',
      `name="The App" command=$RC_ROOT/forks command_args=-a command_args_background=-b command_args_foreground=-f
directory="$RC_ROOT/a folder" input_file=$directory/input umask=027 no_new_privs=yes
output_log=$RC_ROOT/out error_logger="tr a-z A-Z >$RC_ROOT/errors"
pidfile=$RC_ROOT/pid procname=sleep retry=TERM/2/KILL/5 command_progress=yes`,
    );
    assert.equal((await project.run('rc-service', 'app', 'start')).output, ' * Starting The App ... [ ok ]\n');
    assert.equal(project.read('out'), `-a -b ${project.path('a folder')} 0027 given 1\n`);
    await eventually(() => project.read('errors') === 'OOPS\n');
    const pid = project.read('pid').trim();
    await eventually(async () => (await project.service('app')).state === 'started');
    assert.match((await project.run('rc-service', 'app', 'stop')).output, /Stopping The App \.{4,}\s*\[ ok \]/);
    assert.equal(isAlive(pid), false);
  });

  it('limit a stop, unless a keyword exempts the service', async (t) => {
    const project = new Project(t);
    project.write('rc.conf', 'rc_stop_timeout=100ms\n');
    project.script('hangs', 'start() { :; }\nstop() { sleep 300; }');
    project.script('exempt', 'depend() { keyword -timeout; }\nstart() { :; }\nstop() { sleep 0.5; }');
    assert.match((await project.run('rc-service', 'hangs', 'start', 'stop')).stderr, /hangs: stop timed out/);
    assert.equal((await project.run('rc-service', 'exempt', 'start', 'stop')).status, 0);
  });

  it("stand for options in a caller's environment", async (t) => {
    const project = new Project(t);
    project.traced('db');
    project.traced('app', 'need db');
    const start = (env) => project.launch('rc-service', ['app', 'start'], { env }).done;
    assert.equal((await start({ IN_DRYRUN: 'YES' })).output, ' * start: db app\n');
    assert.match((await start({ RC_NODEPS: 'YES', RC_DEBUG: 'YES' })).stderr, /^\++ echo \+app$/m);
    assert.equal(project.trace(), '+app');
    assert.equal((await start({ EINFO_QUIET: 'YES' })).output, '');
  });
});
