import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';
import { isAlive } from '../support/run';

const KINDS = {
  supervised: 'supervisor=supervise-daemon',
  unsupervised: 'command_background=yes pidfile=$RC_ROOT/$RC_SVCNAME.pid',
};

for (const [kind, settings] of Object.entries(KINDS))
  it(`${kind} scripts stop side by side with their titles, and with their hooks however they came by them`, async (t) => {
    const project = new Project(t);
    const daemon = `${settings} command=sleep command_args=300`;
    const hook = 'stop_post() { echo "$RC_SVCNAME" >>"$RC_ROOT/trace"; }';
    project.write('rc.conf', 'rc_parallel=YES\n');
    project.write('library.sh', '');
    project.write('conf.d/runlevel.default', `${hook}\n`);
    const scripts = {
      plain: 'name="Plain daemon"',
      own: hook,
      conditional: `if [ "$RC_CMD" = stop ]; then ${hook}; fi`,
      later: `if [ -s "$RC_ROOT/library.sh" ]; then ${hook}; fi`,
      sourcing: '. "$RC_ROOT/library.sh"',
      runlevel: '',
    };
    for (const [name, text] of Object.entries(scripts)) project.script(name, `${daemon}\n${text}`);
    project.enable('default', ...Object.keys(scripts));
    await project.run('openrc', 'default');
    const { services } = JSON.parse((await project.run('rc-status', '--json')).stdout);
    assert.ok(services.every(({ pid }) => isAlive(pid)));
    project.write('library.sh', `${hook}\n`);

    const { stdout } = await project.run('openrc', 'empty');
    assert.match(stdout, /^plain +\| \* Stopping Plain daemon \.\.\. \[ ok \]$/m);
    assert.deepEqual(project.trace().split(' ').sort(), ['conditional', 'later', 'own', 'runlevel', 'sourcing']);
    assert.ok(!services.some(({ pid }) => isAlive(pid)));
  });

it('daemons that are stopped side by side get the signals that their scripts name at that time', async (t) => {
  const project = new Project(t);
  project.write('rc.conf', 'rc_parallel=YES\n');
  project.write(
    'daemon',
    `#!/bin/sh
for signal in TERM USR1 USR2; do trap "echo $RC_SVCNAME:$signal >>'$RC_ROOT/trace'; [ $RC_SVCNAME = stubborn ] || exit" $signal; done
echo >&3
while :; do sleep 0.02; done`,
  );
  const daemon = 'command=$RC_ROOT/daemon command_background=yes pidfile=$RC_ROOT/$RC_SVCNAME.pid notify=fd:3';
  const scripts = {
    usual: '',
    signal: 'stopsig=USR1',
    schedule: 'retry=USR2/5',
    computed: 'stopsig=$(cat "$RC_ROOT/signal")',
    stubborn: 'retry=TERM/1',
  };
  project.write('signal', 'USR1');
  for (const [name, text] of Object.entries(scripts)) project.script(name, `${daemon}\n${text}`);
  project.enable('default', ...Object.keys(scripts));
  await project.run('openrc', 'default');
  project.write('signal', 'USR2');

  const { stderr } = await project.run('openrc', 'empty');
  process.kill(Number(project.read('stubborn.pid')), 'SIGKILL');
  assert.equal(
    project.trace().split(' ').sort().join(),
    'computed:USR2,schedule:USR2,signal:USR1,stubborn:TERM,usual:TERM',
  );
  assert.match(stderr, /refused to stop[^]*stubborn failed to stop/);
  assert.equal(project.read('usual.pid'), '');
});
