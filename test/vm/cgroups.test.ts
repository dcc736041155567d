import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { needs } from '../support/requirements';
import { Disk, Machine, TOOLS } from './machine';
import { shell } from './shell';

const requirements =
  process.arch === 'x64' ? needs(...TOOLS, 'unshare') : { skip: 'needs an x86-64 machine to take programs from' };

const VERSION_1 = `rc_cgroup_memory="memory.limit_in_bytes 32M memory.memsw.limit_in_bytes 40M"
rc_cgroup_pids="pids.max 20" rc_cgroup_cpuacct=yes rc_cgroup_cpu="
cpu.shares 512
cpu.cfs_quota_us 90000"`;
const VERSION_2 = `cgroup: {memory.swap.max: 8M, memory.max: 32M, pids.max: 20, cpu.weight: 50, cpu.max: 90000}`;
const script = (text) => `#!/sbin/openrc-run\ncommand=/bin/daemon command_args=$RC_SVCNAME\n${text}\n`;
const unit = (name, text) => `#!/usr/bin/env unitscript\ncommand: /bin/daemon ${name}\n${text}\n`;

/** Each asks for the same limits. */
const LIMITED = {
  plain: script(`command_background=yes pidfile=/run/plain.pid\n${VERSION_1}`),
  watched: script(`supervisor=supervise-daemon\n${VERSION_1}`),
  unit: unit('unit', VERSION_2),
  watchedunit: unit('watchedunit', `supervise: yes\n${VERSION_2}`),
};

const FUNCTIONS = `export PATH=/sbin:/bin:/usr/bin PS1="ready# "
pid() { until [ -s /run/$1.up ]; do sleep 0.1; done; cat /run/$1.up; }
respawn() { old=$(pid $1); rm /run/$1.up; kill -9 $old; pid $1 >/dev/null; }
group() { sed -n "s/^[0-9]*:$2://p" /proc/$(pid $1)/cgroup; }
`;

