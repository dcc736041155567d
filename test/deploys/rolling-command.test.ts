/** The command's side of a roll: what is replaced, in which order, and what a failure leaves. */
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { eventually } from '../support/run';

/** The release is its argument. `broken` exits, and `slow` never gets ready. */
const DAEMON = `#!/bin/sh
note() { echo "$1$RC_SVCNAME:$release" >>"$RC_ROOT/trace"; }
release=$1
[ "$release" != broken ] || { note '!'; echo 'cannot load the release' >&2; exit 1; }
trap 'note -; exit' TERM
note +
[ "$release" = slow ] || echo >&"\${NOTIFICATION_FD:-9}"
while :; do sleep 0.05; done
`;

function projectFor(t) {
  const project = new Project(t);
  project.write('daemon', DAEMON);
  return Object.assign(project, {
    define(release, keys = '', others = '') {
      const web = `command: ./daemon ${release}, start check: notification, ${keys}`;
      project.write('unitrc.yaml', `services:\n  web: { ${web} }\n${others}`, 0o644);
    },
    async ok(...words) {
      const { status, output } = await project.run(...words);
      assert.equal(status, 0, output);
      return output;
    },
    async fails(...words) {
      const { status, output } = await project.run(...words);
      assert.equal(status, 1, output);
      return output;
    },
    async up(...definition) {
      this.define(...definition);
      await this.ok('unitrc', 'up', '-d');
      project.trace();
    },
    async status(name) {
      return JSON.parse(await this.ok('unitrc', 'status', '--json', name)).services[0];
    },
    traces: (text) => eventually(() => project.read('trace').includes(text)),
  });
}

const LISTEN = 'listen: ./web.sock';
const FRONT = '  front: { need: web, command: ./daemon f1, start check: notification }\n';

