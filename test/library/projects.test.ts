/** What a dashboard or a test fixture needs of the library. */
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, it } from 'node:test';
import { openRc } from '../../src/library';
import { Project } from '../support/project';
import { CHECKOUT } from '../support/requirements';
import { eventually, isAlive } from '../support/run';

function projectWith(t, services) {
  const project = new Project(t);
  project.write('unitrc.yaml', JSON.stringify({ services }));
  return { project, rc: openRc({ root: project.root }) };
}

const NEVER_READY = { program: 'echo $$ >pid; exec sleep 300', ready: { log: 'never' } };

describe('the library', { concurrency: true }, () => {
  it('takes the name of a service with copies for all of them', async (t) => {
    const { project, rc } = projectWith(t, {
      web: {
        copies: 2,
        need: 'db',
        program: 'trap "echo reloaded" HUP; echo "hello $WHO"; while :; do sleep 0.05; done',
        ready: { log: 'hello' },
        'reload signal': 'HUP',
        healthcheck: { command: 'true', interval: '50ms' },
      },
      db: { command: 'sleep 300' },
    });
    const web = rc.service('web');
    const followed = [];
    t.after(web.followLogs(({ service, text }) => followed.push(`${service} ${text}`), { grep: /reloaded/g }));
    await Promise.all([web.wait(), rc.up({ env: { WHO: 'world' } })]);
    const lines = web.logs({ stream: 'stdout' }).map(({ service, text }) => `${service} ${text}`);
    assert.deepEqual(lines.sort(), ['web.1 hello world', 'web.2 hello world']);
    await web.reload();
    await eventually(() => followed.length === 2);
    assert.deepEqual(followed.sort(), ['web.1 reloaded', 'web.2 reloaded']);

    process.kill(rc.service('web.2').status().pid, 'SIGKILL');
    await eventually(() => web.status().respawns === 1 && web.status().health === 'healthy');
    const { name, copies, memoryBytes, lastExit } = web.status();
    assert.deepEqual([name, copies.map(({ respawns }) => respawns), lastExit.signal], ['web', [0, 1], 'SIGKILL']);
    assert.ok(copies[0].memoryBytes > 0 && memoryBytes === copies[0].memoryBytes + copies[1].memoryBytes);
    assert.deepEqual(
      rc.statuses().map((each) => each.name),
      ['db', 'web.1', 'web.2'],
    );
    assert.deepEqual([...new Set(rc.history('web').map(({ service }) => service))].sort(), ['web.1', 'web.2']);
    assert.deepEqual(
      (await web.why()).services.slice(0, 2).map((each) => each.name),
      ['web.1', 'web.2'],
    );
    const tree = await rc.deptree();
    assert.deepEqual([tree.direct('web', 'ineed'), tree.trace(['web'])], [['db'], ['db', 'web.1', 'web.2']]);
    web.setValue('colour', 'red');
    assert.deepEqual([rc.service('web.2').value('colour'), web.value('colour')], ['red', 'red']);

    project.write('unitrc.yaml', 'services: [');
    assert.equal(rc.service('db').status().state, 'started');
    await rc.down();
    assert.ok(!copies.some(({ pid }) => isAlive(pid)));
  });

  it('refuses an unknown name and a broken project file, with a code', async (t) => {
    const { project, rc } = projectWith(t, { bad: { 'start check': 'done', program: 'echo no disk; exit 3' } });
    const none = rc.service('none');
    const calls = ['status', 'describe', 'why', 'wait', 'logs', 'start', 'stop', 'reload', 'scheduled'].map(
      (method) => () => none[method](),
    );
    calls.push(
      () => none.value('key'),
      () => rc.history('none'),
      () => rc.up({ services: ['none'] }),
    );
    calls.push(async () => (await rc.deptree()).trace(['none']));
    for (const call of calls) await assert.rejects(async () => call(), { name: 'RcError', code: 'NO_SUCH_SERVICE' });
    await assert.rejects(rc.enter('none'), { code: 'NO_SUCH_RUNLEVEL' });

    const bad = rc.service('bad');
    await assert.rejects(bad.start({ env: { 'a b': '' } }), { code: 'INVALID_ARGUMENT' });
    await assert.rejects(bad.wait({ timeoutMs: 0 }), { code: 'TIMEOUT' });
    await assert.rejects(rc.up(), { code: 'START_FAILED', output: /no disk/ });
    await assert.rejects(bad.wait(), { code: 'START_FAILED' });
    await assert.rejects(bad.reload(), { code: 'RELOAD_FAILED' });
    assert.deepEqual((await bad.why()).rootCauses, ['bad']);

    project.write('unitrc.yaml', 'services: [');
    const listings = [rc.services, rc.statuses, rc.deptree, rc.up, () => rc.enter('default')];
    for (const call of [...listings, none.status, none.path, bad.status, bad.start])
      await assert.rejects(async () => call(), { code: 'BAD_DEFINITION', message: /unitrc\.yaml/ });
  });

  it("gives a start's variables to a script and to a unitscript of init.d", async (t) => {
    const project = new Project(t);
    project.script('script', 'start() { echo "script $WHO"; }');
    project.unit('unit', 'need: script\nstart check: done\nprogram: echo "unit $WHO"');
    const rc = openRc({ root: project.root });
    await rc.service('unit').start({ env: { WHO: 'a b' } });
    assert.deepEqual(
      rc.logs({ grep: /a b/ }).map(({ text }) => text),
      ['script a b', 'unit a b'],
    );
    const seen = await new Promise((resolve) => {
      const stop = rc.followLogs(({ text }) => (stop(), resolve(text)), { lines: 2, grep: /a b/ });
    });
    assert.equal(seen, 'script a b');
  });

  for (const [what, begin] of Object.entries({
    start: (rc, signal) => rc.service('slow').start({ signal }),
    up: (rc, signal) => rc.up({ signal }),
    'attached up': (rc, signal) => rc.up({ signal, attached: true }),
  }))
    it(`leaves no daemon of an aborted ${what}`, async (t) => {
      const { project, rc } = projectWith(t, { slow: NEVER_READY });
      await assert.rejects(begin(rc, AbortSignal.abort('early')), { code: 'ABORTED', cause: 'early' });
      const controller = new AbortController();
      const { signal } = controller;
      const calls = [begin(rc, signal), rc.service('slow').wait({ signal })];
      const rejected = Promise.all(calls.map((call) => assert.rejects(call, { code: 'ABORTED' })));
      const pid = await eventually(() => Number(project.read('pid')));
      controller.abort();
      await rejected;
      assert.deepEqual([isAlive(pid), rc.service('slow').status().state], [false, 'stopped']);
    });

  it('stops the other services when an attached up fails', async (t) => {
    const { project, rc } = projectWith(t, {
      db: { program: 'echo $$ >pid; echo up; exec sleep 300', ready: { log: 'up' } },
      bad: { need: 'db', 'start check': 'done', program: 'echo no disk; exit 3' },
    });
    await assert.rejects(rc.up({ attached: true }), { code: 'START_FAILED', message: /bad/, output: /no disk/ });
    assert.ok(!isAlive(Number(project.read('pid'))));
  });
});

