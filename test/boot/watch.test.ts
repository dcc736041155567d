import assert from 'node:assert/strict';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { describe, it } from 'node:test';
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

  it('starts a service that has failed, with its dependents, until it is stopped', async (test) => {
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
    await saveAndExpect('false', 'failed scheduled');
    rmSync(project.path('src'), { recursive: true });
    mkdirSync(project.path('src'));
    await saveAndExpect('true', 'started started');
    await saveAndExpect('false', 'failed scheduled');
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