describe('a roll', { concurrency: 2 }, () => {
  it('overlaps the runs of one copy at a time, and leaves dependents alone', async (t) => {
    const project = projectFor(t);
    await project.up('v1', `copies: 2, ${LISTEN}`, FRONT);
    project.define('v2', `copies: 2, ${LISTEN}`, FRONT);
    await project.ok('unitrc', 'restart', '--rolling', 'web');
    assert.equal(project.trace(), '+web.1:v2 -web.1:v1 +web.2:v2 -web.2:v1');
    assert.match(await project.ok('unitrc', 'apply'), /up to date/);
    assert.match(await project.ok('unitrc', 'history', 'web.1'), /rolling.*unitrc restart --rolling web/);
  });

  it('replaces copies one by one without listen, and brings the old definition back after a failure', async (t) => {
    const project = projectFor(t);
    await project.up('v1', 'copies: 2', FRONT);
    project.define('v2', 'copies: 2', FRONT);
    await project.ok('unitrc', 'restart', '--rolling', 'web');
    assert.equal(project.trace(), '-web.1:v1 +web.1:v2 -web.2:v1 +web.2:v2');
    project.define('broken', 'copies: 2', FRONT);
    const output = await project.fails('unitrc', 'restart', '--rolling', 'web');
    assert.match(output, /cannot load the release[^]*not restarted.*web\.2/);
    await project.traces('+web.1:v2');
    assert.equal(project.trace(), '-web.1:v2 !web.1:broken +web.1:v2');
  });

  it('stops and starts copies that are not supervised, and stops at the first failure', async (t) => {
    const project = projectFor(t);
    await project.up('v1', 'copies: 2, supervise: no', FRONT);
    project.define('v2', 'copies: 2, supervise: no', FRONT);
    await project.ok('unitrc', 'restart', '--rolling', 'web');
    assert.equal(project.trace(), '-web.1:v1 +web.1:v2 -web.2:v1 +web.2:v2');
    project.define('broken', 'copies: 2, supervise: no', FRONT);
    await project.fails('unitrc', 'restart', '--rolling', 'web');
    assert.equal(project.trace(), '-web.1:v2 !web.1:broken');
    // The copy that is down is the first to be tried again.
    project.define('v3', 'copies: 2, supervise: no', FRONT);
    await project.ok('unitrc', 'restart', '--rolling', 'web.2', 'web.1');
    assert.equal(project.trace(), '+web.1:v3 -web.2:v2 +web.2:v3');
  });

  it('is what restart, rc-service, apply, up and watch do with the key', async (t) => {
    const project = projectFor(t);
    const keys = `rolling: yes, watch: code, ${LISTEN}`;
    project.write('code', '');
    await project.up('0', keys, FRONT);
    const commands = ['unitrc restart web', 'rc-service web restart', 'unitrc apply', 'unitrc up -d'];
    for (const [index, command] of commands.entries()) {
      project.define(index + 1, keys, FRONT);
      await project.ok(...command.split(' '));
      assert.equal(project.trace(), `+web:${index + 1} -web:${index}`, command);
    }
    project.define('5', keys, FRONT);
    assert.deepEqual(JSON.parse((await project.run('unitrc', 'apply', '-Z', '--json')).stdout).restart, ['web']);
    assert.doesNotMatch(await project.ok('rc-service', '-Z', 'web', 'restart'), /front/);
    project.write('code', 'edited');
    await project.traces('-web:4');
    assert.equal(project.trace(), '+web:5 -web:4');
  });

  it('that fails leaves the old run as it was defined, and the edit still to be applied', async (t) => {
    const project = projectFor(t);
    const keys = `rolling: yes, critical: yes, watch: code, stop post: touch cleaned, ${LISTEN}`;
    await project.up('v1', keys, FRONT);
    project.define('broken', keys, FRONT.replace('f1', 'f2'));
    assert.match(await project.fails('unitrc', 'apply'), /cannot load the release[^]*not restarted.*front/);
    assert.equal(project.trace(), '!web:broken');
    assert.doesNotMatch(await project.ok('ls'), /cleaned/);
    assert.match(await project.ok('unitrc', 'apply', '-Z'), /changed: front web/);
    const { state, failure, pid } = await project.status('web');
    assert.equal(state, 'started');
    assert.match(failure, /last roll failed.*status 1/);
    assert.match(await project.ok('unitrc', 'why', 'web'), /last roll failed/);
    process.kill(pid, 'SIGKILL');
    await project.traces('+web:v1');
  });

  it('starts a new need first, and restarts a changed dependent last', async (t) => {
    const project = projectFor(t);
    const cache = '  cache: { enabled: no, command: ./daemon c1, start check: notification }\n';
    await project.up('v1', `rolling: yes, ${LISTEN}`, FRONT + cache);
    project.define(
      'v2',
      `rolling: yes, need: cache, ${LISTEN}`,
      FRONT.replace('f1', 'f2') + cache.replace('c1', 'broken'),
    );
    await project.fails('unitrc', 'restart', 'web');
    assert.doesNotMatch(project.trace(), /web/);
    project.define('v2', `rolling: yes, need: cache, ${LISTEN}`, FRONT.replace('f1', 'f2') + cache);
    await project.ok('unitrc', 'apply');
    assert.equal(project.trace(), '+cache:c1 +web:v2 -web:v1 -front:f1 +front:f2');
    // It cannot run on without what it needs.
    await project.ok('unitrc', 'restart', 'cache', 'web');
    assert.equal(project.trace(), '-front:f2 -web:v2 -cache:c1 +cache:c1 +web:v2 +front:f2');
  });

  it("runs the start's hooks, and the stop command with the old run's pid", async (t) => {
    const project = projectFor(t);
    const hook = (key) => `${key}: { program: 'echo "${key.replace(' ', '-')}=$MAINPID" >>trace' }`;
    await project.up('v1', [LISTEN, ...['start pre', 'start post', 'stop command', 'stop post'].map(hook)].join());
    const old = (await project.status('web')).pid;
    await project.ok('unitrc', 'restart', '--rolling', 'web');
    const { pid } = await project.status('web');
    assert.equal(project.trace(), `start-pre= +web:v1 start-post=${pid} stop-command=${old} -web:v1`);
  });

  it('fails at its start timeout, and ends the new run', async (t) => {
    const project = projectFor(t);
    await project.up('v1', LISTEN);
    project.define('slow', `start timeout: 2, ${LISTEN}`);
    assert.match(await project.fails('unitrc', 'restart', '--rolling', 'web'), /timed out/);
    assert.equal(project.trace(), '+web:slow -web:slow');
  });

  for (const signal of ['SIGINT', 'SIGKILL'])
    it(`leaves the service up after ${signal}, and holds up no dependent's start meanwhile`, async (t) => {
      const project = projectFor(t);
      const front = FRONT.replace('need', 'enabled: no, need');
      await project.up('v1', LISTEN, front);
      project.define('slow', LISTEN, front);
      const { child, done } = project.launch('unitrc', ['restart', '--rolling', 'web']);
      await project.traces('+web:slow');
      await project.ok('unitrc', 'start', 'front');
      child.kill(signal);
      await done;
      assert.equal((await project.status('web')).state, 'started');
      project.define('v2', LISTEN, front);
      await project.ok('unitrc', 'restart', '--rolling', 'web');
      assert.equal(project.trace(), '+web:slow +front:f1 -web:slow +web:v2 -web:v1');
    });

  it('waits for the roll of another copy, which another command is making', async (t) => {
    const project = projectFor(t);
    await project.up('v1', `copies: 2, ${LISTEN}`);
    project.define('slow', `copies: 2, start timeout: 3, ${LISTEN}`);
    const { done } = project.launch('unitrc', ['restart', '--rolling', 'web.1']);
    await project.traces('+web.1:slow');
    project.define('v2', `copies: 2, ${LISTEN}`);
    await project.ok('unitrc', 'restart', '--rolling', 'web.2');
    await done;
    assert.equal(project.trace(), '+web.1:slow -web.1:slow +web.2:v2 -web.2:v1');
  });

  for (const command of ['apply', 'up -d', 'restart web'])
    it(`by ${command} keeps what a change of copies takes away, until the others are up`, async (t) => {
      const project = projectFor(t);
      const keys = (copies) => `rolling: yes, ${copies ? `copies: ${copies}, ` : ''}${LISTEN}`;
      const change = async (verdict, release, copies) => {
        project.define(release, keys(copies), FRONT);
        assert.doesNotMatch(await project[verdict]('unitrc', ...command.split(' ')), /no longer there/);
        return project.trace();
      };
      await project.up('v1', keys(0), FRONT);
      assert.equal(await change('fails', 'broken', 2), '!web.1:broken');
      assert.equal(await change('ok', 'v2', 2), '+web.1:v2 +web.2:v2 -web:v1');
      assert.equal(await change('fails', 'broken', 1), '!web.1:broken');
      assert.equal(await change('ok', 'v3', 1), '+web.1:v3 -web.1:v2 -web.2:v2');
    });

  it('gives way to a stop, which ends both runs', async (t) => {
    const project = projectFor(t);
    await project.up('v1', `copies: 2, ${LISTEN}`);
    project.define('slow', `copies: 2, ${LISTEN}`);
    const { done } = project.launch('unitrc', ['restart', '--rolling', 'web']);
    await project.traces('+web.1:slow');
    await project.ok('unitrc', 'stop', 'web');
    assert.match((await done).output, /cancelled by a stop/);
    assert.deepEqual(project.trace().split(' ').sort(), ['+web.1:slow', '-web.1:slow', '-web.1:v1', '-web.2:v1']);
  });

  it("keeps the caller's variables only if it succeeds", async (t) => {
    const project = projectFor(t);
    const roll = (env) => project.launch('unitrc', ['restart', '--rolling', 'web'], { env }).done;
    await project.up('$RELEASE', LISTEN);
    assert.equal((await roll({ RELEASE: 'v2' })).status, 0);
    assert.equal((await roll({ RELEASE: 'broken' })).status, 1);
    project.trace();
    assert.equal((await roll({})).status, 0);
    assert.equal(project.trace(), '+web:v2 -web:v2');
  });

  it('by a watch is tried again at the next edit, after one that was broken', async (t) => {
    const project = projectFor(t);
    const keys = `rolling: yes, watch: unitrc.yaml, copies: 2, ${LISTEN}`;
    await project.up('v1', keys);
    project.define('broken', keys);
    await eventually(async () => /roll failed/.test(await project.ok('unitrc', 'history', 'web.1')));
    project.define('v2', keys);
    await project.traces('-web.2:v1');
    assert.equal(project.trace(), '!web.1:broken +web.1:v2 -web.1:v1 +web.2:v2 -web.2:v1');
  });

  it('takes a job, a one-shot and a service that waits for a client, with their dependents running on', async (t) => {
    const project = projectFor(t);
    const others = [
      '  job: { command: "true", schedule: every 1h }',
      '  once: { program: echo once >>trace, start check: done }',
      FRONT.replace('need: web', 'need: [web, job, once]'),
    ].join('\n');
    await project.up('v1', `on demand: yes, ${LISTEN}`, others);
    await project.ok('unitrc', 'restart', '--rolling', 'job', 'once');
    assert.equal(project.trace(), 'once');
    await project.ok('unitrc', 'restart', '--rolling', 'web');
    assert.equal(project.trace(), '+web:v1');
  });

  it('works for a supervised script through conf.d', async (t) => {
    const project = projectFor(t);
    const configure = (release) =>
      project.write('conf.d/web', `rc_rolling=YES rc_listen=${project.path('web.sock')} command_args=${release}\n`);
    project.script('web', 'supervisor=supervise-daemon command=$RC_ROOT/daemon notify=fd:9');
    project.traced('front', 'need web');
    configure('v1');
    await project.ok('rc-service', 'front', 'start');
    project.trace();
    configure('v2');
    await project.ok('rc-service', 'web', 'restart');
    assert.equal(project.trace(), '+web:v2 -web:v1');
    configure('broken');
    assert.match(await project.fails('rc-service', 'web', 'restart'), /cannot load the release/);
    assert.equal(project.trace(), '!web:broken');
    await project.ok('rc-service', 'web', 'status');
    await project.ok('rc-service', 'web', 'stop');
    assert.equal(project.trace(), '-front -web:v2');
  });
});
