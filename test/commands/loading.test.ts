/** Node compiles each of its own modules from source under our flags, and one such as tty adds half to a query's time. */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Project } from '../support/project';
import { CHECKOUT } from '../support/requirements';

const LIST_MODULES = `const known = process.moduleLoadList.length;
process.on('exit', () => require('fs').writeFileSync(__dirname + '/loaded', process.moduleLoadList.slice(known).join('\\n')));`;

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
    assert.doesNotMatch(loaded, /^NativeModule (os|tty|net|stream|child_process|crypto)$/m, line);
  }
});
