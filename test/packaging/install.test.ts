/** Installs as the guide says, outside the checkout, and then replaces Node. It needs the npm registry. */
import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { onDebianNode } from './debian-node';
import { NODES, NPMS, Prefix, documentedLine, freshClone } from './support';

const PROGRAMS = ['git', 'nginx', 'redis-server', 'redis-cli', 'curl', 'setpriv', 'qemu-aarch64', 'mmdebstrap'];
const COMPILERS = ['x86_64-linux-musl-gcc', 'aarch64-linux-gnu-gcc', 'aarch64-linux-musl-gcc'];
const NO_COMPILER = { CC: 'false', CXX: 'false' };
const requirements = process.arch === 'x64' ? needsThrowaway(...PROGRAMS, ...COMPILERS) : { skip: 'needs x64' };

/** An ordinary user, who cannot write to the package, runs a project whose script calls a helper and a command. */
const AS_A_USER = `mkdir /tmp/p; chown nobody /tmp/p; cd /tmp/p; export RC_ROOT=$PWD
  me() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
  me mkdir init.d
  me tee init.d/clock >/dev/null <<<$'#!/usr/bin/env unitscript\\nsupervise: yes\\nprogram: exec sleep 300'
  me tee init.d/top >/dev/null <<<$'#!/sbin/openrc-run\\ndepend() { need clock; }
    start() { checkpath -q -d "$RC_ROOT/made" && rc-service -q clock status && env einfo called; }'
  chmod +x init.d/*
  me rc-service top start | grep -o '\\* called'; ls -d made; pgrep -c -u nobody -x sleep
  me unitrc reexec; me rc-service -q clock stop; pgrep -c -u nobody -x sleep`;

describe('the package', { ...requirements, concurrency: 2 }, () => {
  describe('from a git URL', { concurrency: 1 }, () => {
    let prefix;

    it('installs on the oldest Node, and works on later ones with no rebuild', async () => {
      prefix = new Prefix('git', NODES.oldest);
      prefix.useNpm(NPMS.oldest);
      await prefix.must(documentedLine('or from a git URL'), freshClone('git-clone'));
      await prefix.assertRunsNginxAndRedis();
      for (const version of [NODES.previous, NODES.newest]) {
        prefix.useNode(version);
        await prefix.assertRunsNginxAndRedis();
      }
    });

    it("makes a system installation with Debian's Node that outlasts all of that Node's packages", async () => {
      const script = readFileSync(`${CHECKOUT}/test/packaging/without-nodes-packages.sh`, 'utf8');
      const { stdout, stderr } = await onDebianNode(prefix.package, script);
      assert.equal(stdout, 'a plugin has heard of app\nLD_PRELOAD=libm.so.6\napp is running\n', stderr);
    });
  });

  describe('as a tarball', { concurrency: 1 }, () => {
    let prefix, clone;

    it('is made in a fresh clone, with all four builds of our C in under 1.5 MB', async () => {
      [prefix, clone] = [new Prefix('tarball', NODES.lts), freshClone('tarball-clone')];
      await prefix.must(documentedLine('makes the tarball, in a clone'), clone);
      const files = ['x64', 'arm64'].flatMap((architecture) =>
        readdirSync(`${clone}/dist/prebuilt-${architecture}`).map(
          (name) => `${clone}/dist/prebuilt-${architecture}/${name}`,
        ),
      );
      assert.equal(files.filter((path) => /addon-(glibc|musl)\.node$/.test(path)).length, 4);
      assert.equal(files.filter((path) => path.includes('/better_sqlite3')).length, 4);
      assert.ok(
        files.filter((path) => !path.includes('/better_sqlite3')).reduce((sum, path) => sum + statSync(path).size, 0) <
          1_500_000,
      );
    });

    it('runs with no compiler and no install script, for a user who cannot write to it too', async () => {
      // The newest npm runs no install script unless it is told to.
      prefix.useNpm(NPMS.newest);
      await prefix.must(documentedLine('from the tarball'), clone, NO_COMPILER);
      assert.equal(existsSync(`${prefix.package}/dist/native`), false);
      await prefix.assertRunsNginxAndRedis();
      const { stdout, stderr } = await prefix.inThrowaway(AS_A_USER);
      assert.equal(stdout, '* called\nmade\n1\n * The supervisor has been replaced\n0\n', stderr);
    });

    it('makes a system installation that outlasts the package and its Node', async () => {
      await prefix.assertRunsNginxAndRedis(
        `unitrc install --force >/dev/null; rm -rf '${prefix.folder}'; hash -r; cp /lib/rc/current/share/stock/rc.conf /etc`,
      );
    });

    it('runs its install script with no compiler, and outlasts two changes of Node', async () => {
      prefix.useNpm(NPMS.previous);
      await prefix.must(`npm uninstall -g unitrc\n${documentedLine('from the tarball')}`, clone, NO_COMPILER);
      assert.ok(existsSync(`${prefix.package}/dist/native/addon.node`));
      for (const version of [NODES.previous, NODES.newest]) {
        prefix.useNode(version);
        await prefix.assertRunsNginxAndRedis();
      }
    });

    it('installs from a git URL over itself, under an npm whose inner install is global too', async () => {
      await prefix.must(documentedLine('or from a git URL'), clone, { CXX: 'false' });
      assert.equal(existsSync(`${prefix.package}/dist/prebuilt-arm64`), false);
      await prefix.assertRunsNginxAndRedis();
    });

    it('has arm64 executables that work, under emulation', async (test) => {
      const project = new Project(test);
      project.env.PATH = prefix.env.PATH;
      const emulated = (program, name, ...args) =>
        project.run('qemu-aarch64', '-0', name, `${clone}/dist/prebuilt-arm64/${program}`, ...args);
      assert.match((await emulated('command', 'openrc', '--version')).output, /^openrc \(OpenRC\)/);
      assert.match((await emulated('keeper', 'openrc-init', '--version')).output, /^openrc-init \(OpenRC\)/);
      const launch = [
        '--start',
        '--chdir',
        '/usr',
        '--umask',
        '027',
        '--startas',
        '/bin/sh',
        '--name',
        'none',
        '--',
        '-c',
        'pwd; umask',
      ];
      assert.equal((await emulated('relay', 'start-stop-daemon', ...launch)).output, '/usr\n0027\n');
    });

    it('says how to build for a Node that has nothing prebuilt', async (test) => {
      prefix.useNode(NODES.oldest);
      const project = new Project(test);
      project.env.PATH = prefix.env.PATH;
      project.traced('app');
      const { status, stderr } = await project.run('rc-service', 'app', 'start');
      assert.equal(status, 1);
      assert.ok(
        stderr.endsWith(`run: ${prefix.node}/bin/node ${prefix.package}/dist/js/main.js build-native\n`),
        stderr,
      );
    });
  });
});
