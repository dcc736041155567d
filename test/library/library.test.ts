import assert from 'node:assert/strict';
import { copyFileSync, rmSync } from 'node:fs';
import { it } from 'node:test';
import { RcError, createOutput, findPids, openRc, readConfig, yesno } from '../../src/library';
import { Project, inPrivate } from '../support/project';
import { eventually, launch } from '../support/run';

function shop(t) {
  const project = new Project(t);
  project.traced('db', 'provide sql');
  project.traced('cache');
  project.traced('web', 'need sql; use cache');
  return { project, rc: openRc({ root: project.root }) };
}

it('reads settings', (t) => {
  const { project, rc } = shop(t);
  project.write('rc.conf', '# a comment\nA=one\nrc_hotplug="!db ${A}*"\n');
  assert.deepEqual(readConfig(project.path('rc.conf')), { A: 'one', rc_hotplug: '!db one*' });
  assert.deepEqual([rc.setting('A'), rc.setting('constructor')], ['one', undefined]);
  assert.deepEqual(
    ['db', 'web'].map((name) => rc.service(name).mayHotplug()),
    [false, true],
  );
  assert.deepEqual(['Yes', 'off', 'maybe', undefined].map(yesno), [true, false, undefined, undefined]);
  assert.throws(() => readConfig(project.path('none')), RcError);
  assert.throws(() => openRc({ root: project.path('none') }), RcError);
});

it('changes runlevels and their members, and answers for the deptree', async (t) => {
  const { project, rc } = shop(t);
  const web = rc.service('web');
  assert.deepEqual(
    [web.enable('empty'), web.enable('empty'), rc.service('cache').enable('empty')],
    [true, false, true],
  );
  assert.throws(() => web.enable('../init.d'), RcError);
  assert.deepEqual(
    [rc.runlevels(), rc.services({ runlevel: 'empty' })],
    [
      ['default', 'empty'],
      ['cache', 'web'],
    ],
  );

  const tree = await rc.deptree({ refresh: true });
  assert.deepEqual(
    [tree.direct('db', 'needsme'), tree.providers('sql'), tree.trace(['web'])],
    [['web'], ['db'], ['db', 'web']],
  );
  await rc.enter('empty');
  assert.equal(
    project.trace(),
    tree
      .order('empty')
      .map((name) => `+${name}`)
      .join(' '),
  );
  assert.deepEqual([rc.runlevel(), rc.services({ state: 'started' })], ['empty', ['cache', 'db', 'web']]);
  assert.deepEqual([web.disable('empty'), web.disable('empty'), web.status().runlevels], [true, false, []]);
});

it('tells when a change of runlevel is under way', async (t) => {
  const { project, rc } = shop(t);
  project.script('slow', 'start() { until [ -e "$RC_ROOT/gate" ]; do sleep 0.02; done; }');
  project.enable('default', 'slow');
  const entering = rc.enter('default');
  await eventually(() => rc.isChangingRunlevel());
  project.write('gate', '');
  await entering;
  assert.equal(rc.isChangingRunlevel(), false);
});

it('starts, restarts and stops, and rejects with the output of a failure', async (t) => {
  const { project, rc } = shop(t);
  await rc.service('web').start({ nodeps: true });
  await rc.service('web').restart();
  await rc.service('db').stop();
  assert.equal(project.trace(), '+web -web +db +web -web -db');
  project.script('-bad', 'start() { echo "port 80 is taken"; return 1; }');
  await assert.rejects(rc.service('-bad').start(), {
    name: 'RcError',
    message: '-bad failed to start',
    output: /port 80/,
  });
  await assert.rejects(rc.service('none').start(), /does not exist/);
  assert.throws(() => rc.service('../init.d/db'), RcError);
});

it('rejects a restart after which a dependent does not come back', async (t) => {
  const { project, rc } = shop(t);
  await rc.service('web').start();
  project.write('fail-start-web', '');
  await assert.rejects(rc.service('db').restart(), { message: 'web did not come back after the restart of db' });
});

it('describes a service', async (t) => {
  const { project, rc } = shop(t);
  project.script(
    'sshd',
    'description="A: b" extra_commands=check extra_started_commands=reload description_reload="Reads $A"',
  );
  project.write('conf.d/sshd', 'A=again');
  assert.deepEqual(await rc.service('sshd').describe(), {
    description: 'A: b',
    format: 'openrc',
    commands: { check: '', reload: 'Reads again' },
  });
  assert.deepEqual([rc.service('sshd').path(), rc.service('none').path()], [project.path('init.d/sshd'), undefined]);
});