/** Boots to a shell with no runlevel started. `enter` is the command that runs that shell. */
async function boot(test, services, enter) {
  const disk = new Disk(test);
  disk.addProgram(shell('command -v unshare').trim(), '/sbin/real-unshare');
  disk.write('/bin/daemon', '#!/bin/sh\n[ ! -f /etc/$1.sh ] || . /etc/$1.sh\necho $$ >/run/$1.up\nexec sleep 9999\n');
  disk.link('/bin/busybox', '/usr/bin/env');
  disk.write('/etc/functions', FUNCTIONS);
  disk.write('/etc/rc.conf', 'rc_parallel=YES rc_sys=""\n', 0o644);
  for (const [name, text] of Object.entries(services)) disk.write(`/etc/init.d/${name}`, text);
  shell('rm -f "$1"/etc/runlevels/*/*', disk.tree);
  disk.enable('default', ...Object.keys(services));
  disk.write(
    '/bin/boot',
    `#!/bin/sh
. /etc/functions
export ENV=/etc/functions
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev; mount -t tmpfs run /run
mount -o remount,rw /
${enter}\n`,
  );
  disk.build();
  const machine = new Machine(test, [disk.image], 'init=/bin/boot');
  await machine.expect(/ready# /);
  return machine;
}

describe('cgroup limits', { concurrency: 2, ...requirements }, () => {
  it('hold under hybrid cgroups', async (test) => {
    const machine = await boot(
      test,
      {
        ...LIMITED,
        pinned: unit('pinned', 'cgroup: {cpuset.cpus: 0}'),
        fenced: script('supervisor=supervise-daemon rc_cgroup_devices="devices.deny c 1:5 r"'),
        greedy:
          '#!/sbin/openrc-run\nrc_cgroup_settings="memory.max 8M"\nstart() { dd if=/dev/zero of=/dev/null bs=32M count=1; }\n',
        refused: script('rc_cgroup_pids="pids.max lots"'),
        foreign: unit('foreign', 'cgroup: {memory.high: 1G}'),
      },
      `ebegin() { :; }; eend() { :; }; ewarn() { echo "$*"; }; yesno() { :; }; mountinfo() { false; }; fstabinfo() { false; }
(rc_cgroup_mode=hybrid; . /etc/init.d/cgroups; start)
exec sh -i`,
    );
    const output = await machine.run('openrc default');
    assert.match(output, /refused: rc_cgroup_pids: pids.max lots: the kernel refuses it/);
    assert.match(output, /foreign: cgroup: memory.high 1G: there is no memory.high/);
    assert.match(output, /greedy failed to start/);
    assert.match(machine.console, /Memory cgroup out of memory: Killed process \d+ \(dd\)/);

    await machine.run('cd /sys/fs/cgroup');
    const assertLimited = async (name) =>
      assert.equal(
        await machine.run(
          `cat memory$(group ${name} memory)/memory.limit_in_bytes memory$(group ${name} memory)/memory.memsw.limit_in_bytes` +
            ` pids$(group ${name} pids)/pids.max cpu$(group ${name} cpu)/cpu.shares cpu$(group ${name} cpu)/cpu.cfs_quota_us; group ${name}`,
        ),
        `${32 << 20}\n${40 << 20}\n20\n512\n90000\n/openrc.${name}\n`,
        name,
      );
    for (const name of Object.keys(LIMITED)) await assertLimited(name);
    for (const name of ['watched', 'watchedunit']) {
      await machine.run(`respawn ${name}`);
      await assertLimited(name);
      assert.equal(await machine.run(`wc -l <pids/openrc_${name}/cgroup.procs`), '1\n', 'only the daemon counts');
    }
    assert.equal(await machine.run('group pinned cpuset; group fenced devices'), '/openrc_pinned\n/openrc_fenced\n');

    // As from a login under a limited sshd.
    await machine.run(
      'rm /run/pinned.up; sh -c "echo 0 >memory/openrc_unit/tasks; echo 0 >pids/openrc_unit/tasks; echo -1 >memory/openrc_unit/memory.memsw.limit_in_bytes; echo 1G >memory/openrc_unit/memory.limit_in_bytes; rc-service pinned restart"',
    );
    assert.equal(await machine.run('group pinned memory; group pinned pids'), '/\n/\n');
    await machine.run('rc-service watched stop');
    assert.equal(await machine.run('echo */openrc_watched */openrc_refused'), '*/openrc_watched */openrc_refused\n');
  });

  it('hold in a container with a delegated cgroup', async (test) => {
    const machine = await boot(
      test,
      {
        ...LIMITED,
        nesting: unit('nesting', 'supervise: yes\ncgroup: {memory.max: 32M}'),
        pinned: unit('pinned', 'supervise: yes\ncgroup: {cpuset.cpus: 0}'),
        fenced: script('rc_cgroup_devices="devices.deny a"'),
        refused: unit('refused', 'cgroup: {memory.max: lots}'),
      },
      `cat >/etc/nesting.sh <<'END'
own=/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup)
echo $own >/run/born
mkdir $own/inner && echo 0 >$own/inner/cgroup.procs && echo +memory >$own/cgroup.subtree_control
END
cd /sys/fs; mount -t cgroup2 none cgroup; mkdir cgroup/box
echo +memory +pids +cpu >cgroup/cgroup.subtree_control; echo 0 >cgroup/box/cgroup.procs
exec real-unshare --cgroup sh -c 'umount cgroup; mount -t cgroup2 none cgroup; exec sh -i'`,
    );
    const output = await machine.run('openrc default');
    assert.match(output, /refused: cgroup: memory.max lots: the kernel refuses it/);
    assert.match(output, /fenced: rc_cgroup_devices: devices.deny a: .* no equivalent/);

    await machine.run('cd /sys/fs/cgroup');
    const assertLimited = async (name) =>
      assert.equal(
        await machine.run(`(cd .$(group ${name}); pwd; cat memory.max memory.swap.max pids.max cpu.weight cpu.max)`),
        `/sys/fs/cgroup/openrc.${name}\n${32 << 20}\n${8 << 20}\n20\n50\n90000 100000\n`,
      );
    for (const name of Object.keys(LIMITED)) await assertLimited(name);
    // The group is lost while its daemon is elsewhere.
    await machine.run('pid watched >unitrc.init/cgroup.procs; rmdir openrc.watched; respawn watched');
    await assertLimited('watched');

    const bornAgain = 'respawn nesting; cat /run/born openrc.nesting/memory.max';
    assert.equal(await machine.run(bornAgain), `/sys/fs/cgroup/openrc.nesting\n${32 << 20}\n`);
    await machine.run('(setsid sleep 9999 & echo $! >openrc.nesting/inner/cgroup.procs)');
    assert.equal(await machine.run(bornAgain), `/sys/fs/cgroup/openrc.nesting/unitrc.leaf\n${32 << 20}\n`);

    const missing = /cgroup: cpuset.cpus 0 does not apply: this machine has no cpuset controller/;
    assert.match(output, missing);
    assert.match(await machine.run('pid pinned; unitrc status pinned'), missing);
    assert.match(await machine.run('unitrc lint pinned'), missing);
  });
});