describe("the guide's fixture", { concurrency: true }, () => {
  const guide = readFileSync(`${CHECKOUT}/docs/guides/library.md`, 'utf8');
  const [yaml, fixture] = [...guide.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, text]) => text);
  const SERVER = `require('fs').writeFileSync('pid', String(process.pid));
    const server = require('http').createServer((_, response) => response.end());
    if (!require('fs').existsSync('mute')) server.listen(process.env.PORT, '127.0.0.1', () => console.log('listening'));
    setInterval(() => {}, 1000);`;

  async function launchFixture(t, more, files = []) {
    const project = new Project(t);
    for (const [name, text] of Object.entries({ 'unitrc.yaml': yaml, 'server.js': SERVER, 'a.mjs': fixture + more }))
      project.write(name, text);
    for (const name of files) project.write(name, '');
    mkdirSync(project.path('node_modules'));
    symlinkSync(CHECKOUT, project.path('node_modules/unitrc'));
    const probe = createServer();
    await new Promise((resolve) => probe.listen(0, '127.0.0.1', resolve));
    const { port } = probe.address();
    await new Promise((resolve) => probe.close(resolve));
    const host = project.launch('env', ['-u', 'NODE_TEST_CONTEXT', `TEST_PORT=${port}`, 'node', 'a.mjs'], {
      cwd: project.root,
    });
    return { project, host, pid: await eventually(() => Number(project.read('pid'))) };
  }

  async function untilDown(project, pid) {
    await eventually(() => project.processes().length === 0 && !isAlive(pid));
    assert.ok(!existsSync(project.path('.rc/started/web')));
  }

  it('passes, and leaves nothing', async (t) => {
    const { host, pid } = await launchFixture(t, '');
    const { status, output } = await host.done;
    assert.deepEqual([status, isAlive(pid)], [0, false], output);
  });

  it('leaves no daemon when its test is killed', async (t) => {
    const { project, host, pid } = await launchFixture(t, "test('dies', () => process.kill(process.pid, 'SIGKILL'));");
    assert.notEqual((await host.done).status, 0);
    await untilDown(project, pid);
  });

  it('leaves none when it is killed in the middle of the start', async (t) => {
    const { project, host, pid } = await launchFixture(t, '', ['mute']);
    host.child.kill('SIGKILL');
    await untilDown(project, pid);
  });
});
