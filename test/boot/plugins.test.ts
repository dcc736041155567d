import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { eventually } from '../support/run';
import { until } from './support';

describe('plugins', { concurrency: 2 }, () => {
  it('are told before and after each runlevel, start and stop', async (test) => {
    const project = new Project(test);
    project.traced('good');
    project.traced('bad', 'after good');
    project.write('fail-start-bad', '');
    project.enable('work', 'good', 'bad');
    project.write(
      'rc.plugins/told.mjs',
      'export function hook({ hook, name, succeeded = "" }) { console.log(`told ${hook} ${name} ${succeeded}`.trim()); }',
    );
    const told = async (...command) => (await project.run(...command)).stdout.match(/(?<=told ).*/g);
    assert.deepEqual(await told('openrc', 'work'), [
      'runlevel-stop-before default',
      'runlevel-stop-after default',
      'runlevel-start-before work',
      'service-start-before good',
      'service-start-after good true',
      'service-start-before bad',
      'service-start-after bad false',
      'runlevel-start-after work',
    ]);
    assert.deepEqual(await told('rc-service', 'good', 'stop'), [
      'service-stop-before good',
      'service-stop-after good true',
    ]);
  });

  it('see what rc.conf exports, over what their caller sets', async (test) => {
    const project = new Project(test);
    project.traced('one');
    project.write('rc.conf', 'export A="$(echo made)" B=conf\r\nC=unexported\r\n');
    project.write('rc.conf.d/more.conf', 'D=later; export D\n');
    project.write(
      'rc.plugins/see.mjs',
      'export function hook() { console.log("sees", ..."ABCDE".split("").map((name) => process.env[name])); }',
    );
    const start = (verb) => project.launch('rc-service', ['one', verb], { env: { B: 'caller', E: 'caller' } }).done;
    assert.match((await start('start')).stdout, /sees made conf undefined later caller/);
    project.write('rc.conf.d/more.conf', 'exit 0\n');
    assert.match((await start('stop')).output, /do not get what rc.conf exports[^]*sees undefined caller/);
  });

  it('show in status once they have failed, until the same hook succeeds or the file changes', async (test) => {
    const project = new Project(test);
    const plugin = `import { existsSync } from 'node:fs';
      export function hook({ hook, name }) {
        if (hook === 'service-exited' && !existsSync(process.env.FLAG)) throw new Error('no route\\x1b[2J');
      }`;
    project.write('rc.plugins/alert.mjs', plugin);
    project.unit('web', 'supervise: yes\ncommand: sleep 60');
    project.traced('other');
    await project.launch('rc-service', ['web', 'start'], { env: { FLAG: project.path('flag') } }).done;
    const status = async () => JSON.parse((await project.run('unitrc', 'status', '--json')).stdout);
    const failures = async () => (await status()).failedPlugins;
    const crash = async () => {
      const { pid } = await eventually(async () =>
        (await status()).services.find((each) => each.name === 'web' && each.pid),
      );
      process.kill(pid, 'SIGKILL');
    };
    await crash();
    const { hook, name } = await eventually(async () => (await failures())[0]);
    assert.deepEqual([hook, name], ['service-exited', 'web']);
    // Its caller lacks FLAG, which the plugin keeps all the same.
    await project.run('rc-service', 'other', 'start');
    const { stdout } = await project.run('unitrc', 'status');
    assert.match(stdout, /alert\.mjs failed .*service-exited web.*no route/);
    assert.ok(!stdout.includes('\x1b'));
    project.write('flag', '');
    await crash();
    await eventually(async () => (await failures()).length === 0);

    project.write('rc.plugins/alert.mjs', 'not JavaScript');
    await project.run('rc-service', 'other', 'stop');
    assert.ok((await failures()).some((each) => each.hook === 'service-stop-before'));
    project.write('rc.plugins/alert.mjs', plugin);
    assert.deepEqual(await failures(), []);
  });

  const ALERTS = `export function hook({ hook, name, status, signal, pid }) {
    if (!/-(before|after)$/.test(hook)) console.log(process.env.WHO, hook, name, signal ?? status ?? typeof pid);
  }`;
  const alerts = async (project) =>
    (await project.run('unitrc', 'logs', 'unitrc-plugins')).stdout.match(/(?<=\| ).*/g) ?? [];

  it("hear of a supervised daemon's troubles with no command running, though installed later", async (test) => {
    const project = new Project(test);
    project.unit(
      'app',
      `respawn max: 1
respawn period: 0
healthcheck: { program: '[ ! -e "$RC_ROOT/sick" ] || [ -e "$RC_ROOT/again" ]', interval: 50ms, start period: 0 }
unhealthy: touch "$RC_ROOT/again"
program: '[ ! -e "$RC_ROOT/again" ] || exit 5; exec sleep 300'`,
    );
    await project.run('rc-service', 'app', 'start');
    project.write('rc.plugins/alerts.mjs', ALERTS);
    project.write('sick', '');
    // Nothing is left to supervise, and the supervisor stays only until the plugin has been told.
    await eventually(() => !existsSync(project.path('.rc/supervisor')));
    assert.deepEqual(await alerts(project), [
      'undefined service-unhealthy app undefined',
      'undefined service-exited app SIGTERM',
      'undefined service-respawned app number',
      'undefined service-exited app 5',
      'undefined service-given-up app 5',
    ]);
  });

  it('hear once of the exit of a daemon that has no supervisor, and not of its stop', async (test) => {
    const project = new Project(test);
    project.write('rc.plugins/alerts.mjs', ALERTS);
    project.write('daemon', `#!/bin/sh\n${until('go')}\n`);
    project.script('app', 'command=$RC_ROOT/daemon command_background=yes pidfile=$RC_ROOT/app.pid');
    const run = (...args) => project.launch('rc-service', ['app', ...args], { env: { WHO: 'me' } }).done;
    await run('start');
    await run('restart');
    project.write('go', '');
    await eventually(() => !existsSync(project.path('.rc/supervisor')));
    await run('stop');
    const told = await alerts(project);
    // Before Linux 6.15, only the process that reaps an orphan is sure to learn its status.
    assert.match(told.join(), /^me service-exited app (0|undefined)$/);
  });

  it('set variables, each for the right service of a parallel start', async (test) => {
    const project = new Project(test);
    const names = ['a', 'b', 'c', 'd'];
    project.write('rc.conf', 'rc_parallel=YES\n');
    for (const name of names.slice(1))
      project.script(name, 'start() { echo "$FOR $PORT" >"$RC_ROOT/saw-$RC_SVCNAME"; }');
    project.unit('a', 'start check: done\nworking directory: .\nprogram: echo "$FOR $PORT" >saw-a');
    project.enable('default', ...names);
    project.write('rc.plugins/1.cjs', 'exports.hook = ({ name, env }) => { env.FOR = name; };');
    project.write(
      'rc.plugins/2.js',
      'module.exports = async ({ env }) => { await new Promise(setImmediate); env.PORT = 80; };',
    );
    assert.equal((await project.run('openrc', 'default')).stderr, '');
    for (const name of names) assert.equal(project.read(`saw-${name}`), `${name} 80\n`);
  });

  it('are given up in a blocking call, with what they run, in time for a shutdown to stop its services', async (test) => {
    const project = new Project(test);
    const fifo = JSON.stringify(project.path('fifo'));
    execFileSync('mkfifo', [project.path('fifo')]);
    const blocks = {
      spins: 'for (;;);',
      runs: 'require("child_process").execSync("sleep 300", { stdio: "inherit" });',
      reads: `require("fs").readFileSync(${fifo});`,
    };
    project.traced('app');
    project.enable('default', 'app');
    project.write('rc.conf', 'rc_shutdown_timeout=20\n');
    const up = project.launch('unitrc', ['up']);
    await eventually(async () => (await project.run('rc-service', 'app', 'status')).status === 0);
    for (const [name, text] of Object.entries(blocks)) {
      project.write(`rc.plugins/${name}-in-call.js`, `exports.hook = () => { ${text} };`);
      project.write(`rc.plugins/${name}-at-load.js`, text);
    }
    up.child.kill('SIGTERM');
    // It resolves only when nothing holds the output open.
    const { status, output } = await up.done;
    rmSync(project.path('rc.plugins'), { recursive: true });
    assert.equal(status, 0);
    assert.equal(project.trace(), '+app -app');
    assert.equal(output.match(/goes on without it: no answer/g)?.length, 6, output);
  });

  it('are named when they fail, and stop nothing', async (test) => {
    const project = new Project(test);
    const faults = {
      throws: ['exports.hook = () => { throw new Error("no luck"); };', /service-start-before app.*no luck/],
      rejects: ['exports.hook = () => Promise.reject("refused");', /refused/],
      exits: ['exports.hook = () => process.exit(7);', /status 7/],
      late: ['exports.hook = () => void setImmediate(() => { throw new Error("afterwards"); });', /afterwards/],
      unparsable: ['exports.hook = (', /Unexpected/],
      empty: ['', /exports no function/],
      nul: ['exports.hook = ({ env }) => { env.BAD = "a\\0b"; };', /variable `BAD'/],
      killed: ['exports.hook = () => process.kill(process.pid, "SIGKILL");', /killed by SIGKILL/],
    };
    for (const [name, [text]] of Object.entries(faults)) project.write(`rc.plugins/${name}.js`, text);
    project.traced('app');
    const { status, stderr } = await project.run('rc-service', 'app', 'start');
    for (const name of Object.keys(faults)) project.write(`rc.plugins/${name}.js`, 'exports.hook = () => {};');
    assert.equal(status, 0);
    assert.equal(project.trace(), '+app');
    for (const [name, [, reason]] of Object.entries(faults))
      assert.match(stderr.split('\n').find((line) => line.includes(`/${name}.js failed`)) ?? '', reason, name);
  });
});
