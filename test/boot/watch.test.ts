import assert from 'node:assert/strict';
import { chmodSync, existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, it } from 'node:test';
import { OwnWrites } from '../../src/supervisor/watch/own-writes';
import { WatchPatterns } from '../../src/supervisor/watch/watch-patterns';
import { FakeClock } from '../support/fake-clock';
import { Project } from '../support/project';
import { eventually } from '../support/run';

/** The file that each restart was for. */
async function restarts(project, service) {
  const { stdout } = await project.run('unitrc', 'history', service);
  return stdout.match(/(?<=started +)\S+(?= has changed)/g) ?? [];
}

/** A service whose file changes `delayOf(run)` after each start, and that is restarted at once for each change that counts. */
function rewriting(test, textOf, delayOf = (_run) => 100) {
  const [project, clock, startedAt] = [new Project(test), new FakeClock(), []];
  const write = (text) => {
    project.write('app.js', text);
    writes.changed(project.path('app.js'));
  };
  const start = () => {
    const run = startedAt.push(clock.now());
    writes.starts();
    clock.after(delayOf(run), () => write(textOf(run)));
  };
  const writes = new OwnWrites(clock, start, () => {});
  start();
  return { clock, startedAt, write, writes };
}

describe('watch', { concurrency: 2 }, () => {
  it('matches files, folders and globs, and enters only the folders that can hold them', () => {
    const patterns = ['src', '*.json', 'packages/*/lib', '{a,b/c}/**/*.css', 'node_modules/mine', '!src/**/*.test.js'];
    const watched = new WatchPatterns('/no such [folder]', patterns, ['/no such [folder]/src/out.log']);
    const those = (test, paths) => paths.filter((path) => watched[test](`/no such [folder]/${path}`));
    const matching = [
      'src/a',
      'src/.env',
      'src/x/y',
      'a.json',
      'packages/p/lib/x/y',
      'b/c/d/e.css',
      'node_modules/mine/a',
    ];
    const others = ['srcs', 'x/a.json', 'packages/p/a', 'src/x/a.test.js', 'src/out.log', 'src/.a.swp', 'src/a~'];
    const skipped = ['src/node_modules/a', 'src/.git/HEAD', 'node_modules/other/a'];
    assert.deepEqual(those('matches', [...matching, ...others, ...skipped]), matching);
    const narrow = new WatchPatterns('/p', ['*.json', 'packages/*/lib'], []);
    const folders = ['/p', '/p/packages', '/p/packages/a', '/p/packages/a/lib/x'];
    const entered = [...folders, '/p/build', '/p/packages/a/dist'].filter((folder) => narrow.mayMatchInside(folder));
    assert.deepEqual(entered, folders);
  });

  it('reads exclusions as .gitignore does', () => {
    const items = ['.', 'keep.log', '/q', '!*.log', '!tmp/', '!/top', '!a/b', '!x[!y]', '!**/(old)/*.js'];
    const patterns = new WatchPatterns('/p', items, []);
    const kept = ['keep.log', 'd/tmp', 'd/top', 'd/a/b', 'xy', 'd/old/a.js', '../q/a'];
    const out = ['d/a.log', 'd/tmp/a', 'top', 'a/b/c', 'd/xz', 'd/(old)/a.js', '../q/a.log', 'd/__pycache__/a.pyc'];
    const matching = [...kept, ...out].filter((path) => patterns.matches(resolve('/p', path)));
    assert.deepEqual(matching, kept);
  });

  it('takes in again what an item names, and reads !/tmp from a project that lies in /tmp', () => {
    const patterns = new WatchPatterns('/tmp/p', ['.', '!/tmp', '!src/*.tmp', 'src/keep.tmp'], []);
    const matching = ['a.js', 'tmp/a', 'src/a.tmp', 'src/keep.tmp'].filter((path) =>
      patterns.matches(`/tmp/p/${path}`),
    );
    assert.deepEqual(matching, ['a.js', 'src/keep.tmp']);
  });

  it('drops the rewriting of a file after each start, and counts an edit of it however soon that comes', async (test) => {
    const { clock, startedAt, write, writes } = rewriting(test, () => 'same');
    await clock.advance(450);
    assert.equal(startedAt.length, 4);
    write('');
    write('same');
    await clock.advance(400);
    assert.equal(startedAt.length, 4);
    assert.match(writes.example, /app\.js$/);
    write('edited');
    await clock.advance(300);
    assert.equal(startedAt.length, 5);
  });

  it('puts off new contents that follow each start alike, and never drops them', async (test) => {
    for (const delay of [100, 60_000]) {
      const { clock, startedAt } = rewriting(test, String, () => delay);
      await clock.advance(3_600_000);
      const waits = startedAt.slice(1).map((time, run) => Math.floor((time - startedAt[run] - delay) / 1000));
      assert.deepEqual(waits, [0, 0, 0, 0, 0, 0, 0, 1, 4, 16, 64, 256, 1024]);
    }
  });

  it('holds back no change that comes at odd times, or after a pause', async (test) => {
    const delays = [1, 3, 2, 5, 1, 2, 4, 2, 3, 1, 4, 1e6].map((seconds) => seconds * 1000);
    const odd = rewriting(test, String, (run) => delays[run - 1]);
    await odd.clock.advance(28_000);
    assert.deepEqual(
      odd.startedAt.slice(1),
      [1, 4, 6, 11, 12, 14, 18, 20, 23, 24, 28].map((seconds) => seconds * 1000),
    );
    const { clock, startedAt, write } = rewriting(test, String);
    await clock.advance(100_000);
    write('edited');
    assert.equal(startedAt.at(-1), 100_000);
  });

  it('restarts for no log that the service has open', async (test) => {
    const project = new Project(test);
    const program = 'exec >out.log 5>>more.log; while echo tick && echo tick >&5; do sleep 0.02; done';
    project.write('unitrc.yaml', `services:\n  app:\n    watch: .\n    program: ${program}\n`);
    await project.run('unitrc', 'up', '-d');
    await eventually(() => project.read('more.log').length > 25 * 'tick\n'.length);
    project.write('a.js', '');
    await eventually(async () => (await restarts(project, 'app')).length > 0);
    assert.deepEqual(await restarts(project, 'app'), ['a.js']);
  });

  it('sees through links, and restarts for no chmod and no dependent', async (test) => {
    const project = new Project(test);
    project.unit('app', 'watch: enabled\ncommand: sleep 300');
    project.unit('web', 'need: app\ncommand: sleep 300');
    for (const file of ['enabled/plain', 'available/site', 'shared/a']) project.write(file, '');
    const links = { site: '../available/site', shared: '../shared', up: '..', circle: 'circle' };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, project.path(`enabled/${name}`));
    assert.equal((await project.run('rc-service', 'web', 'start')).status, 0);
    const history = async () => (await project.run('unitrc', 'history', 'web')).stdout;
    const before = await history();
    for (const [index, file] of ['available/site', 'shared/a'].entries()) {
      chmodSync(project.path('enabled/plain'), 0o600 + index);
      project.write(file, 'new');
      await eventually(async () => (await restarts(project, 'app')).length > index);
    }
    assert.deepEqual(await restarts(project, 'app'), ['enabled/site', 'enabled/shared/a']);
    assert.equal(await history(), before);
  });

  it('restarts once for a burst, a save by rename, a new folder and a removed one', async (test) => {
    const project = new Project(test);
    project.write('unitrc.yaml', 'services:\n  app:\n    watch: .\n    program: echo "$WHO"; exec sleep 300\n');
    project.write('src/a.js', '');
    await project.launch('unitrc', ['up', '-d'], { env: { WHO: 'the first caller' } }).done;
    const expected = [];
    const restartsFor = async (file, change) => {
      for (const ignored of ['.git/index', 'node_modules/x/a.js', 'src/.a.js.swp']) project.write(ignored, file);
      change();
      expected.push(file);
      await eventually(async () => (await restarts(project, 'app')).length >= expected.length);
      assert.deepEqual(await restarts(project, 'app'), expected);
    };
    await restartsFor('src/a.js', () => [...'abcdefgh'].forEach((name) => project.write(`src/${name}.js`, 'new')));
    const save = () => renameSync(project.path('src/.a.js.swp'), project.path('src/a.js'));
    await restartsFor('src/a.js', save);
    await restartsFor('src/a.js', save);
    await restartsFor('new/deep/b.js', () => project.write('new/deep/b.js', ''));
    await restartsFor('new/deep/b.js', () => renameSync(project.path('new'), project.path('.git/new')));
    const logs = async () => (await project.run('unitrc', 'logs', 'app')).stdout;
    await eventually(async () => (await logs()).match(/the first caller/g).length === 6);
  });

  it('starts a service that has failed, while its dependents stay up, until it is stopped', async (test) => {
    const project = new Project(test);
    project.unit('build', 'watch: src/*.sh\nstart check: done\nprogram: sh "$RC_ROOT/src/build.sh"');
    project.traced('web', 'need build');
    const states = async () => `${(await project.service('build')).state} ${(await project.service('web')).state}`;
    const saveAndExpect = async (text, expected) => {
      project.write('src/build.sh', text);
      await eventually(async () => (await states()) === expected);
    };
    assert.equal((await project.run('rc-service', 'build', 'start')).status, 1);
    await saveAndExpect('true', 'started stopped');
    await project.run('rc-service', 'web', 'start');
    await saveAndExpect('false', 'failed started');
    rmSync(project.path('src'), { recursive: true });
    mkdirSync(project.path('src'));
    await saveAndExpect('true', 'started started');
    await saveAndExpect('false', 'failed started');
    await project.run('rc-service', 'web', 'stop');
    await project.run('rc-service', 'build', 'stop');
    await eventually(() => !existsSync(project.path('.rc/supervisor')));
    assert.equal(await states(), 'stopped stopped');
  });

  it('outlasts the supervisor', async (test) => {
    const project = new Project(test);
    project.unit('app', 'watch: app.conf\ncommand: sleep 300');
    await project.run('rc-service', 'app', 'start');
    await project.run('unitrc', 'reexec');
    project.write('app.conf', '');
    await eventually(async () => (await restarts(project, 'app')).length === 1);
  });
});
