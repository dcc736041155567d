/** The deptree holds only what was read successfully, and follows the files that an answer depends on. */
import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { eventually } from '../support/run';

const ACTIONS = `start() { echo "+$RC_SVCNAME" >>"$RC_ROOT/trace"; }
stop() { echo "-$RC_SVCNAME" >>"$RC_ROOT/trace"; }`;
const untilThere = (name) => `until [ -e "$RC_ROOT/${name}" ]; do sleep 0.05; done`;

async function succeeds(project, ...words) {
  const { status, output, stdout } = await project.run(...words);
  assert.equal(status, 0, output);
  return stdout.trim();
}

const needsOf = (project, name) => succeeds(project, 'rc-service', name, 'ineed');

/** Its depend() runs `trouble` while the file of that name exists. Only a shell can tell what it needs. */
function troubled(project, trouble) {
  project.write('needs', 'db');
  project.traced('db');
  project.traced('cache');
  project.traced('app', `[ ! -e "$RC_ROOT/trouble" ] || { ${trouble}; }; need $(cat "$RC_ROOT/needs")`);
}

describe('a read that fails', { concurrency: 2 }, () => {
  const TROUBLES = {
    'is slow': 'sleep 1000',
    'is killed': "sh -c 'kill -9 $PPID'",
    'loses its shell': 'kill -9 0',
    'exits with an error': 'exit 2',
  };
  for (const [what, trouble] of Object.entries(TROUBLES)) {
    for (const edited of ['init.d/app', 'rc.conf']) {
      it(`keeps the needs and the stop of a script that ${what} after an edit of ${edited}`, async (test) => {
        const project = new Project(test);
        troubled(project, trouble);
        await succeeds(project, 'rc-service', 'app', 'start');
        project.write('trouble', '');
        appendFileSync(project.path(edited), '# edited\n');
        await succeeds(project, 'rc-status');
        await succeeds(project, 'rc-service', 'db', 'stop');
        assert.equal(project.trace(), '+db +app -app -db');

        rmSync(project.path('trouble'));
        project.write('needs', 'cache');
        await succeeds(project, 'rc-service', 'app', 'start');
        assert.equal(project.trace(), '+cache +app');
      });
    }
  }

  it('is tried again by the next query', async (test) => {
    const project = new Project(test);
    troubled(project, 'kill -9 0');
    project.write('trouble', '');
    assert.equal(await needsOf(project, 'app'), '');
    rmSync(project.path('trouble'));
    assert.equal(await needsOf(project, 'app'), 'db');
  });

  it('keeps a need when the program that depend() asks is killed', async (test) => {
    const project = new Project(test);
    project.traced('db');
    project.write('ask', '#!/bin/sh\n[ ! -e "$RC_ROOT/trouble" ] || kill -9 $$');
    project.traced('app', 'if "$RC_ROOT/ask"; then need db; fi');
    await succeeds(project, 'rc-service', 'app', 'start');
    project.write('trouble', '');
    project.write('conf.d/app', '# edited');
    project.traced('another');
    await succeeds(project, 'rc-service', 'another', 'zap');
    await succeeds(project, 'rc-service', 'db', 'stop');
    assert.equal(project.trace(), '+db +app -app -db');
  });

  it('gives a start the settings of a conf.d folder that an earlier service has made', async (test) => {
    const project = new Project(test);
    rmSync(project.path('conf.d'), { recursive: true });
    project.script('maker', 'start() { mkdir "$RC_ROOT/conf.d"; echo store=db >"$RC_ROOT/conf.d/app"; }');
    project.traced('db');
    project.script('app', 'depend() { need maker $store; }\nstart() { echo "+app:$store" >>"$RC_ROOT/trace"; }');
    const { status, output } = await project.run('rc-service', 'app', 'start');
    assert.equal(status, 0, output);
    assert.equal(project.trace(), '+db +app:db');
  });

  it('stops a service that is no longer executable, and its dependents, before what it needed', async (test) => {
    const project = new Project(test);
    project.traced('db');
    project.traced('app', 'need db');
    project.traced('top', 'need app');
    await succeeds(project, 'rc-service', 'top', 'start');
    chmodSync(project.path('init.d/app'), 0o644);
    await succeeds(project, 'rc-service', 'db', 'stop');
    assert.match(project.trace(), /-top.* -db$/);
  });

  for (const [format, broken] of [
    ['script', 'if then'],
    ['unit', '<<<<<<< HEAD\n]'],
  ]) {
    it(`stops a ${format} with a mistake before what it needed`, async (test) => {
      const project = new Project(test);
      project.traced('db');
      if (format === 'script') project.traced('app', 'need db');
      else project.unit('app', 'need: db\ncommand: sleep 1000');
      await succeeds(project, 'rc-service', 'app', 'start');
      project[format]('app', broken);
      await succeeds(project, 'rc-service', 'db', 'stop');
      assert.equal((await project.service('app'))?.state ?? 'stopped', 'stopped');
    });
  }
});

