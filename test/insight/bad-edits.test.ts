import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, it } from 'node:test';
import { SourceFinder } from '../../src/formats/sourced-paths';
import { DaemonProject } from '../daemons/support';

const SCRIPT = 'command=/bin/sleep command_args=300 command_background=yes pidfile="$RC_ROOT/app.pid"';
const lsb = (body) => `#!/bin/sh\n### BEGIN INIT INFO\n# Provides: app\n### END INIT INFO\n${body}\n`;
const LSB_BODY =
  'case $1 in start) : >"$RC_ROOT/up" ;; stop) rm "$RC_ROOT/up" ;; status) [ -e "$RC_ROOT/up" ] || exit 3 ;; esac';

/** Each edit must be named by lint, restart and apply, which must leave the service as it is. */
async function assertNoOutage(project, edits, linked = ['app']) {
  project.enable('default', ...linked);
  await project.must('openrc', 'default');
  await project.must('unitrc', 'lint');
  const history = async () => (await project.must('unitrc', 'history', 'app')).stdout;
  const before = await history();
  for (const [edit, pattern] of edits) {
    edit();
    for (const command of ['unitrc lint', 'rc-service app restart', 'unitrc apply']) {
      const { status, output } = await project.run(...command.split(' '));
      assert.match(output, pattern, command);
      assert.equal(status, 1, `${command}: ${output}`);
    }
  }
  assert.equal(await history(), before);
  assert.equal(await project.status('app'), 0);
}

describe('a bad edit is no outage', { concurrency: 2 }, () => {
  it('of a unitscript', async (t) => {
    const project = new DaemonProject(t);
    const unit = (text) => () => project.unit('app', text);
    project.unit('app', 'command: sleep 300');
    project.write('bad.env', 'A=1\nB="unclosed\n');
    project.write('old', '#!/usr/bin/python1\n');
    await assertNoOutage(project, [
      [unit('command: slep 300'), /app:2: .*'slep': not found in PATH/],
      [unit('program: exec slep 300'), /app:2: .*cannot run slep/],
      [unit('program: |\n  if true; then\n  exec sleep 300'), /app:2: .*syntax error/i],
      [unit('working directory: .\ncommand: ./old'), /app:3: .*python1 is missing/],
      [unit('command: sleep 300\ndotenv: bad.env'), /bad\.env:2: /],
      [unit('command: sleep 300\nenv files: absent'), /app:3: .*absent/],
      [unit('command: sleep 300\nworking directory: absent'), /app:3: .*no such folder/],
      [unit('command: sleep 300\nrlimits: {nofile: 99999999999}'), /cannot set the nofile limit/],
      [unit('command: sleep 300\nneed: absent'), /absent/],
    ]);
  });

  it('of an openrc-run script or its settings', async (t) => {
    const project = new DaemonProject(t);
    const setting = (text) => () => project.write('conf.d/app', `${text}\n`, 0o644);
    project.script('app', `${SCRIPT}\ncommand=\${program:-$command} command_args=\${options:-300}`);
    await assertNoOutage(project, [
      [setting(': "${secret:?is unset}"'), /is unset/],
      [setting('program=/bin/slep'), /command: cannot run \/bin\/slep/],
      [setting(`options="it's"`), /command_args: .*quotes/],
      [setting('command_user=no-such-user'), /conf\.d\/app:1: .*no-such-user/],
      [setting('required_files=/absent'), /conf\.d\/app:1: .*\/absent/],
      [setting('directory=/absent'), /conf\.d\/app:1: .*no such folder/],
    ]);
  });

  it('of an LSB script', async (t) => {
    const project = new DaemonProject(t);
    project.write('init.d/app', lsb(LSB_BODY));
    await assertNoOutage(project, [
      [() => project.write('init.d/app', lsb(`${LSB_BODY}\nfi`)), /app:6: .*syntax error/i],
      [() => project.write('init.d/app', lsb(`DAEMON=/absent\n${LSB_BODY}`)), /app:5: .*\/absent/],
    ]);
  });

  it('of an address, to one that is taken', async (t) => {
    const taken = createServer().listen(0, '127.0.0.1');
    t.after(() => taken.close());
    await once(taken, 'listening');
    const project = new DaemonProject(t);
    const listening = (address) => project.unit('app', `listen: ${address}\ncommand: sleep 300`);
    listening(project.path('app.sock'));
    await assertNoOutage(project, [[() => listening(`127.0.0.1:${taken.address().port}`), /cannot listen on 127/]]);
  });

  it("of a project file's entry or its .env", async (t) => {
    const project = new DaemonProject(t);
    const entry = (command) => project.write('unitrc.yaml', `services:\n  app:\n    command: ${command}\n`, 0o644);
    entry('sleep 300');
    await assertNoOutage(
      project,
      [
        [() => entry('slep 300'), /unitrc\.yaml:3: .*slep/],
        [() => entry('"sleep 300'), /unitrc\.yaml:3: /],
        [() => (entry('sleep 301'), project.write('.env', 'A="1\n', 0o644)), /\.env:1: /],
      ],
      [],
    );
  });

  it('of a dependent, unless the restart leaves dependents alone', async (t) => {
    const project = new DaemonProject(t);
    project.traced('db');
    project.write('web.env', 'A=1\n');
    project.unit('web', 'need: db\nenv files: web.env\ncommand: sleep 300');
    await project.start('web');
    rmSync(project.path('web.env'));
    const { status, output } = await project.run('rc-service', 'db', 'restart');
    assert.match(output, /web\.env[^]*web could not start again, so db is left running/);
    assert.deepEqual([status, project.trace()], [1, '+db']);
    await project.must('rc-service', '--nodeps', 'db', 'restart');
    assert.equal(project.trace(), '-db +db');
  });

  it('and what the start makes for itself is no obstacle', async (t) => {
    const project = new DaemonProject(t);
    project.script(
      'old',
      `${SCRIPT}\ncommand=/absent directory=$RC_ROOT/made\nstart_pre() { command=/bin/sleep; mkdir "$directory"; }`,
    );
    project.unit('new', 'state directory: new\nworking directory: var/lib/new\ncommand: sleep 300');
    project.unit('build', 'start check: done\nworking directory: .\ncommand: cp /bin/true built');
    project.unit('built', 'need: build\nstart check: done\nworking directory: .\ncommand: ./built');
    project.script('unused', 'command=/usr/bin/not-installed');
    project.enable('default', 'old', 'new', 'built');
    await project.must('unitrc', 'lint');
    await project.must('openrc', 'default');
    assert.equal((await project.run('unitrc', 'lint', 'unused')).status, 1);
  });
});

