import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { eventually, isAlive } from '../support/run';

it('rc-status finds the crashed ones among many daemons, a second daemon of a service too', async (t) => {
  const project = new Project(t);
  const names = Array.from({ length: 220 }, (_, index) => `s${index}`);
  const daemon = 'command=sleep command_args=300 command_background=yes pidfile=$RC_ROOT/$RC_SVCNAME.pid';
  project.write('rc.conf', 'rc_parallel=YES\n');
  for (const name of names) project.script(name, daemon);
  project.script('s7', `${daemon}\nstart_post() { start-stop-daemon -S -bm -p "$RC_ROOT/second.pid" sleep -- 301; }`);
  project.enable('default', ...names);
  await project.run('openrc', 'default');
  const pids = ['s41.pid', 'second.pid'].map((file) => Number(project.read(file)));
  assert.ok(pids.every((pid) => pid > 1 && isAlive(pid)));
  for (const pid of pids) process.kill(pid, 'SIGKILL');
  await eventually(() => !pids.some(isAlive));
  assert.equal((await project.run('rc-status', '--crashed')).stdout, 's41\ns7\n');
  assert.equal((await project.run('rc-status')).stdout.match(/started/g).length, 218);
  await project.run('mark_service_crashed', 's9');
  await project.run('rc-service', 's41', 'restart');
  assert.equal((await project.run('rc-status', '--crashed')).stdout, 's7\ns9\n');
  assert.match((await project.run('openrc', 'default')).stdout, /^s9 \| \* Starting s9 /m);
  await project.run('openrc', 'empty');
  assert.deepEqual(readdirSync(project.path('.rc/daemons')), []);
});