it('keeps marks, values and schedules where scripts and commands find them', async (t) => {
  const { project, rc } = shop(t);
  project.script('link', 'extra_commands=show\nshow() { service_get_value address; }\nstart() { :; }');
  const link = rc.service('link');
  link.mark('inactive');
  link.setValue('address', '192.0.2.1');
  assert.equal((await project.run('rc-service', 'link', 'show')).stdout, '192.0.2.1');
  assert.throws(() => link.value('../../softlevel'), RcError);

  link.schedule('db');
  link.clearSchedule();
  link.schedule('cache');
  assert.deepEqual([link.scheduled(), rc.service('cache').status().waitingFor], [['cache'], ['link']]);
  link.mark('stopped');
  assert.equal(link.value('address'), undefined);
  await link.start();
  assert.equal(project.trace(), '+cache');
});

it('finds processes, and counts a service as crashed when its daemon is gone', async (t) => {
  const { project, rc } = shop(t);
  const exec = project.path('napd');
  copyFileSync('/bin/sleep', exec);
  const { child, done } = launch(exec, ['300']);
  t.after(() => child.kill());
  assert.deepEqual(
    [findPids({ exec }), findPids({ exec, args: ['1'] }), findPids({ pid: child.pid })],
    [[child.pid], [], [child.pid]],
  );

  const db = rc.service('db');
  db.mark('started');
  db.addDaemon({ exec });
  assert.deepEqual([db.status().state, db.status().pid], ['started', child.pid]);
  child.kill();
  await done;
  assert.equal(db.status().state, 'crashed');
  db.removeDaemon({ exec });
  assert.equal(db.status().state, 'started');
});

it('passes on each event once, though the database is lost meanwhile', async (t) => {
  const { project, rc } = shop(t);
  await rc.service('cache').start();
  const seen = [];
  const stop = rc.watch(({ service, kind, cause }) => seen.push(`${service} ${kind}: ${cause}`));
  t.after(stop);
  await project.run('rc-service', 'db', 'start');
  await eventually(() => seen.length >= 2);
  assert.deepEqual(
    rc.history('db').map(({ kind }) => kind),
    ['starting', 'started'],
  );
  rmSync(project.path(inPrivate('state.db')));
  await project.run('rc-service', 'db', 'stop');
  await eventually(() => seen.length >= 4);
  stop();
  assert.deepEqual(seen, [
    'db starting: rc-service db start',
    'db started: rc-service db start',
    'db stopping: rc-service db stop',
    'db stopped: rc-service db stop',
  ]);
});

it('reports how daemons end, supervised or not', async (t) => {
  const project = new Project(t);
  project.unit('kept', 'supervise: yes\ncommand: sleep 300');
  project.unit('plain', 'command: sleep 300');
  const rc = openRc({ root: project.root });
  for (const name of ['kept', 'plain']) await rc.service(name).start();
  const seen = [];
  t.after(rc.watch((event) => seen.push(event)));
  process.kill(rc.service('kept').status().pid, 'SIGKILL');
  await eventually(() => seen.length >= 2);
  process.kill(rc.service('plain').status().pid, 'SIGKILL');
  await eventually(() => seen.length >= 3);
  assert.deepEqual(
    seen.map(({ service, kind }) => `${service} ${kind}`),
    ['kept exited', 'kept respawned', 'plain exited'],
  );
  assert.deepEqual([seen[0].status, seen[0].signal, seen[1].pid], [137, 'SIGKILL', rc.service('kept').status().pid]);
});

it('prints as scripts do', async (t) => {
  const project = new Project(t);
  const steps =
    'einfo a; eindent; ebegin b; eend 0; ebegin c; eend 2 d; eoutdent; ewarn e; veinfo f; einfon g; eerror h';
  const shell = await project.run(
    'sh',
    '-c',
    `. "$(dirname "$(command -v einfo)")/../sh/functions.sh"; exec 2>&1; ${steps}`,
  );
  let text = '';
  const stream = { write: (more) => (text += more) };
  const { einfo, ewarn, eerror, ebegin, eend, eindent, eoutdent, verbose } = createOutput({
    stdout: stream,
    stderr: stream,
  });
  einfo('a');
  eindent();
  ebegin('b');
  eend(0);
  ebegin('c');
  assert.equal(eend(2, 'd'), 2);
  eoutdent();
  ewarn('e');
  verbose.einfo('f');
  einfo('g', { newline: false });
  eerror('h');
  assert.equal(text, shell.stdout);

  text = '';
  const { ebegin: begin, ebracket } = createOutput({ stdout: stream, prefix: 'web', color: false });
  begin('\x1b]0;x');
  ebracket('skipped', 'warn');
  assert.equal(text, 'web| * \\x1b]0;x ... [ skipped ]\n');
});