describe('a slow script', { concurrency: 2 }, () => {
  it('holds up only itself and its dependents, whatever it turns out to declare', async (test) => {
    const project = new Project(test);
    project.write('rc.conf', 'rc_parallel=YES');
    project.script('slow', `${untilThere('go')}\ndepend() { true && need db && provide dns; }\n${ACTIONS}`);
    project.traced('db');
    project.traced('other');
    project.traced('web', 'need dns');
    project.enable('default', 'other', 'slow', 'web');
    const { done } = project.launch('openrc', ['default']);
    await eventually(() => project.read('trace'));
    await succeeds(project, 'rc-status');
    assert.equal(project.trace(), '+other');
    project.write('go', '');
    assert.doesNotMatch((await done).output, /ERROR/);
    assert.equal(project.trace(), '+db +slow +web');
  });

  it('is not waited for by a service that lacks a name which it cannot provide', async (test) => {
    const project = new Project(test);
    project.script('slow', `echo >>"$RC_ROOT/reads"\n${untilThere('go')}`);
    project.traced('lacking', 'need nothing');
    assert.match((await project.run('rc-service', 'lacking', 'start')).stderr, /needs service\(s\) nothing/);
    assert.equal(project.read('reads'), '\n');
  });

  /** Slow until its second read, which is the one that a start or a stop waits for. */
  const slowOnce = `[ -e "$RC_ROOT/was-read" ] || { : >"$RC_ROOT/was-read"; sleep 1000; }`;
  const CONDITIONS = {
    'before app': '+zslow +app',
    'provide sql': '+zslow +app',
    'keyword -prefix': '+mysql +app',
  };
  for (const [declaration, expected] of Object.entries(CONDITIONS)) {
    it(`has its conditional "${declaration}" heeded at its first boot`, async (test) => {
      const project = new Project(test);
      project.script('zslow', `${slowOnce}\ndepend() { if true; then ${declaration}; fi; }\n${ACTIONS}`);
      project.traced('mysql', 'provide sql');
      project.traced('app', declaration === 'before app' ? ':' : 'need sql');
      project.enable('default', 'app', 'zslow');
      await succeeds(project, 'openrc', 'default');
      assert.equal(project.trace(), expected);
    });
  }

  it('stops before a service that an edit has made it need', async (test) => {
    const project = new Project(test);
    project.traced('db');
    project.script('app', `depend() { [ "$store" != db ] || need db; }\n${ACTIONS}`);
    project.enable('default', 'app', 'db');
    await succeeds(project, 'openrc', 'default');
    project.write('conf.d/app', `store=db\n${slowOnce}`);
    await succeeds(project, 'rc-service', 'db', 'stop');
    assert.equal(project.trace(), '+app +db -app -db');
  });

  it('lets Ctrl-C end the wait for it', async (test) => {
    const project = new Project(test);
    project.script('slow', `echo >>"$RC_ROOT/reads"\n${untilThere('go')}\n${ACTIONS}`);
    const { child, done } = project.launch('rc-service', ['slow', 'start']);
    await eventually(() => project.read('reads').length === 2);
    child.kill('SIGINT');
    assert.equal((await done).status, 130);
    assert.equal(project.trace(), '');
  });
});

