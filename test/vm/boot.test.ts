import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { builtDownload } from '../support/download';
import { needs } from '../support/requirements';
import { ARCHITECTURES } from './architectures';
import { Disk, Machine, TOOLS, assertClean, damage } from './machine';
import { bootOnMusl, needsForMusl } from './musl-boot';
import { shell } from './shell';

const requirements =
  process.arch === 'x64' ? needs(...TOOLS) : { skip: 'needs an x86-64 machine to take programs from' };
const INIT_NODE = `$(grep -l 'main.js.openrc-ini[t]' /proc/[0-9]*/cmdline 2>/dev/null | cut -d/ -f3)`;

function diskWithServices(test) {
  const disk = new Disk(test);
  disk.write('/etc/fstab', '/dev/nvme0n1 / ext4 noatime 0 1\n');
  disk.write(
    '/etc/init.d/ticker',
    `#!/sbin/openrc-run
supervisor=supervise-daemon command=/bin/ticker
depend() { need localmount net; }\n`,
  );
  // It keeps a file of the root open for writing.
  disk.write('/bin/ticker', '#!/bin/sh\nexec sleep 9999 3>>/var/log/ticks\n');
  disk.link('agetty', '/etc/init.d/agetty.ttyS0');
  disk.write('/etc/conf.d/agetty.ttyS0', 'term_type=dumb agetty_options="--skip-login --login-program /bin/enter"\n');
  // agetty is a service, so the `openrc` that started it may still be printing on the console.
  disk.write(
    '/bin/enter',
    `#!/bin/sh
export PATH=/sbin:/bin:/usr/bin PS1="ready# "
while grep -qs 'main.js.openr[c][^-]' /proc/[0-9]*/cmdline; do sleep 0.2; done
exec /bin/sh -i\n`,
  );
  disk.enable('default', 'ticker', 'agetty.ttyS0');
  disk.enable('quiet', 'agetty.ttyS0');
  return disk;
}

