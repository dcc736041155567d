/** Every release must take over what each earlier one left running. fixtures/make-store.ts makes the fixtures. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { it } from 'node:test';
import { filesSeenBy } from '../../src/process/attributes';
import { projectRoot } from '../../src/roots/root';
import { attachState } from '../../src/store/project-claim';
import { MIGRATIONS } from '../../src/store/records/schema';
import { NATIVE_FOLDER } from '../../src/system/home';
import { bootIdentity, identify } from '../../src/system/processes';
import { connectTo } from '../../src/system/sockets';
import { ORIGIN, PLACES, relocate } from '../fixtures/relocate';
import { CHECKOUT } from '../support/requirements';
import { eventually } from '../support/run';
import { Daemons, KINDS } from './daemons';

const NAMESPACES = Object.fromEntries(
  ['net', 'uts', 'ipc', 'mnt'].map((kind) => [kind, readlinkSync(`/proc/self/ns/${kind}`)]),
);

/** Kills a command when it has renamed KILL_AFTER files. */
const KILLER = `const fs = require('fs'), { renameSync } = fs;
let left = Number(process.env.KILL_AFTER);
fs.renameSync = (from, to) => {
  renameSync(from, to);
  if (--left === 0) process.kill(process.pid, 'SIGKILL');
};`;

function pipeOf(project, service) {
  const name = readdirSync(project.path('.rc/private/pipes')).find((each) => each.endsWith(`.stdout.${service}`));
  return name && project.path(`.rc/private/pipes/${name}`);
}

/** Returns the run folder. That of version 1 is in the project, and is used there. */
function unpack(project, archive) {
  execFileSync('tar', ['-xzf', archive, '-C', project.root, '--no-same-owner']);
  if (!existsSync(project.path('state'))) return project.path('.rc');
  const root = projectRoot(project.root);
  attachState(root);
  execFileSync('cp', ['-aT', project.path('state'), root.run]);
  rmSync(project.path('state'), { recursive: true });
  return root.run;
}

/** Starts a process for each daemon on record, and puts its pid in the place of the old one. */
function bringToLife(project, archive) {
  const run = unpack(project, archive);
  const successors = new Map();
  for (const { name, daemons } of project.stored().filter(({ daemons }) => daemons.length > 0)) {
    const output = openSync(pipeOf(project, name) ?? '/dev/null', 'r+');
    const { child } = project.launch(project.nap, ['1000', String(KINDS.indexOf(name))], {
      detached: true,
      stdio: ['ignore', output, 'ignore'],
      env: { RC_SVCNAME: name },
    });
    closeSync(output);
    successors.set(String(daemons[0].process.pid), identify(child.pid));
  }
  const here = (text) =>
    text
      .replaceAll(PLACES.project, project.root)
      .replaceAll(PLACES.state, run)
      .replaceAll(PLACES.checkout, CHECKOUT)
      .replaceAll(`"${ORIGIN.files}"`, `"${filesSeenBy(process.pid)}"`)
      .replaceAll(`"${ORIGIN.network}"`, `"${NAMESPACES.net}"`)
      .replace(/(?<="namespaces":)\{[^}]*\}/g, JSON.stringify(NAMESPACES))
      .replace(/\{"pid":(\d+),"startTime":\d+\}/g, (all, pid) => JSON.stringify(successors.get(pid)) ?? all)
      .replace(/(?<=^|"child_pid":")\d+(?=\n?$|")/g, (pid) => successors.get(pid)?.pid ?? pid);
  if (run !== project.path('.rc')) relocate(run, here);
  relocate(project.root, here);
  writeFileSync(`${run}/boot`, bootIdentity());
}

/** An archive holds no socket. */
function startLauncher(project) {
  const cwd = project.path('.rc/private/launcher-sockets');
  mkdirSync(cwd, { recursive: true });
  execFileSync(`${NATIVE_FOLDER}/launcher`, [ORIGIN.launcher], { cwd, stdio: 'ignore' });
}

