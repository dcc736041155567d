import assert from 'node:assert/strict';
import { mkdirSync, rmSync } from 'node:fs';
import { describe, it } from 'node:test';
import { CHECKOUT } from '../support/requirements';
import { eventually } from '../support/run';
import { Folder } from './support';

const services = (folder, text, file = 'shop/unitrc.yaml') =>
  folder.write(file, `services:\n${text.replaceAll('NAP', folder.nap).replace(/^\n/, '')}\n`);

describe('unitrc.yaml', { concurrency: 2 }, () => {
  it("gives its services the caller's environment over .env, and their own keys over both", async (t) => {
    const folder = new Folder(t);
    folder.write('shop/.env', 'A=file\nB=file\nC=file\nD="${B}"\n');
    folder.write('.profile', 'A=profile; export A; cd /');
    services(
      folder,
      `
  show:
    start check: done
    env: { C: own }
    program: echo "$A $B $C $D $HOME $(pwd) [$RC_COPY]" >seen`,
    );
    mkdirSync(folder.path('shop/src/deep'), { recursive: true });
    const { status, stderr } = await folder.run('shop/src/deep', 'unitrc start', {
      B: 'caller',
      C: 'caller',
      RC_COPY: '7',
    });
    assert.equal(status, 0, stderr);
    assert.ok(stderr.includes(`Project ${folder.path('shop/unitrc.yaml')}`), stderr);
    assert.deepEqual(await folder.lines('shop/seen', 1), [
      `file caller own caller ${folder.root} ${folder.path('shop')} []`,
    ]);
  });

  it('supervises its services unless they say otherwise, and shares a graph with init.d', async (t) => {
    const folder = new Folder(t);
    folder.write('shop/init.d/script', '#!/sbin/openrc-run\ndepend() { need db; }\nstart() { :; }\n', 0o755);
    services(
      folder,
      `
  db: { command: NAP 300 }
  web: { command: NAP 301, need: script, supervise: no }
  debug: { command: NAP 302, enabled: no }`,
    );
    await folder.rc('shop', 'openrc default');
    const report = JSON.parse((await folder.rc('shop', 'rc-status --json')).stdout).services;
    assert.deepEqual(
      report.map(({ name, state, supervised, runlevels }) => [name, state, supervised, ...runlevels].join(' ')),
      ['db started true default', 'debug stopped false', 'script started false', 'web started false default'],
    );
    assert.deepEqual(await folder.rc('shop', 'unitrc lint').then(({ output, status }) => [output, status]), ['', 0]);
    assert.match((await folder.rc('shop', 'rc-update del db default')).stderr, /enabled: no/);
    assert.equal((await folder.rc('shop', 'rc-update add debug default')).status, 0);
    await folder.rc('shop', 'openrc default');
    await folder.run('shop', 'unitrc stop db');
    assert.equal(await folder.started('shop'), 'debug');

    folder.write('shop/init.d/db', '#!/sbin/openrc-run\n', 0o755);
    assert.match((await folder.run('shop', 'unitrc start db')).output, /unitrc.yaml:2: .*init.d\/db has the same name/);
  });

  it('lets a name stand for all its copies, and each be named alone', async (t) => {
    const folder = new Folder(t);
    const withCopies = (count) =>
      services(
        folder,
        `
  worker: { copies: ${count}, enabled: no, program: 'echo "$RC_SVCNAME $RC_COPY" >>seen; exec NAP 300' }
  front: { need: worker, command: NAP 301 }`,
      );
    withCopies(3);
    await folder.run('shop', 'unitrc start front');
    assert.deepEqual(await folder.lines('shop/seen', 3), ['worker.1 1', 'worker.2 2', 'worker.3 3']);
    assert.equal((await folder.rc('shop', 'rc-service worker status')).status, 0);
    assert.equal((await folder.run('shop', 'unitrc wait -t 5 worker')).status, 0);
    await folder.run('shop', 'unitrc stop worker.2');
    assert.equal(await folder.started('shop'), 'worker.1 worker.3');
    assert.equal((await folder.rc('shop', 'rc-service worker status')).status, 3);
    const library = `require(${JSON.stringify(CHECKOUT)}).openRc().service('worker').status().state`;
    assert.equal((await folder.rc('shop', [process.execPath, '-p', library])).stdout, 'stopped\n');
    withCopies(2);
    assert.equal((await folder.rc('shop', 'rc-service worker restart')).status, 0);
    assert.equal(await folder.started('shop'), 'worker.1 worker.2');
    assert.equal((await folder.rc('shop', [process.execPath, '-p', library])).stdout, 'started\n');
    for (const command of ['start', 'logs', 'status', 'why', 'mask'])
      assert.match((await folder.run('shop', `unitrc ${command} wroker`)).stderr, /did you mean worker\?/, command);
    await folder.run('shop', 'unitrc down');
    assert.deepEqual(folder.naps(), []);
  });

  it('is applied entry by entry, and a broken edit stops nothing', async (t) => {
    const folder = new Folder(t);
    services(folder, '  a: { command: NAP 1 300 }\n  b: { command: NAP 300 }\n  c: { command: NAP 300 }');
    await folder.run('shop', 'unitrc start');
    services(
      folder,
      '  # Lines have moved.\n  b: { command: NAP 300 }\n  a: { command: NAP 2 300 }\n  d: { command: NAP 300 }',
    );
    const { stop, restart, start } = JSON.parse((await folder.run('shop', 'unitrc apply --json')).stdout);
    assert.deepEqual({ stop, restart, start }, { stop: ['c'], restart: ['a'], start: ['d'] });

    const before = folder.naps();
    services(folder, '  a: [');
    await folder.rc('shop', 'openrc default');
    for (const line of ['unitrc restart a', 'unitrc lint']) {
      const { status, output } = await folder.run('shop', line);
      assert.deepEqual([status, output.match(/unitrc.yaml:2: .*not closed/g)?.length], [1, 1], output);
    }
    assert.deepEqual(folder.naps(), before);
    assert.equal((await folder.run('shop', 'unitrc down')).status, 0);
    assert.deepEqual(folder.naps(), []);
  });

  it('is linted at the lines of each entry', async (t) => {
    const folder = new Folder(t);
    services(
      folder,
      '  db:\n    command: "true"\n    use: bd\n  web:\n    copies: 2\n    command: "true"\n    need: bd\n    comand: x',
    );
    for (const [from, line] of [
      ['shop', 'unitrc lint --json'],
      ['.', 'unitrc lint --json shop/unitrc.yaml'],
    ]) {
      const { findings } = JSON.parse((await folder.run(from, line)).stdout);
      assert.deepEqual(
        findings.map(({ line, rule }) => `${line} ${rule}`),
        ['8 missing-need', '9 mistake'],
        line,
      );
    }
  });

  it('is what `unitrc init --yaml` makes', async (t) => {
    const folder = new Folder(t);
    await folder.run('.', 'unitrc init --yaml shop');
    assert.equal((await folder.run('shop', 'unitrc lint')).status, 0);
    await folder.run('shop', 'unitrc start');
    await eventually(async () => (await folder.run('shop', 'unitrc logs app')).stdout.includes('Hello from app'));
    assert.match((await folder.run('shop', 'unitrc init --yaml')).stderr, /already has unitrc.yaml/);
  });

  it('is not needed to stop what it started', async (t) => {
    const folder = new Folder(t);
    services(folder, '  one: { command: NAP 300 }\n  two: { command: NAP 300 }');
    await folder.run('shop', 'unitrc up -d');
    rmSync(folder.path('shop/unitrc.yaml'));
    assert.equal(folder.naps().length, 2);
    assert.equal((await folder.run('shop', 'unitrc down')).status, 0);
    assert.deepEqual(folder.naps(), []);
    assert.match((await folder.run('shop', 'unitrc down')).stderr, /has no init.d, unitrc.yaml or Procfile/);
  });

  it("changes no target of OpenRC's commands, and `down` never means the machine", async (t) => {
    const folder = new Folder(t);
    services(folder, '  only-in-this-project: { command: NAP 300 }');
    assert.equal((await folder.run('shop', 'rc-service --exists only-in-this-project')).status, 1);
    assert.match((await folder.run('shop', 'unitrc --system down')).stderr, /that is for projects/);
    assert.match((await folder.run('.', 'unitrc down')).stderr, /has no init.d, unitrc.yaml or Procfile/);
  });
});

it('a Procfile runs through a shell, with .env and a PORT for each process', async (t) => {
  const folder = new Folder(t);
  const show = `echo "$PS $PORT $WORD" >>seen && ${folder.nap} 300 | cat`;
  folder.write('shop/Procfile', `\ufeff---\r\n# Comment\r\nweb: ${show}\r\n\r\nclock:${show}\r\n`);
  folder.write('shop/.env', 'WORD=file\r\n');
  await folder.rc('shop', 'openrc default', { WORD: 'caller' });
  assert.deepEqual(await folder.lines('shop/seen', 2), ['clock.1 5100 file', 'web.1 5000 file']);
  await eventually(() => folder.naps().length === 2);
  assert.equal((await folder.run('shop', 'unitrc restart clock', { PORT: '7000' })).status, 0);
  assert.ok((await folder.lines('shop/seen', 3)).includes('clock.1 7100 file'));
  await folder.run('shop', 'unitrc down');
  await eventually(() => folder.naps().length === 0);

  folder.write('shop/init.d/own', '#!/sbin/openrc-run\n', 0o755);
  assert.equal((await folder.rc('shop', 'rc-service --list')).stdout, 'own\n');
});