describe('a real kernel', { concurrency: 3, ...requirements }, () => {
  it("installs the download on musl, and is run by busybox's init", needsForMusl(ARCHITECTURES.x64), (test) =>
    bootOnMusl(test, ARCHITECTURES.x64, builtDownload()),
  );

  it('boots from a read-only root, outlives its Node process, and powers off cleanly', async (test) => {
    const disk = diskWithServices(test);
    const data = `${disk.folder}/data.img`;
    shell('mke2fs -q -t ext4 "$1" 16M; truncate -s 8M "$2"; busybox mkswap "$2"', data, `${disk.folder}/swap.img`);
    disk.write(
      '/etc/fstab',
      [
        '/dev/nvme0n1 / ext4 noatime 0 1',
        '/dev/nvme0n2 /srv/my\\040data ext4 defaults 0 2',
        '/dev/nvme0n3 none swap sw 0 0\n',
      ].join('\n'),
    );
    disk.write('/srv/my data/.keep', '');
    disk.write('/etc/hostname', '# the name\ntestbox');
    disk.write('/etc/sysctl.d/50-test.conf', 'vm.swappiness = 17\n');
    disk.write('/etc/conf.d/hwclock', 'clock=local clock_systohc=YES\n');
    disk.write('/etc/conf.d/modules', 'modules=one-two module_one_two_args="a=1"\n');
    disk.write('/etc/modules-load.d/more.conf', '# a note\nthree b=2');
    // The image has no modules.
    disk.write('/sbin/modprobe', '#!/bin/sh\ncase $1 in -b) echo "$*" >>/run/modules ;; *) exit 1 ;; esac\n');
    disk.link('/sbin/modprobe', '/bin/modprobe');
    disk.write('/etc/conf.d/dmesg', 'dmesg_level=2\n');
    disk.write('/etc/conf.d/network', 'ip_lo="127.0.9.1/24; 127.0.10.1/24" routes_lo=192.0.2.0/24\n');
    disk.write('/etc/local.d/hello.start', '#!/bin/sh\necho hello >"/srv/my data/greeting"\n');
    disk.build();
    const machine = new Machine(test, [disk.image, data, `${disk.folder}/swap.img`], 'init=/sbin/openrc-init splash');

    await machine.expect(/ready# /);
    assert.match(machine.console, /Checking \/ [^]*Checking \/srv\/my data/);
    const status = await machine.run('rc-status');
    assert.match(status, /^Runlevel: default$/m);
    assert.match(status, /ticker +\[ +started [\d:]+ \(0\) \]/);
    assert.match(status, /agetty.ttyS0 +\[ +started/);
    assert.equal(
      await machine.run(
        'cat /proc/1/comm /proc/sys/vm/swappiness /srv/my*/greeting; hostname; cut -f1 /proc/sys/kernel/printk',
      ),
      'openrc-init\n17\nhello\ntestbox\n2\n',
    );
    assert.match(await machine.run('cat /proc/mounts /proc/swaps'), /\/ ext4 rw,noatime[^]*\/dev\/pts [^]*nvme0n3/);
    assert.match(
      await machine.run('ip address; ip route'),
      /127\.0\.9\.1\/24[^]*127\.0\.10\.1\/24[^]*192\.0\.2\.0\/24/,
    );
    assert.match(await machine.run('cat /proc/$(cat /run/openrc/options/ticker/child_pid)/cgroup'), /openrc\.ticker/);

    assert.equal(await machine.run('cat /run/modules'), '-b one-two a=1\n-b three b=2\n');

    const killed = await machine.run(`echo ${INIT_NODE}; kill -9 ${INIT_NODE}`);
    assert.match(killed, /^\d+\n$/);
    assert.match(await machine.run('openrc quiet; rc-status -r'), /Stopping ticker[^]*\nquiet\n$/);
    const successor = await machine.run(`echo ${INIT_NODE}`);
    assert.match(successor, /^\d+\n$/);
    assert.notEqual(successor, killed);

    assert.match(await machine.run('shutdown -r +5; shutdown -c'), /reboot in 5 minutes[^]*cancelled/);

    // An upgrade leaves init running from deleted files, and a stray process holds the root open.
    await machine.run('(cd /lib/rc/current/native; for f in keeper addon.node; do cp $f $f.new; mv $f.new $f; done)');
    await machine.run('(setsid sh -c "trap \\"\\" HUP; exec sleep 9999" >/stray 2>&1 &)');
    machine.type('poweroff');
    await machine.expect(/Making file systems read-only[^]*Power down/);
    await machine.qemu.done;
    assert.doesNotMatch(machine.console, /ERROR|WARNING|\[ !! \]|cannot|panic/);
    assert.match(machine.console, /time from the hardware clock[^]*Saving the time/);
    for (const image of [disk.image, data]) assertClean(image);
    shell('debugfs -R "dump /var/log/wtmp $2" "$1"', disk.image, `${disk.folder}/wtmp`);
    assert.match(shell('utmpdump "$1"', `${disk.folder}/wtmp`), /\[reboot +\][^]*\[shutdown\]/);
    assert.match(shell('debugfs -R "cat /var/cache/rc/deptree.json" "$1"', disk.image), /"ticker"/);
  });

  it('gives a shell in single-user mode and for a damaged disk, and reboots at Ctrl-Alt-Del', async (test) => {
    const disk = diskWithServices(test);
    const damaged = `${disk.folder}/damaged.img`;
    shell('mke2fs -q -t ext4 "$1" 16M', damaged);
    damage(damaged);
    disk.write('/etc/fstab', '/dev/nvme0n1 / ext4 noatime 0 1\n/dev/nvme0n2 /root ext4 defaults 0 2\n');
    disk.build();
    const machine = new Machine(test, [disk.image, damaged], 'init=/sbin/openrc-init single softlevel=quiet');

    await machine.expect(/rescue shell[^]*# /);
    assert.match(
      await machine.run('cat /run/openrc/softlevel; echo; tty; grep " / " /proc/mounts'),
      /^single\n\/dev\/ttyS0\n.* ro,/,
    );
    machine.type('exit');
    await machine.expect(/root is damaged[^]*cannot enter runlevel boot[^]*rescue shell[^]*# /);
    machine.type('e2fsck -y /dev/nvme0n2; exit');
    await machine.expect(/ready# /);
    assert.equal(await machine.run('cat /run/openrc/softlevel; echo'), 'quiet\n');
    machine.pressCtrlAltDel();
    await machine.expect(/will reboot now[^]*Restarting system/);
    await machine.qemu.done;
    assertClean(disk.image);
  });

  it("reboots at busybox's reboot, and still knows of a crash and of what came before and after the disk", async (test) => {
    const disk = diskWithServices(test);
    const logs = `${disk.folder}/logs.img`;
    shell('mke2fs -q -t ext4 "$1" 32M', logs);
    disk.write('/etc/fstab', '/dev/nvme0n1 / ext4 noatime 0 1\n/dev/nvme0n2 /var/log ext4 defaults 0 2\n');
    disk.build();
    const machine = new Machine(test, [disk.image, logs], 'init=/sbin/openrc-init');

    await machine.expect(/ready# /);
    await machine.run('kill -9 $(cat /run/openrc/options/ticker/child_pid)');
    await machine.run('until unitrc history ticker | grep -q respawned; do sleep 1; done');
    machine.type('busybox reboot');
    await machine.expect(/Stopping ticker[^]*Making file systems read-only[^]*Restarting system/);
    await machine.qemu.done;
    for (const image of [disk.image, logs]) assertClean(image);

    const rebooted = new Machine(test, [disk.image, logs], 'init=/sbin/openrc-init');
    await rebooted.expect(/ready# /);
    const history = await rebooted.run('unitrc history ticker localmount killprocs');
    assert.match(history, /ticker +exited .*SIGKILL[^]*localmount +stopped[^]*killprocs +started[^]*ticker +started/);
    const printed = await rebooted.run('unitrc logs fsck localmount');
    assert.match(printed, /Checking \/ [^]*Unmounting local file systems/);
  });
});
