/** What may happen to Node under a built tree. test/packaging/ tries real Nodes of other versions. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, readdirSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { it } from 'node:test';
import { copyBuild } from '../support/build';
import { Project } from '../support/project';
import { CHECKOUT, needs } from '../support/requirements';

/** A project with its own copy of the build, and a supervised service. */
class Copy extends Project {
  constructor(test) {
    super(test);
    copyBuild(this.path('dist'));
    this.env.PATH = `${this.path('dist/bin')}:${process.env.PATH}`;
    this.unit('web', 'supervise: true\nprogram: exec sleep 300');
  }

  linkNode(path) {
    rmSync(this.path('dist/node'));
    symlinkSync(path, this.path('dist/node'));
  }

  async startWeb() {
    const { status, output } = await this.run('rc-service', 'web', 'start');
    assert.equal(status, 0, output);
    assert.equal((await this.service('web')).state, 'started');
  }
}

it('runs with a Node that has dropped some of our flags, and goes on using the others', async (test) => {
  const copy = new Copy(test);
  copy.write('self.cjs', `process.execPath = '${copy.path('node')}';`);
  copy.write(
    'node',
    `#!/bin/sh
    case " $* " in *" --no-rehash-snapshot "* | *" --no-opt "*) echo "node: bad option" >&2; exit 9 ;; esac
    echo "$*" >>'${copy.path('calls')}'
    NODE_OPTIONS=--require=${copy.path('self.cjs')} exec '${process.execPath}' "$@"`,
  );
  copy.linkNode(copy.path('node'));
  await copy.startWeb();
  assert.match(copy.read('calls'), /^--no-short-builtin-calls .*main\.js rc-status/m);
  assert.match(copy.read('calls'), /main\.js supervisor$/m);
});

it('takes no flag from a damaged record of them, and makes the record again', async (test) => {
  const copy = new Copy(test);
  await copy.run('rc-status');
  const records = readdirSync(copy.path('dist/cache')).filter((name) => name.startsWith('node-flags.'));
  for (const name of records) copy.write(`dist/cache/${name}`, '--no-rehash-snapsho7\n--eval=1\n');
  await copy.startWeb();
  assert.ok(records.some((name) => copy.read(`dist/cache/${name}`).startsWith('--no-rehash-snapshot\n')));
});

it('finds another Node when its own has been removed', async (test) => {
  const copy = new Copy(test);
  copy.linkNode(copy.path('gone'));
  await copy.startWeb();
});

it('uses no code cache that another build of the same Node made', async (test) => {
  const copy = new Copy(test);
  const cache = () => statSync(copy.path('dist/cache/rc-status.tuned')).ino;
  // The first run on a Node only learns which flags it takes.
  const runTwice = async () => {
    for (let run = 0; run < 2; run++) assert.equal((await copy.run('rc-status')).status, 0);
  };
  await runTwice();
  const first = cache();
  copyFileSync(process.execPath, copy.path('node'));
  copy.linkNode(copy.path('node'));
  await runTwice();
  assert.notEqual(cache(), first);
});

it(
  "installs a Node with its package's shared libraries, and keeps them from services",
  needs('patchelf'),
  async (test) => {
    const project = new Project(test);
    const [node, library] = [project.path('distribution/node'), project.path('distribution/libnode.so.1')];
    mkdirSync(project.path('distribution'));
    execFileSync('cc', ['-shared', '-Wl,-soname,libnode.so.1', '-x', 'c', '-', '-o', library], { input: 'int part;' });
    copyFileSync(process.execPath, node);
    execFileSync('patchelf', ['--add-needed', 'libnode.so.1', node]);
    const args = [`${CHECKOUT}/dist/js/main.js`, 'unitrc', 'install', '--destdir', 'image'];
    const installed = await project.launch(node, args, { env: { LD_LIBRARY_PATH: project.path('distribution') } }).done;
    assert.deepEqual([installed.status, installed.stderr], [0, '']);
    rmSync(project.path('distribution'), { recursive: true });

    project.env.PATH = `${project.path('image/sbin')}:${project.env.PATH}`;
    project.write('rc.conf', 'rc_env_allow="*"\n');
    project.script('web', 'supervisor=supervise-daemon command=/bin/sleep command_args=300');
    for (const given of [undefined, '/callers/own']) {
      const { status, output } = await project.launch('rc-service', ['web', 'restart'], {
        env: { LD_LIBRARY_PATH: given },
      }).done;
      assert.equal(status, 0, output);
      const environment = readFileSync(`/proc/${project.read('.rc/options/web/child_pid').trim()}/environ`, 'utf8');
      assert.equal(/(?:^|\0)LD_LIBRARY_PATH=([^\0]*)/.exec(environment)?.[1], given);
    }
  },
);
