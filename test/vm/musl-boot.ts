/** The download on a machine like Alpine, of either architecture. */
import assert from 'node:assert/strict';
import { needs } from '../support/requirements';
import { DISK_TOOLS, Machine, assertClean, damage } from './machine';
import { MuslDisks, SERVICES } from './musl-root';

/** Less is for measuring. It is slow, since QEMU translates a page of code anew each time that the kernel reads it. */
const megabytes = Number(process.env.UNITRC_TEST_MEGABYTES ?? 512);

const TROUBLE = /ERROR|WARNING|\[ !! \]|cannot|not found|Out of memory|panic/;
const pidOf = (service) => `$(cat /run/openrc/options/${service}/child_pid)`;

/** From a bare shell, as from an installer's, and then on to init with the disks as the kernel would have left them. */
async function install(machine, musl) {
  await machine.expect(/ready# /);
  await machine.run('mount -t proc proc /proc; mount -t devtmpfs dev /dev; mount -o remount,rw /; mount /usr');
  assert.equal(await machine.run('find / /usr -xdev -path /opt -prune -o -name "*.so*" -print'), `${musl}\n`);
  assert.match(await machine.run('/opt/unitrc/bin/unitrc install'), /Installed unitrc under \/\n$/);
  const enable = Object.keys(SERVICES)
    .map((service) => `/etc/init.d/${service}`)
    .join(' ');
  assert.equal(
    await machine.run(
      `rm -r /opt/unitrc; mv /srv/init.d/* /etc/init.d; ln -s ${enable} /etc/runlevels/default` +
        '; cp -a /etc/runlevels/default /etc/runlevels/quiet' +
        '; umount /usr /dev; mount -o remount,ro /; umount /proc',
    ),
    '',
  );
  machine.type('exec /early');
}

async function assertServes(machine) {
  assert.equal(await machine.run('wget -qO- http://localhost/; wget -qO- http://localhost:8080/'), 'hello\nhello\n');
}

async function assertDaemons(machine, musl) {
  const status = await machine.run('rc-status');
  for (const service of Object.keys(SERVICES)) assert.match(status, new RegExp(`^ ${service} +\\[ +started`, 'm'));
  await assertServes(machine);

  const web = await machine.run(`cat /proc/${pidOf('web')}/status`);
  assert.match(web, /^Uid:\t82\t[^]*^Groups:\t82 83\b[^]*^CapAmb:\t0+400\nNoNewPrivs:\t1\nSeccomp:\t2$/m);
  assert.equal(await machine.run('stat -c %U /proc/$(cat /run/pages/pid)'), 'www\n');
  assert.equal(await machine.run('probe /tmp; cat /tmp/verdicts'), 'allowed\n'.repeat(5));
  assert.equal(await machine.run('cat /var/lib/confined/verdicts'), `allowed\n${'refused\n'.repeat(4)}`);

  // Our Node's loader and libraries stay its own.
  await machine.run(`daemons="${pidOf('web')} ${pidOf('ticker')} $(cat /run/pages/pid /run/syslogd.pid)"`);
  const libraries = 'for pid in $daemons; do grep -o "/[^ ]*\\.so.*" /proc/$pid/maps; done | sort -u';
  assert.equal(await machine.run(libraries), `${musl}\n`);
  const variables = await machine.run('for pid in $daemons; do tr "\\0" "\\n" </proc/$pid/environ; done');
  assert.match(variables, /^PATH=/m);
  assert.doesNotMatch(variables, /^(LD_|GLIBC_|GCONV_|LOCPATH|NODE_)/m);

  await machine.run(`kill -9 ${pidOf('web')}; until wget -qO- http://localhost/ 2>/dev/null; do sleep 1; done`);
  assert.match(await machine.run('unitrc history web'), /exited .*SIGKILL[^]*respawned/);
}

/** These two change the kernel, so only a virtual machine can try them. Alpine's scripts look for them in this folder. */
async function assertKernelHelpers(machine) {
  await machine.run('touch -d "2031-02-03 04:05" /then; /usr/libexec/rc/sbin/swclock /then');
  assert.equal(await machine.run('date +%F'), '2031-02-03\n');
  assert.match(
    await machine.run(
      'for flag in "" "" --skip-credit; do /usr/libexec/rc/sbin/seedrng $flag; done; wc -c /var/lib/seedrng/*',
    ),
    /^ \* Saved.*\n.*256 bits, credited\n.*\n.*256 bits, not credited\n.*\n32 \S+\/seed.credit\n$/,
  );
}

/** How much the kernel has had to read a second time, for want of memory to keep it in. */
async function describeMemory(machine) {
  const text = await machine.run('grep -hE "^Mem|refault" /proc/meminfo /proc/vmstat');
  const [total, available, pages] = ['MemTotal:', 'MemAvailable:', 'workingset_refault_file'].map((key) =>
    Number(new RegExp(`^${key} +(\\d+)`, 'm').exec(text)[1]),
  );
  return `${megabytes} MB: the kernel leaves ${total >> 10} MB, ${available >> 10} MB are available, and ${pages >> 8} MB were read again`;
}

export function needsForMusl({ emulator, uname }, ...more) {
  return needs(...DISK_TOOLS, emulator, `${uname}-linux-musl-gcc`, 'make', ...more);
}

/** Two boots under busybox's init: one that installs and reboots, and one that repairs a disk and powers off. */
export async function bootOnMusl(test, architecture, download) {
  const disks = new MuslDisks(test, architecture, download);
  disks.build();
  const switchOn = (parameters) => new Machine(test, disks.images, parameters, { architecture, megabytes });

  async function takeDown(machine, command, lastWords, from) {
    machine.type(command);
    await machine.expect(/Making file systems read-only/);
    await machine.expect(lastWords);
    await machine.qemu.done;
    assert.doesNotMatch(machine.console.slice(from), TROUBLE);
    disks.images.forEach(assertClean);
  }

  const first = switchOn('init=/bin/enter');
  await install(first, disks.musl);
  await first.expect(/Checking \/ [^]*ready# /);
  assert.doesNotMatch(first.console, TROUBLE);
  assert.equal(await first.run('uname -m; readlink /proc/1/exe'), `${architecture.uname}\n/bin/busybox\n`);
  await assertDaemons(first, disks.musl);
  await takeDown(first, 'reboot', /Restarting system/, 0);

  damage(disks.home);
  const second = switchOn('init=/early softlevel=quiet');
  await second.expect(/home is damaged[^]*rescue shell[^]*# /);
  assert.doesNotMatch(second.console, /job control/);
  second.type('e2fsck -y /dev/nvme0n3; exit');
  await second.expect(/ready# /);
  const repaired = second.console.length;
  assert.match(await second.run('cat /proc/mounts'), /\/usr ext4 rw,noatime[^]*\/home ext4 rw/);
  await assertServes(second);
  assert.match(await second.run('rc-status'), /^Runlevel: quiet\n/);
  test.diagnostic(await describeMemory(second));
  await assertKernelHelpers(second);
  // The root had no shutdown before ours, which leaves the work to busybox's init.
  await takeDown(second, 'shutdown -h now', /Power down/, repaired);
}
