/** What an install does to the boot that it finds, under --destdir. */
import assert from 'node:assert/strict';
import { chmodSync, existsSync, lstatSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, it } from 'node:test';
import { Project } from '../support/project';

const OPENRC_SCRIPT = '#!/sbin/openrc-run\n# theirs\n';

class Image extends Project {
  add(path, text = OPENRC_SCRIPT) {
    this.write(`image/${path}`, text);
    chmodSync(this.path(`image/${path}`), 0o755);
  }

  link(target, path) {
    mkdirSync(dirname(this.path(`image/${path}`)), { recursive: true });
    symlinkSync(target, this.path(`image/${path}`));
  }

  /** As Gentoo has it. */
  addOpenrc() {
    for (const name of ['fsck', 'localmount', 'udev']) this.add(`etc/init.d/${name}`);
    this.link('/etc/init.d/udev', 'etc/runlevels/sysinit/udev');
    this.link('/etc/init.d/localmount', 'etc/runlevels/boot/localmount');
    for (const path of ['sbin/openrc', 'lib/rc/bin/mountinfo']) this.add(path, 'theirs');
  }

  /** Each file and link under the folder, with a file's text. */
  contents(folder = '') {
    const names = readdirSync(this.path(`image/${folder}`), { recursive: true }).map(
      (name) => `image/${folder}/${name}`,
    );
    const files = names.filter((name) => !lstatSync(this.path(name)).isDirectory()).sort();
    return files.map((name) => [name, lstatSync(this.path(name)).isFile() && this.read(name)]);
  }

  async install(...flags) {
    const { status, output } = await this.run('unitrc', 'install', '--destdir', 'image', ...flags);
    assert.equal(status, 0, output);
    return output;
  }
}

describe('an install', { concurrency: 2 }, () => {
  it("leaves a machine's own boot as it is, and prints how to protect our files", async (test) => {
    const image = new Image(test);
    image.addOpenrc();
    image.add('etc/portage/make.conf', '');
    const before = image.contents('etc');
    assert.match(await image.install('--force'), /CONFIG_PROTECT="\$\{CONFIG_PROTECT\} \/lib\/rc \/sbin\/openrc"/);
    await image.install();
    assert.deepEqual(image.contents('etc'), before);
  });

  it('protects each name that a package may have for our files, where all programs share one folder', async (test) => {
    const image = new Image(test);
    for (const path of ['usr/bin/openrc', 'usr/libexec/rc/bin/mountinfo', 'etc/portage/make.conf'])
      image.add(path, 'old');
    for (const folder of ['bin', 'sbin']) image.link('usr/bin', folder);
    image.link('bin', 'usr/sbin');
    const paths = /CONFIG_PROTECT\} (.*)"/.exec(await image.install('--force'))[1].split(' ');
    const names = ['/bin/openrc', '/sbin/openrc', '/usr/bin/openrc', '/usr/libexec/rc', '/usr/sbin/openrc'];
    assert.deepEqual(paths.sort(), names);

    image.add('usr/bin/._cfg0000_openrc', 'newer');
    image.add('usr/bin/._cfg0001_openrc', 'newest');
    assert.equal((await image.run('unitrc', 'uninstall', '--destdir', 'image')).status, 0);
    assert.deepEqual(image.contents('usr/bin'), [['image/usr/bin/openrc', 'newest']]);
  });

  it('gives an image with no boot the stock services, but for the names that are taken', async (test) => {
    const image = new Image(test);
    image.add('etc/init.d/local');
    image.add('etc/init.d/hwclock.sh', '#!/bin/sh\n### BEGIN INIT INFO\n# Provides: hwclock\n### END INIT INFO\n');
    await image.install('--force');
    const enabled = readdirSync(image.path('image/etc/runlevels'), { recursive: true });
    assert.deepEqual(
      ['boot/localmount', 'boot/hwclock', 'default/local'].map((name) => enabled.includes(name)),
      [true, false, false],
    );
    assert.equal(image.read('image/etc/init.d/local'), OPENRC_SCRIPT);
    assert.equal(existsSync(image.path('image/etc/init.d/hwclock')), false);
  });

  it('remembers --no-stock-services', async (test) => {
    const image = new Image(test);
    await image.install('--no-stock-services');
    await image.install();
    assert.equal(existsSync(image.path('image/etc')), false);
  });

  it("replaces a machine's own scripts with the stock services only by force", async (test) => {
    const image = new Image(test);
    image.addOpenrc();
    assert.equal((await image.run('unitrc', 'install', '--destdir', 'image', '--stock-services')).status, 1);
    await image.install('--force', '--stock-services');
    assert.notEqual(image.read('image/etc/init.d/fsck'), OPENRC_SCRIPT);
    assert.ok(lstatSync(image.path('image/etc/runlevels/boot/network')).isSymbolicLink());
  });

  it('is previewed with each change, and with the scripts that could not be run', async (test) => {
    const image = new Image(test);
    image.addOpenrc();
    image.add('lib/rc/bin/their_helper', '');
    const scripts = {
      addon: 'start() { start_addon raid; their_helper; }',
      broken: 'start() { if; }',
      fine: `touch ${image.path('sourced')}\nstop() { . "$RC_LIBEXECDIR"/sh/rc-mount.sh; do_unmount umount; }`,
      leftover: '. "${RC_LIBEXECDIR}"/sh/tmpfiles.sh',
    };
    for (const [name, body] of Object.entries(scripts)) image.add(`etc/init.d/${name}`, `${OPENRC_SCRIPT}${body}\n`);
    const before = image.contents();

    const preview = await image.install('--dry-run');
    assert.deepEqual(image.contents(), before);
    assert.equal(existsSync(image.path('sourced')), false);
    assert.match(preview, /will need --force/);
    assert.match(
      preview,
      /addon:3: it calls start_addon[^]*calls their_helper[^]*broken: .*yntax[^]*leftover: .*tmpfiles/,
    );
    assert.doesNotMatch(preview, /init.d\/(fine|fsck)/);

    await image.install('--force');
    const { files } = JSON.parse(image.read('image/lib/rc/manifest.json'));
    const announced = [...preview.matchAll(/^(?:add|replace) \S*\/image(\/[^\s,]*[^\s,/])(?:,|$)/gm)].map(
      ([, path]) => path,
    );
    assert.deepEqual(announced.sort(), Object.keys(files).sort());
    assert.doesNotMatch(await image.install('--dry-run'), /^(add \/|replace|update|remove)/m);
  });

  it('is undone without bringing back the files of a package that was removed', async (test) => {
    const image = new Image(test);
    image.addOpenrc();
    await image.install('--force');
    rmSync(image.path('image/sbin/openrc'));
    assert.equal((await image.run('unitrc', 'uninstall', '--destdir', 'image')).status, 0);
    assert.equal(existsSync(image.path('image/sbin/openrc')), false);
    assert.equal(image.read('image/lib/rc/bin/mountinfo'), 'theirs');
  });
});
