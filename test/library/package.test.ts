/** The library as its users get it: packed, unpacked elsewhere, and loaded by name. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { after, before, it } from 'node:test';
import { files } from '../../package.json';
import { Project } from '../support/project';
import { CHECKOUT } from '../support/requirements';
import { run } from '../support/run';

const app = mkdtempSync(`${tmpdir()}/unitrc-app-`);
const installed = `${app}/node_modules/unitrc`;

before(() => {
  // Only what "files" names, and then what the install script would build.
  for (const path of ['package.json', ...files.filter((name) => !/^dist\/(stubs|prebuilt|empty)/.test(name))])
    cpSync(`${CHECKOUT}/${path}`, `${installed}/${path}`, { recursive: true });
  for (const folder of ['bin', 'node', 'empty'])
    execFileSync('cp', ['-a', `${CHECKOUT}/dist/${folder}`, `${installed}/dist`]);
  mkdirSync(`${installed}/dist/native`);
  execFileSync('cp', ['-RL', `${CHECKOUT}/dist/native`, `${installed}/dist`]);
});
after(() => rmSync(app, { recursive: true, force: true }));

const NAMES = 'RcError createOutput findPids openRc readConfig version yesno';

it('exports just these, to require and to import', async () => {
  const list =
    "console.log(Object.keys(library).filter((name) => !/^(default|module.exports)$/.test(name)).sort().join(' '))";
  const required = await run('node', ['-e', `const library = require('unitrc'); ${list}`], { cwd: app });
  const imported = await run('node', ['--input-type=module', '-e', `import * as library from 'unitrc'; ${list}`], {
    cwd: app,
  });
  assert.deepEqual([required.output, imported.output], [`${NAMES}\n`, `${NAMES}\n`]);
});

it('has types that need no other package', async () => {
  const program = `import { RcError, openRc, type Status } from 'unitrc';
    export const status: Status = openRc().service('web').status();
    export const output: string = new RcError('').output;
    // @ts-expect-error no such state
    openRc().services({ state: 'runing' });`;
  for (const name of ['a.mts', 'a.cts']) writeFileSync(`${app}/${name}`, program);
  const flags = ['--strict', '--noEmit', '--module', 'node16', '--lib', 'es2020'];
  const { status, output } = await run(`${CHECKOUT}/node_modules/.bin/tsc`, [...flags, 'a.mts', 'a.cts'], { cwd: app });
  assert.deepEqual([output, status], ['', 0]);
});

it('runs services, and leaves the host no handlers, no children and nothing to keep it alive', async (t) => {
  const project = new Project(t);
  project.unit('web', 'supervise: yes\nneed: db\nprogram: exec sleep 300');
  project.traced('db');
  const program = `import { readFileSync } from 'node:fs';
    import { openRc } from 'unitrc';
    const rc = openRc();
    const order = (await rc.deptree()).trace(['web']);
    const stop = rc.watch(() => {});
    await rc.service('web').start();
    stop();
    const handlers = process.eventNames().filter((name) => /^SIG|^uncaught/.test(String(name)));
    const children = readFileSync('/proc/self/task/' + process.pid + '/children', 'utf8');
    console.log(JSON.stringify([order, rc.service('web').status().state, handlers, children]));`;
  const { output } = await project.launch('node', ['--input-type=module', '-e', program], { cwd: app }).done;
  assert.equal(output, '[["db","web"],"started",[],""]\n');
  assert.equal((await project.service('web')).state, 'started');
});