describe('files that come later', { concurrency: 2 }, () => {
  it('keeps the need of a script that sources a file from what it needs, and reads it then', async (test) => {
    const project = new Project(test);
    project.script('disks', `${ACTIONS}\nstart_post() { echo 'also=db' >"$RC_ROOT/mounted"; }`);
    project.traced('db');
    project.script('app', `. "$RC_ROOT/mounted"\ndepend() { need disks $also; }\n${ACTIONS}`);
    project.enable('default', 'app');
    await succeeds(project, 'openrc', 'default');
    assert.equal(project.trace(), '+disks +db +app');
  });

  const oneShot = (word) => `start check: done\nprogram: |\n  #!/bin/sh\n  echo +${word} >>"$RC_ROOT/trace"`;
  for (const parallel of ['NO', 'YES']) {
    it(`runs a unitscript as an earlier service rewrote it, with rc_parallel=${parallel}`, async (test) => {
      const project = new Project(test);
      project.write('rc.conf', `rc_parallel=${parallel}`);
      project.unit('app', `need: setup\n${oneShot('old')}`);
      project.write('next/app', `#!/usr/bin/env unitscript\nneed: [setup, added]\n${oneShot('new')}\n`);
      project.write('next/added', `#!/sbin/openrc-run\n${ACTIONS}\n`);
      project.script('setup', 'start() { cp "$RC_ROOT"/next/* "$RC_ROOT/init.d/"; }');
      await succeeds(project, 'rc-service', 'app', 'start');
      assert.equal(project.trace(), '+added +new');
    });
  }

  it('follows a file that rc.conf sources, for every format', async (test) => {
    const project = new Project(test);
    for (const name of ['db', 'cache', 'app']) project.traced(name);
    project.unit('unit', 'command: sleep 1000');
    project.write('rc.conf', `. ${project.path('site.conf')}`);
    for (const need of ['db', 'cache']) {
      project.write('site.conf', `rc_app_need=${need}\nrc_unit_need=${need}`);
      assert.deepEqual([await needsOf(project, 'app'), await needsOf(project, 'unit')], [need, need]);
    }
  });

  it('follows a file deep in a config folder, and no link that leads out of it', async (test) => {
    const project = new Project(test);
    for (const name of ['db', 'cache']) project.traced(name);
    project.traced('app', 'config "$RC_ROOT/etc"; need $(cat "$RC_ROOT/etc/a/b/needs")');
    mkdirSync(project.path('etc/a/b'), { recursive: true });
    symlinkSync('/', project.path('etc/a/up'));
    for (const need of ['db', 'cache']) {
      project.write('etc/a/b/needs', need);
      assert.equal(await needsOf(project, 'app'), need);
    }
  });

  it('follows a depend() that tests for another script, and reads no other script again', async (test) => {
    const project = new Project(test);
    project.traced('app', '[ ! -x "$RC_ROOT/init.d/db" ] || need db');
    project.traced('plain', 'need app');
    assert.equal(await needsOf(project, 'app'), '');
    project.write('bin/sh', '#!/bin/sh\nprintf %s "$2" >>"$RC_ROOT/scanned"\nexec /bin/sh "$@"');
    project.write('rc.conf', `rc_shell=${project.path('bin/sh')}`);
    await needsOf(project, 'app');
    assert.match(project.read('scanned'), /init\.d\/plain/);
    project.write('scanned', '');
    project.traced('db');
    assert.equal(await needsOf(project, 'app'), 'db');
    assert.doesNotMatch(project.read('scanned'), /init\.d\/plain/);
    rmSync(project.path('init.d/db'));
    assert.equal(await needsOf(project, 'app'), '');
  });
});
