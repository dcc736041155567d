/** Upgrades of a system installation, under --destdir. Two copies of the build play the releases 1.0.0 and 2.0.0. */
import assert from 'node:assert/strict';
import {
  existsSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { after, describe, it } from 'node:test';
import { version } from '../../package.json';
import { copyBuild } from '../support/build';
import { Project } from '../support/project';
import { eventually, isAlive } from '../support/run';

const packages = mkdtempSync(`${tmpdir()}/unitrc-releases-`);
after(() => rmSync(packages, { recursive: true, force: true }));

/** Its commands, its shell runtime and a stock script each tell which release they are. */
function makePackage(name) {
  const dist = `${packages}/${name}`;
  copyBuild(dist);
  const edit = (path, change) => writeFileSync(`${dist}/${path}`, change(readFileSync(`${dist}/${path}`, 'latin1')));
  edit('js/bundle.js', (text) => text.replaceAll(`"${version}"`, `"${name}"`));
  for (const file of ['sh/defaults.sh', 'share/stock/init.d/hostname'])
    edit(file, (text) => `${text}release=${name}\n`);
  return `${dist}/js/main.js`;
}

const [OLD, NEW] = ['1.0.0', '2.0.0'].map(makePackage);

/** Kills the installer as it is about to rename something to the path that KILL_AT matches. */
const KILLER = `const fs = require('fs'), { renameSync } = fs;
fs.renameSync = (from, to) => {
  if (new RegExp(process.env.KILL_AT).test(to)) process.kill(process.pid, 'SIGKILL');
  renameSync(from, to);
};`;

class Machine extends Project {
  constructor(test) {
    super(test);
    this.env.PATH =
      ['sbin', 'bin', 'usr/bin'].map((folder) => `${this.root}/image/${folder}:`).join('') + this.env.PATH;
    this.write('killer.cjs', KILLER);
    this.script('probe', 'extra_commands=tell\ntell() { echo "$release"; }');
  }

  async install(main, ...flags) {
    const { status, output } = await this.run(
      process.execPath,
      main,
      'unitrc',
      'install',
      '--destdir',
      'image',
      ...flags,
    );
    assert.equal(status, 0, output);
    assert.doesNotMatch(output, /keeping|trial run/);
  }

  async killInstall(main, at) {
    const args = ['--require', './killer.cjs', main, 'unitrc', 'install', '--destdir', 'image'];
    const { signal, output } = await this.launch(process.execPath, args, { env: { KILL_AT: at } }).done;
    assert.equal(signal, 'SIGKILL', output);
  }

  /** Of the commands, and of the shell runtime that they load. */
  async assertRuns(release) {
    assert.match((await this.run('image/sbin/openrc', '--version')).output, new RegExp(`unitrc ${release}`));
    assert.equal((await this.run('image/sbin/rc-service', 'probe', 'tell')).output, `${release}\n`);
  }

  releases() {
    const entries = readdirSync(this.path('image/lib/rc/releases'), { withFileTypes: true });
    return entries
      .filter((entry) => entry.isDirectory())
      .map(({ name }) => name.split('-')[1])
      .sort();
  }

  async assertUninstalls() {
    assert.equal((await this.run(process.execPath, NEW, 'unitrc', 'uninstall', '--destdir', 'image')).status, 0);
    assert.deepEqual(readdirSync(this.path('image'), { recursive: true }), []);
  }
}

describe('a system installation', { concurrency: 2 }, () => {
  it('is whole wherever an upgrade is killed, and the next install finishes', async (test) => {
    const machine = new Machine(test);
    await machine.install(OLD);
    await machine.assertRuns('1.0.0');
    const before = ['rc/current$', 'rc/js/main.js$'];
    for (const at of before) {
      await machine.killInstall(NEW, at);
      await machine.assertRuns('1.0.0');
    }
    for (const at of ['etc/init.d/hostname$', '/\\.unitrc-']) {
      await machine.killInstall(NEW, at);
      await machine.assertRuns('2.0.0');
    }
    await machine.install(NEW);
    assert.match(machine.read('image/etc/init.d/hostname'), /release=2.0.0/);
    assert.deepEqual(machine.releases(), ['2.0.0']);
    await machine.assertUninstalls();
  });

  it('finishes a first install that was killed, with its runlevels', async (test) => {
    const machine = new Machine(test);
    await machine.killInstall(OLD, 'runlevels/sysinit/sysfs$');
    await machine.install(OLD);
    assert.equal(readlinkSync(machine.path('image/etc/runlevels/sysinit/sysfs')), '/etc/init.d/sysfs');
    await machine.assertUninstalls();
  });

  it('lets a command end on the release that it began with, and reexec moves the supervisor on', async (test) => {
    const machine = new Machine(test);
    await machine.install(OLD);
    machine.unit('web', 'supervise: true\nprogram: exec sleep 300');
    machine.script('gate', 'start() { : >"$RC_ROOT/waiting"; until [ -e "$RC_ROOT/open" ]; do sleep 0.1; done; }');
    machine.script('late', 'depend() { need gate; }\nstart() { echo "$release $RC_LIBEXECDIR" >"$RC_ROOT/late"; }');
    await machine.run('rc-service', 'web', 'start');
    const daemon = Number(machine.read('.rc/options/web/child_pid'));
    const command = machine.launch('rc-service', ['late', 'start']);
    await eventually(() => existsSync(machine.path('waiting')));

    await machine.install(NEW);
    machine.write('open', '');
    assert.equal((await command.done).status, 0);
    assert.equal(machine.read('late'), `1.0.0 ${realpathSync(machine.path('image/lib/rc'))}\n`);
    assert.deepEqual(machine.releases(), ['1.0.0', '2.0.0']);

    assert.equal((await machine.run('unitrc', 'reexec')).status, 0);
    const supervisor = machine.read('.rc/supervisor').split(' ')[0];
    const keeper = /^PPid:\t(\d+)/m.exec(readFileSync(`/proc/${supervisor}/status`, 'utf8'))[1];
    assert.match(readFileSync(`/proc/${supervisor}/cmdline`, 'utf8'), /--expose-gc.*unitrc-2\.0\.0-\w+\/js\/main\.js/);
    assert.match(readlinkSync(`/proc/${keeper}/exe`), /unitrc-2\.0\.0-/);
    assert.ok(isAlive(daemon));
    await machine.install(NEW);
    assert.ok(!machine.releases().includes('1.0.0'));
  });

  it('is the same twice, in its names, contents and times', async (test) => {
    const machine = new Machine(test);
    const digest = async (mask) => {
      const install = `umask ${mask}; "$0" "$1" unitrc install --destdir ${mask} >&2`;
      const line = `${install}; tar --sort=name -C ${mask} -c . | cksum`;
      const { status, stdout, stderr } = await machine.run('sh', '-ec', line, process.execPath, OLD);
      assert.equal(status, 0, stderr);
      return stdout;
    };
    assert.equal(await digest('022'), await digest('077'));
  });

  it('mends a damaged release in place, and goes back to one that it has removed', async (test) => {
    const machine = new Machine(test);
    const current = () => readlinkSync(machine.path('image/lib/rc/current'));
    await machine.install(OLD, '--link-node');
    const first = current();
    machine.write('image/lib/rc/current/sh/defaults.sh', 'release=damaged');
    rmSync(machine.path('image/lib/rc/current/native'), { recursive: true });
    await machine.install(OLD, '--link-node');
    await machine.assertRuns('1.0.0');
    await machine.install(NEW, '--link-node');
    await machine.install(OLD, '--link-node');
    await machine.assertRuns('1.0.0');
    assert.deepEqual([current(), machine.releases()], [first, ['1.0.0']]);
  });

  it('has its own Node unless it is told to link, and stays as it is if the new release cannot run', async (test) => {
    const machine = new Machine(test);
    const node = () => realpathSync(machine.path('image/lib/rc/node'));
    await machine.install(OLD, '--link-node');
    assert.equal(node(), realpathSync(process.execPath));
    await machine.install(OLD);
    assert.ok(node().startsWith(realpathSync(machine.path('image'))));

    const broken = makePackage('3.0.0');
    const bundle = `${packages}/3.0.0/js/bundle.js`;
    writeFileSync(bundle, readFileSync(bundle, 'latin1').replace('SELECT 6 * 7', 'SELECT 6 * 9'));
    const { status, stderr } = await machine.run(process.execPath, broken, 'unitrc', 'install', '--destdir', 'image');
    assert.deepEqual([status, /does not run/.test(stderr), machine.releases()], [1, true, ['1.0.0']]);
    await machine.assertRuns('1.0.0');
  });
});