it("the checks run nothing that a service's name holds", async (t) => {
  const project = new DaemonProject(t);
  const name = 'a;};cd $RC_ROOT;touch ran;{ :';
  project.script(name, `${SCRIPT}\ncommand_args="--name $RC_SVCNAME"`);
  await project.must('unitrc', 'lint', name);
  assert.equal(existsSync(project.path('ran')), false);
});

it('apply notices a change in a sourced file, of any format', async (t) => {
  const project = new DaemonProject(t);
  project.script('script', 'start() { . "$RC_ROOT/etc/$RC_SVCNAME"; }');
  project.write('init.d/lsb', lsb(`NAME=lsb\n[ ! -r "$RC_ROOT/etc/$NAME" ] || . "$RC_ROOT/etc/$NAME"\n${LSB_BODY}`));
  project.unit('unit', 'env scripts: etc/unit\nstart check: done\ncommand: "true"');
  project.write('etc/script', 'a=1\n');
  project.write('etc/unit', 'for file in "$RC_ROOT"/etc/*.sh; do . "$file"; done\n');
  project.write('etc/one.sh', 'a=1\n');
  project.enable('default', 'script', 'lsb', 'unit');
  await project.must('openrc', 'default');
  const changed = async () => JSON.parse((await project.must('unitrc', 'apply', '--json')).stdout).changed;
  for (const [file, service] of Object.entries({ script: 'script', lsb: 'lsb', 'two.sh': 'unit' })) {
    project.write(`etc/${file}`, 'a=2\n');
    assert.deepEqual(await changed(), [service]);
  }
  project.write('etc/script', 'a=3\n');
  await project.must('rc-service', 'script', 'restart');
  assert.deepEqual(await changed(), []);
});

it('sourced paths are found behind variables, and unknown ones are left out', () => {
  const found = [];
  new SourceFinder({ RC_SVCNAME: 'net.eth0.1', 0: '/etc/init.d/net' }, (path) => found.push(path)).read(`
    : \${conf:=/etc/\${base}app.conf} \${other:=/etc/other}
    if [ -r "$other" ]; then . "$other"; fi
    sourcex -e "/etc/\${RC_SVCNAME%%.*}/\${RC_SVCNAME#*.}"
    start() { source "$(dirname "$0")/common"; }
    # . /commented
    dynamic=$(hostname); . "/etc/$dynamic"; echo . /not-sourced
  `);
  assert.deepEqual(found, ['/etc/other', '/etc/net/eth0.1', '/etc/init.d/common']);
});
