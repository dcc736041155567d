import assert from 'node:assert/strict';
import { chmodSync, existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, it } from 'node:test';
import { OwnWrites } from '../../src/supervisor/watch/own-writes';
import { WatchPatterns } from '../../src/supervisor/watch/watch-patterns';
import { Project } from '../support/project';
import { eventually } from '../support/run';

/** The file that each restart was for. */
async function restarts(project, service) {
  const { stdout } = await project.run('unitrc', 'history', service);
  return stdout.match(/(?<=started +)\S+(?= has changed)/g) ?? [];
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

  it('counts an edit of a file that was only touched after each start', (test) => {
    const project = new Project(test);
    const writes = new OwnWrites();
    const explains = (text, now) => {
      project.write('app.js', text);
      return writes.explains(project.path('app.js'), now);
    };
    const verdicts = [0, 1, 2, 3].map((run) => {
      writes.starts(run * 10_000);
      return explains('same', run * 10_000 + 100);
    });
    assert.deepEqual(verdicts, [false, false, false, true]);
    const later = [explains('', 31_000), explains('same', 31_500), explains('edited', 32_000)];
    assert.deepEqual(later, [true, true, false]);
  });

  it('takes a file for its own only if it follows each start alike', () => {
    const verdicts = (delays: number[]) => {
      const writes = new OwnWrites();
      return delays.map((delay, run) => {
        writes.starts(run * 100_000);
        return writes.explains(`/no such folder/${run}.log`, run * 100_000 + delay);
      });
    };
    const alike = Array<number>(8).fill(100);
    assert.deepEqual(verdicts([...alike, 5000, 100]).slice(6), [false, true, false, true]);
    assert.ok(!verdicts([1, 3, 2, 5, 1, 2, 4, 2, 3].map((seconds) => seconds * 1000)).includes(true));
    assert.ok(!verdicts(alike.map(() => 60_000)).includes(true));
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
