import assert from 'node:assert/strict';
import { cpSync, symlinkSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { CHECKOUT } from '../support/requirements';
import { isAlive } from '../support/run';

it('npm start brings up the example, and npm stop takes it down', async (t) => {
  const project = new Project(t);
  for (const name of ['init.d', 'conf.d', 'runlevels', 'rc.conf', 'package.json'])
    cpSync(`${CHECKOUT}/${name}`, project.path(name), { recursive: true, verbatimSymlinks: true });
  for (const name of ['dist', 'docs']) symlinkSync(`${CHECKOUT}/${name}`, project.path(name));
  const env = { RC_ROOT: undefined, PATH: process.env.PATH, npm_config_update_notifier: 'false' };

  const started = await project.launch('npm', ['start'], { env }).done;
  assert.equal(started.status, 0, started.output);
  assert.doesNotMatch(started.output, /ERROR|WARNING|stopped|crashed/);
  assert.match(started.stdout, /example-visitor +\[ +started[^]*npm stop/);
  assert.equal(await (await fetch(project.read('.rc/www/url'))).text(), 'Hello from unitrc\n');
  const pids = [(await project.service('example-web')).pid, (await project.service('example-clock')).pid];
  assert.deepEqual(pids.map(isAlive), [true, true]);

  const stopped = await project.launch('npm', ['stop'], { env }).done;
  assert.equal(stopped.status, 0, stopped.output);
  assert.doesNotMatch(stopped.output, /ERROR|WARNING/);
  assert.deepEqual(pids.map(isAlive), [false, false]);
});
