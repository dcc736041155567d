import assert from 'node:assert/strict';
import { it } from 'node:test';
import { parseSeccompKills } from '../../../src/formats/seccomp-audit';
import { refusedCallOf } from '../../../src/insight/refused-call';
import { AUDIT_ARCH, nativeAbiOf } from '../../../src/sandbox/abis';
import { callNumbers } from '../../../src/sandbox/call-names';

const NATIVE = nativeAbiOf(process.arch);
const SANDBOX = { systemCallFilter: [{ denies: true, names: ['@mount', 'ptrace:EPERM'] }] };
const KILLED = { status: 159, signal: 31 };
const START = { kind: 'starting', time: 1000 };

const kill = (time, call) => ({
  time,
  program: 'd',
  architecture: AUDIT_ARCH[NATIVE],
  call: callNumbers(NATIVE).get(call),
});
const named = (events, ...kills) => refusedCallOf(SANDBOX, events, () => kills)?.call;

it("reads the kills in the kernel's log and in auditd's", () => {
  const log = [
    '<5>[ 9.1] audit: type=1326 audit(17.005:2): auid=0 uid=0 pid=7 comm="perl" exe="/bin/perl" sig=31 arch=c000003e syscall=165 compat=0',
    '<5>[ 9.2] audit: type=1326 audit(18.000:3): auid=0 uid=0 pid=8 comm="logged" exe="/bin/x" sig=0 arch=c000003e syscall=1 compat=0',
    'type=SECCOMP msg=audit(19.250:4): auid=0 uid=0 pid=9 comm=612062 exe=2F612062 sig=31 arch=40000003 syscall=21 compat=1',
  ];
  assert.deepEqual(parseSeccompKills(log.join('\n')), [
    { time: 17_005, program: 'perl', architecture: 0xc000003e, call: 165 },
    { time: 19_250, program: 'a b', architecture: 0x40000003, call: 21 },
  ]);
});

it('names the last call before the exit for which this sandbox kills', () => {
  const events = [START, { kind: 'exited', time: 60_000, exit: KILLED }];
  const others = [kill(59_995, 'ptrace'), kill(59_996, 'reboot'), kill(60_500, 'chroot'), kill(2000, 'chroot')];
  assert.equal(named(events, kill(59_000, 'umount2'), kill(59_990, 'mount'), ...others), 'mount');
  assert.equal(named(events, ...others), null);
});

it('looks at the whole of a failed start, and says nothing with no record', () => {
  const events = [START, { kind: 'start failed', time: 60_000 }];
  assert.equal(named(events, kill(2000, 'mount')), 'mount');
  assert.equal(named(events, kill(500, 'mount')), undefined);
});

it('blames no call for another kind of exit, or after a new start', () => {
  assert.equal(named([START, { kind: 'exited', time: 2000, exit: { status: 1 } }], kill(1990, 'mount')), undefined);
  const restarted = [START, { kind: 'exited', time: 2000, exit: KILLED }, { kind: 'starting', time: 3000 }];
  assert.equal(named(restarted, kill(1990, 'mount')), undefined);
});