for (let version = 1; version <= MIGRATIONS.length; version++) {
  it(`a store of version ${version}, with running services, opens whole`, async (test) => {
    const project = new Daemons(test);
    bringToLife(project, `${CHECKOUT}/test/fixtures/store-v${version}.tar.gz`);
    const before = project.naps();
    assert.equal(before.length, KINDS.length);

    assert.equal((await project.run('rc-service', 'link', 'status')).status, 16);
    if (version > 1) startLauncher(project);
    const resumed = await project.run('env', 'IN_BACKGROUND=yes', 'rc-service', 'link', 'start');
    assert.equal(project.read('tasted'), 'mint\n', resumed.output);
    assert.equal((await project.run('env', 'RC_SVCNAME=settings', 'service_get_value', 'colour')).stdout, 'blue');
    assert.match((await project.run('unitrc', 'history', 'plain')).stdout, /runlevel default/);
    await project.run('openrc');
    await project.verify([...KINDS, 'plugged']);
    assert.deepEqual(project.naps(), before);

    for (const service of ['supervised', 'unit-supervised']) {
      appendFileSync(pipeOf(project, service), 'still heard\n');
      await eventually(() => project.read(`.rc/private/logs/${service}.log`).includes('still heard'));
      // Version 1 did not record the caller's attributes, which a respawn needs.
      if (version === 1) continue;
      const { pid } = before.find(({ kind }) => kind === service);
      process.kill(pid, 'SIGKILL');
      await eventually(() => ![0, pid].includes(Number(project.read(`.rc/options/${service}/child_pid`))));
      // The mirror is written before the commit.
      await eventually(() => project.stored().find(({ name }) => name === service).daemons[0].process.pid !== pid);
    }
    await project.verify([...KINDS, 'plugged']);
    await project.enter('shutdown');
  });
}

it('a state in the folder is moved out once its services have stopped, with its logs and history', async (test) => {
  const project = new Daemons(test);
  bringToLife(project, `${CHECKOUT}/test/fixtures/store-v1.tar.gz`);
  for (const { pid } of project.naps()) process.kill(pid, 'SIGKILL');
  project.write('.rc/boot', 'earlier 0');
  const logs = readdirSync(project.path('.rc/private/logs'));
  assert.match((await project.run('unitrc', 'history', 'plain')).stdout, /runlevel default/);
  const moved = readdirSync(project.path('.rc/state/private/logs')).filter((name) => !name.startsWith('history.db'));
  assert.deepEqual(moved, logs);
  rmSync(project.path('.rc'), { recursive: true });
  assert.match((await project.run('unitrc', 'history', 'plain')).stdout, /runlevel default/);
  assert.equal((await project.run('rc-service', 'plain', 'status')).status, 3);
});

it('a migration that was killed between its steps is finished, and converts nothing twice', async (test) => {
  const project = new Daemons(test);
  bringToLife(project, `${CHECKOUT}/test/fixtures/store-v2.tar.gz`);
  const before = project.naps();
  project.write('killer.cjs', KILLER);
  const main = `${CHECKOUT}/dist/js/main.js`;
  for (let renames = 1; !existsSync(project.path(`.rc/private/format-${MIGRATIONS.length}`)); renames++) {
    assert.ok(renames < 100);
    const env = { KILL_AFTER: String(renames) };
    await project.launch(process.execPath, ['--require', './killer.cjs', main, 'rc-status'], { env }).done;
  }
  await project.run('env', 'IN_BACKGROUND=yes', 'rc-service', 'link', 'start');
  await project.run('openrc');
  await project.verify([...KINDS, 'plugged']);
  assert.deepEqual(project.naps(), before);
  await project.enter('shutdown');
});

it('the supervisor refuses the requests of another release, but for reexec', async (test) => {
  const project = new Daemons(test).populate(['supervised']);
  await project.enter('default');
  const [supervisor, before] = [project.read('.rc/supervisor'), project.naps()];
  const connection = connectTo(project.path('.rc/private/supervisor.socket'));
  test.after(() => connection.close());
  connection.send(['1', 'unitrc 0', 'signal', 'supervised', '9']);
  const [, verdict, text] = await connection.receive();
  assert.equal(verdict, 'error');
  assert.match(text, /another release.*unitrc reexec/);
  connection.send(['2', 'unitrc 0', 'reexec']);
  assert.equal((await connection.receive())[1], 'ok');
  await eventually(() => project.read('.rc/supervisor') !== supervisor);
  assert.deepEqual(project.naps(), before);
});
