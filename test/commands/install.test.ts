/** Under --destdir, which any user may. install/over-a-machine.sh installs over a machine. */
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { it } from 'node:test';
import { Project } from '../support/project';

const filesIn = (folder) => readdirSync(folder, { recursive: true }).sort();

it('an installation is readable whatever the umask, and uninstall leaves nothing of it', async (t) => {
  const project = new Project(t);
  assert.equal((await project.run('sh', '-c', 'umask 077; unitrc install --destdir image')).status, 0);
  const modes = [
    'sbin',
    'sbin/openrc-run',
    'etc/init.d/functions.sh',
    'etc/rc.conf',
    'usr/share/man/man8/openrc.8',
  ].map((name) => statSync(project.path(`image/${name}`)).mode & 0o777);
  assert.deepEqual(modes, [0o755, 0o755, 0o644, 0o644, 0o644]);
  assert.equal((await project.run('unitrc', 'uninstall', '--destdir', 'image')).status, 0);
  assert.deepEqual(filesIn(project.path('image')), []);
  assert.match((await project.run('unitrc', 'uninstall', '--destdir', 'image')).stderr, /no installation is under/);
});

it("install does not follow an image's absolute link out of it", async (t) => {
  const project = new Project(t);
  for (const folder of ['image', 'host']) mkdirSync(project.path(folder));
  symlinkSync(project.path('host'), project.path('image/sbin'));
  const { status, stderr } = await project.run('unitrc', 'install', '--destdir', 'image');
  assert.match(stderr, /image\/sbin leads out of/);
  assert.deepEqual([status, filesIn(project.path('host')), filesIn(project.path('image'))], [1, [], ['sbin']]);
});

it('install over OpenRC keeps its runlevels, and uninstall gives back its files after an upgrade', async (t) => {
  const project = new Project(t);
  const theirs = ['etc/rc.conf', 'etc/runlevels/sysinit/udev', 'lib/rc/sh/functions.sh', 'lib/rc/sh/rc-mount.sh'];
  for (const name of theirs) project.write(`image/${name}`, 'theirs');
  const before = filesIn(project.path('image'));
  assert.equal((await project.run('unitrc', 'install', '--destdir', 'image', '--force')).status, 0);
  assert.equal(existsSync(project.path('image/etc/runlevels/boot/network')), false);
  assert.equal((await project.run('image/usr/bin/unitrc', 'install', '--destdir', 'image')).status, 0);
  assert.equal((await project.run('unitrc', 'uninstall', '--destdir', 'image')).status, 0);
  assert.deepEqual(filesIn(project.path('image')), before);
  for (const name of theirs) assert.equal(project.read(`image/${name}`), 'theirs');
});
