/** Node compiles each of its own modules from source under our flags, and one such as tty adds half to a query's time. */
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';
import { CHECKOUT } from '../support/requirements';
import { eventually } from '../support/run';

const LIST_MODULES = `const known = process.moduleLoadList.length;
process.on('exit', () => require('fs').writeFileSync(__dirname + '/loaded', process.moduleLoadList.slice(known).join('\\n')));`;

const LARGE_MODULES = /^NativeModule (os|tty|net|stream|child_process|crypto)$/m;

it("loads none of Node's large modules to start, show or stop a supervised daemon", async (test) => {
  const project = new Project(test);
  project.unit('web', 'supervise: true\ncommand: sleep 300');
  project.write('list-modules.cjs', LIST_MODULES);
  const node = [process.execPath, '--require', project.path('list-modules.cjs'), `${CHECKOUT}/dist/js/main.js`];
  for (const line of ['rc-update add web default', 'openrc default', 'rc-status', 'rc-service web stop']) {
    const { status, output } = await project.run(...node, ...line.split(' '));
    assert.equal(status, 0, output);
    const loaded = project.read('loaded');
    assert.match(loaded, /signal_wrap/, line);
    assert.doesNotMatch(loaded, LARGE_MODULES, line);
  }
});

/** yaml is part of the bundle, so it shows only by the symbols that it registers as it loads. */
const LIST_BY_PROGRAM = `{
  const [known, symbols, symbolFor] = [process.moduleLoadList.length, [], Symbol.for];
  const file = process.env.RC_ROOT + '/loaded-by-' + process.argv[2];
  Symbol.for = (key) => (symbols.push(key), symbolFor(key));
  process.on('exit', () => require('fs').writeFileSync(file, [...process.moduleLoadList.slice(known), ...symbols, 'end'].join('\\n')));
}`;

it("loads neither yaml nor one of Node's large modules in a supervisor that only starts and stops a daemon", async (test) => {
  const project = new Project(test);
  // The keeper gives its Node no option of ours, so the listing goes into a copy of the build.
  const dist = `${CHECKOUT}/dist`;
  cpSync(dist, project.path('dist'), {
    recursive: true,
    verbatimSymlinks: true,
    filter: (path) => !path.startsWith(`${dist}/cache/`),
  });
  const main = project
    .read('dist/js/main.js')
    .replace(/^(#!.*\n)?(.use strict.;)?/, (start) => start + LIST_BY_PROGRAM);
  project.write('dist/js/main.js', main);
  project.env.PATH = `${project.path('dist/bin')}:${project.env.PATH}`;
  project.unit('web', 'supervise: true\ncommand: [sh, -c, "echo up; exec sleep 300"]');

  const started = await project.run('rc-service', 'web', 'start');
  assert.equal(started.status, 0, started.output);
  assert.match(project.read('loaded-by-rc-service'), /^yaml\./m, 'the listing shows yaml where it is loaded');
  assert.equal((await project.run('rc-service', 'web', 'stop')).status, 0);
  await eventually(() => project.read('loaded-by-supervisor').endsWith('end'));
  assert.doesNotMatch(project.read('loaded-by-supervisor'), LARGE_MODULES);
  assert.doesNotMatch(project.read('loaded-by-supervisor'), /^yaml\./m);
});
