import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';
import { isAlive } from '../support/run';

it('supervised scripts stop side by side with their titles, and with their hooks however they came by them', async (t) => {
  const project = new Project(t);
  const daemon = 'supervisor=supervise-daemon command=sleep command_args=300';
  const hook = 'stop_post() { echo "$RC_SVCNAME" >>"$RC_ROOT/trace"; }';
  project.write('rc.conf', 'rc_parallel=YES\n');
  project.write('library.sh', '');
  project.write('conf.d/runlevel.default', `${hook}\n`);
  const scripts = {
    plain: 'name="Plain daemon"',
    own: hook,
    conditional: `if [ "$RC_CMD" = stop ]; then ${hook}; fi`,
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
  assert.deepEqual(project.trace().split(' ').sort(), ['conditional', 'own', 'runlevel', 'sourcing']);
  assert.ok(!services.some(({ pid }) => isAlive(pid)));
});
