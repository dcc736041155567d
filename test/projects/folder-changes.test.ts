/** Whatever is done to a running project's folder, no daemon is lost, doubled or ended by mistake. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, readlinkSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { describe, it } from 'node:test';
import { inPrivate } from '../support/project';
import { eventually } from '../support/run';
import { Folder } from './support';

function make(folder, name) {
  folder.write(
    `${name}/unitrc.yaml`,
    `services:\n  app: { program: 'echo hello; exec ${folder.nap} 300' }\n  plain: { command: ${folder.nap} 301, supervise: no }\n`,
  );
}

async function running(t, name, through = name) {
  const folder = new Folder(t);
  folder.sh = (line) => execFileSync('sh', ['-c', line], { cwd: folder.root });
  make(folder, name);
  if (through !== name) folder.sh(`ln -s ${name} ${through}`);
  await folder.run(through, 'unitrc start');
  await eventually(() => folder.naps().length === 2);
  return [folder, folder.naps()];
}

/** From `name` it is the same project: a start adds nothing, and `down` ends all of it. */
async function assertSameProject(folder, name, before) {
  assert.equal(await folder.started(name), 'app plain');
  await folder.run(name, 'unitrc start');
  assert.deepEqual(folder.naps(), before);
  assert.match(readFileSync(folder.path(`${name}/${inPrivate('logs/app.log')}`), 'utf8'), /hello/);
  assert.deepEqual(readdirSync(folder.path(`${name}/.rc/started`)), ['app', 'plain']);
  await folder.run(name, 'unitrc down');
  assert.deepEqual(folder.naps(), []);
}

describe('a running project', { concurrency: 2 }, () => {
  const changes = {
    'cleaned by git': ['cd a && git init -q && git add -A && git clean -qxdf && ! test -e .rc', 'a'],
    'moved, and cleaned': ['mkdir far && mv a far/b && rm -r far/b/.rc', 'far/b'],
    'moved to another file system': ['cp -a a b && rm -r a', 'b'],
    'swapped for a new release': ['mkdir new && cp a/unitrc.yaml new && mv a old && mv new a', 'a'],
    'reached through a new link': ['ln -s a link', 'link'],
  };
  for (const [how, [line, name]] of Object.entries(changes))
    it(`that is ${how} keeps its daemons and logs`, async (t) => {
      const [folder, before] = await running(t, 'a');
      folder.sh(line);
      await assertSameProject(folder, name, before);
    });

  for (const name of ['current', 'releases/2'])
    it(`whose link is turned is found as ${name}, though the old release is gone`, async (t) => {
      const [folder, before] = await running(t, 'releases/1', 'current');
      make(folder, 'releases/2');
      folder.sh('ln -sfn releases/2 current && rm -r releases/1');
      await assertSameProject(folder, name, before);
    });

  it('that was started by the path of its release follows a `current` link too', async (t) => {
    const folder = new Folder(t);
    const turn = (release) => (make(folder, release), execFileSync('ln', ['-sfn', release, folder.path('current')]));
    turn('releases/1');
    await folder.run('releases/1', 'unitrc start');
    await eventually(() => folder.naps().length === 2);
    turn('releases/2');
    await assertSameProject(folder, 'releases/2', folder.naps());
  });

  it('has one state when its first commands run at once', async (t) => {
    const folder = new Folder(t);
    make(folder, 'a');
    execFileSync('ln', ['-s', 'a', folder.path('link')]);
    await Promise.all(['a', 'link', 'a'].map((name) => folder.run(name, 'unitrc start')));
    await eventually(() => folder.naps().length === 2);
    await assertSameProject(folder, 'a', folder.naps());
  });

  for (const flags of ['-a', '-RL'])
    it(`that is copied with cp ${flags} shares nothing with its copy`, async (t) => {
      const [folder, before] = await running(t, 'a');
      folder.sh(`cp ${flags} a b 2>/dev/null; true`);
      await folder.run('b', 'unitrc down');
      assert.deepEqual([folder.naps(), readdirSync(folder.path('b/.rc/started'))], [before, []]);
      await folder.run('b', 'unitrc start');
      await eventually(() => folder.naps().length === 4);
      await folder.run('b', 'unitrc down');
      await assertSameProject(folder, 'a', before);
    });

  it('that is moved respawns its daemons in the new place, with no command in between', async (t) => {
    const [folder] = await running(t, 'a');

    renameSync(folder.path('a'), folder.path('b'));
    const first = Number(readFileSync(folder.path('b/.rc/options/app/child_pid'), 'utf8'));
    const before = folder.naps();
    process.kill(first, 'SIGKILL');
    let respawned;
    await eventually(() => (respawned = folder.naps().find((each) => !before.includes(each))));
    assert.equal(readlinkSync(`/proc/${respawned}/cwd`), realpathSync(folder.path('b')));
  });

  it('that is removed can still be stopped', async (t) => {
    const [folder] = await running(t, 'a');
    rmSync(folder.path('a'), { recursive: true });
    assert.equal((await folder.rc('a', 'unitrc down')).status, 0);
    assert.deepEqual([folder.naps(), existsSync(folder.path('a'))], [[], false]);
  });

  it('is the same from cron as from a login, and has no socket, pipe or database in its folder', async (t) => {
    const [folder, before] = await running(t, 'a');
    assert.equal(folder.sh('find a -not -type d -not -type l | sort').toString(), 'a/.rc/.gitignore\na/unitrc.yaml\n');
    folder.sh('rm -r a/.rc');
    const elsewhere = folder.path('elsewhere');
    Object.assign(folder.env, { HOME: '/', TMPDIR: elsewhere, XDG_RUNTIME_DIR: elsewhere, XDG_STATE_HOME: elsewhere });
    await assertSameProject(folder, 'a', before);
  });
});
