/**
 * One Debian machine, moved from OpenRC to unitrc and back. Each step boots the disks that the one before left.
 * `npm run test:vm` goes as far as the first boot under unitrc, and `npm run test:debian` all the way.
 */
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { needs } from '../support/requirements';
import { DebianDisks } from './debian-root';
import { announced, statedOrders } from './header-order';
import { Machine, TOOLS, assertClean, damage } from './machine';

const requirements =
  process.arch === 'x64' && process.getuid() === 0
    ? needs(...TOOLS, 'mmdebstrap')
    : { skip: 'needs root on an x86-64 machine' };

const DAEMONS = ['cron', 'nginx', 'rsyslogd', 'sshd', 'systemd-udevd'];
const UNITRC = '/opt/unitrc/usr/bin/unitrc';
const BOOT_FILES =
  'cd /etc; find init.d runlevels rc.conf ! -name ".depend.*" | sort; cat init.d/* rc.conf | cksum; cd /';
const MANAGERS =
  'for c in /sbin/openrc /sbin/start-stop-daemon /usr/sbin/service; do $c --version 2>&1 | head -n 1; done';

const TROUBLE = /ERROR|WARNING|\[ !! \]|cycle|cannot|not found|busy|panic/;

describe('Debian with sysvinit', requirements, () => {
  let disks;
  let underOpenrc;

  before(() => (disks = new DebianDisks()).build());
  after(() => disks.remove());

  const switchOn = (test) => new Machine(test, Object.values(disks.images), '');

  async function boot(test) {
    const machine = switchOn(test);
    await machine.expect(/ready# /);
    return machine;
  }

  async function succeed(machine, line) {
    const output = await machine.run(`${line}; echo "status $?"`);
    assert.match(output, /status 0\n$/, `${line}:\n${output}`);
    return output;
  }

  /** sulogin discards what is typed just after its prompt, and gives no sign of when it has. */
  async function enterMaintenanceShell(machine) {
    const pressing = setInterval(() => machine.type(''), 1000);
    await machine.expect(/root@testbox\S*# /).finally(() => clearInterval(pressing));
  }

  async function whatRuns(machine) {
    return {
      // Debian's OpenRC takes Required-Stop for a need, and so starts the umount scripts, whose start does nothing.
      services: await machine.run('ls -1 /run/openrc/started | grep -v ^umount'),
      daemons: await machine.run(`ps -e -o comm= | grep -xE '${DAEMONS.join('|')}' | sort -u`),
      mounts: await machine.run('cut -d" " -f2,3 /proc/mounts | sort'),
      crashed: await machine.run('rc-status --crashed'),
      hostname: await machine.run('hostname'),
    };
  }

  /** Returns what the shutdown printed. */
  async function takeDown(machine, command = 'poweroff') {
    const from = machine.console.length;
    machine.type(command);
    await machine.expect(command === 'poweroff' ? /Power down/ : /Restarting system/);
    await machine.qemu.done;
    const output = machine.console.slice(from);
    assert.doesNotMatch(output, TROUBLE);
    for (const image of Object.values(disks.images)) assertClean(image);
    return output;
  }

  function assertHeaderOrder(output, action, [first, second]) {
    const orders = statedOrders(disks.tree, action, announced(output, action));
    assert.ok(
      orders.some((order) => order.first === first && order.second === second),
      `${first} and ${second} did not both ${action}:\n${output}`,
    );
    assert.deepEqual(
      orders.filter(({ held }) => !held),
      [],
    );
  }

  async function bootAndCompare(test) {
    const machine = await boot(test);
    assert.match(machine.console, /unitrc \S+ is starting up/);
    assert.doesNotMatch(machine.console, TROUBLE);
    assertHeaderOrder(machine.console, 'start', ['rsyslog', 'cron']);
    assert.deepEqual(await whatRuns(machine), underOpenrc.running);
    return machine;
  }

  it('boots under OpenRC, takes an installation that leaves its boot alone, and reboots', async (test) => {
    const machine = await boot(test);
    underOpenrc = {
      running: await whatRuns(machine),
      bootFiles: await machine.run(BOOT_FILES),
      managers: await machine.run(MANAGERS),
    };
    assert.equal(underOpenrc.running.daemons, `${DAEMONS.join('\n')}\n`);

    const preview = await succeed(machine, `${UNITRC} install --force --dry-run >/tmp/out; grep -v /share/ /tmp/out`);
    assert.match(preview, /divert \/sbin\/openrc\b[^]*Every script in \/etc\/init.d can be run/);
    assert.equal(await machine.run(MANAGERS), underOpenrc.managers);

    await succeed(machine, `${UNITRC} install --force`);
    assert.match(await machine.run(MANAGERS), /^(.*unitrc.*\n){3}$/);
    assert.equal(await machine.run(BOOT_FILES), underOpenrc.bootFiles);
    await succeed(machine, 'openrc default');
    assert.deepEqual(await whatRuns(machine), underOpenrc.running);
    await takeDown(machine, 'reboot');
  });

  it('runs the same services under unitrc, in the order of their headers, and powers off cleanly', async (test) => {
    const machine = await bootAndCompare(test);
    assert.match(await machine.run('service --status-all 2>&1'), /\[ \+ \] {2}nginx\n/);
    assertHeaderOrder(await takeDown(machine), 'stop', ['umountfs', 'umountroot']);
  });

  if (process.env.UNITRC_TEST_DEBIAN !== 'all') return;

  it('outlasts changes of packages, and goes to single-user mode and back', async (test) => {
    const machine = await boot(test);
    await succeed(machine, 'dpkg -i /debs/memcached_*.deb');
    assert.match(await machine.run('rc-status default; pgrep -c memcached'), /memcached +\[ +started[^]*\n1\n$/);
    await succeed(machine, 'service memcached --full-restart && dpkg --purge memcached');
    assert.doesNotMatch(await machine.run('rc-status --all; rc-update show; ps -e'), /memcached/);

    await succeed(machine, 'dpkg -i /debs/openrc_*.deb /debs/dpkg_*.deb /debs/init-system-helpers_*.deb');
    assert.match(await machine.run(`${MANAGERS}; /lib/rc/bin/mountinfo --version`), /^(.*unitrc.*\n){4}$/);

    machine.type('telinit 1');
    await machine.expect(/single-user mode[^]*(Press Enter|Control-D)[^]*: /);
    await enterMaintenanceShell(machine);
    assert.equal(await machine.run('rc-status --runlevel; pgrep -c "sshd|nginx|cron"'), 'recovery\n0\n');
    machine.type('exit');
    await machine.expect(/ready# /);
    assert.match(
      await machine.run('rc-status --runlevel; ps -e -o comm= | sort -u'),
      /^default\n[^]*cron\n[^]*nginx\n[^]*sshd\n/,
    );

    // A supervised daemon that has a file in /var open must not keep the disks from being unmounted.
    const ticker = 'supervisor=supervise-daemon command=sleep command_args=9999 output_log=/var/log/ticks';
    await succeed(
      machine,
      `printf '%s\\n' '#!/sbin/openrc-run' '${ticker}' 'depend() { need net localmount; }' >/etc/init.d/ticker`,
    );
    await succeed(machine, 'chmod +x /etc/init.d/ticker && service ticker start');
    await succeed(machine, 'cp -p /etc/rc.conf /root/rc.conf; echo rc_parallel=YES >>/etc/rc.conf');
    assertHeaderOrder(await takeDown(machine), 'stop', ['umountfs', 'umountroot']);
  });

  it('keeps the order of the headers when it starts services side by side', async (test) => {
    assertHeaderOrder(await takeDown(await bootAndCompare(test)), 'stop', ['umountfs', 'umountroot']);
  });

  it('gives a repair shell for a damaged /home, and then boots on', async (test) => {
    damage(disks.images.home);
    const machine = switchOn(test);
    await machine.expect(/File system check failed[^]*(Press Enter|Control-D)[^]*: /);
    await enterMaintenanceShell(machine);
    machine.type('e2fsck -y /dev/nvme0n3; exit 0');
    await machine.expect(/ready# /);
    assert.deepEqual(await whatRuns(machine), underOpenrc.running);

    await succeed(machine, 'cp -p /root/rc.conf /etc/rc.conf; rm /etc/init.d/ticker; unitrc uninstall --force');
    assert.equal(await machine.run(MANAGERS), underOpenrc.managers);
    assert.equal(await machine.run(BOOT_FILES), underOpenrc.bootFiles);
    assert.equal(await machine.run('dpkg-divert --list | grep unitrc; find /lib/rc /sbin/ /bin/ -name "*unitrc*"'), '');
    assert.equal(await machine.run('dpkg --verify openrc dpkg init-system-helpers | grep -v /usr/share/'), '');
    await takeDown(machine);
  });

  it('boots under OpenRC again after the uninstall', async (test) => {
    const machine = await boot(test);
    assert.match(machine.console, /OpenRC \S+ is starting up/);
    assert.deepEqual(await whatRuns(machine), underOpenrc.running);
    await takeDown(machine);
  });
});
