/** Runs the filters of both processors in an interpreter of classic BPF. */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { SANDBOX_PRESETS } from '../../../src/model/sandbox';
import { encode, program } from '../../../src/sandbox/bpf';
import { callFilter, hasFilter } from '../../../src/sandbox/call-filter';
import { callNames, callNumbers, callsIn, familyNames } from '../../../src/sandbox/call-names';
import { withSandboxPrivileges } from '../../../src/sandbox/privileges';
import { forAll } from '../../support/property';

const PASS = 0xfedcba9876543210n;
const ARCH = { 'x86-64': 0xc000003e, x32: 0xc000003e, x86: 0x40000003, arm64: 0xc00000b7, arm: 0x40000028 };
const ABIS = Object.keys(ARCH);
const nativeOf = (abi) => (abi.startsWith('arm') ? 'arm64' : 'x86-64');
const ACTIONS = {
  0x7fff0000: 'allow',
  0x80000000: 'kill',
  0x50001: 'EPERM',
  0x5000d: 'EACCES',
  0x50026: 'ENOSYS',
  0x50061: 'EAFNOSUPPORT',
};

/** Takes the program as the executor does. */
function interpreter(code) {
  assert.ok(code.length <= 4096);
  const bytes = Buffer.from(BigUint64Array.from(encode(code), BigInt).buffer);
  return (architecture, number, args = []) => {
    const data = Buffer.alloc(64);
    data.writeUInt32LE(number, 0);
    data.writeUInt32LE(architecture, 4);
    args.forEach((value, index) => data.writeBigUInt64LE(BigInt(value), 16 + 8 * index));
    let value = 0;
    for (let at = 0; ; at += 8) {
      const [opcode, operand] = [bytes.readUInt16LE(at), bytes.readUInt32LE(at + 4)];
      const skipped = (holds) => 8 * bytes[at + (holds ? 2 : 3)];
      if (opcode === 0x06) return ACTIONS[operand] ?? operand;
      if (opcode === 0x20) value = data.readUInt32LE(operand);
      else if (opcode === 0x54) value = (value & operand) >>> 0;
      else if (opcode === 0x05) at += 8 * operand;
      else if (opcode === 0x15) at += skipped(value === operand);
      else if (opcode === 0x35) at += skipped(value >= operand);
      else assert.fail(`opcode ${opcode}`);
    }
  };
}

/** What becomes of a call, by its name or its number. */
function filtered(sandbox, abi) {
  const run = interpreter(callFilter(sandbox, nativeOf(abi), PASS));
  return (call, ...args) => run(ARCH[abi], typeof call === 'number' ? call : callNumbers(abi).get(call), args);
}

/** Each row is an outcome, a call and its arguments. It is tried on every ABI that has the call. */
function check(sandbox, rows, abis = ABIS) {
  const tried = new Set();
  for (const abi of abis) {
    const outcomeOf = filtered(sandbox, abi);
    for (const row of rows.filter(([, call]) => callNumbers(abi).has(call))) {
      assert.equal(outcomeOf(...row.slice(1)), row[0], `${abi}: ${row.join(' ')}`);
      tried.add(row);
    }
  }
  assert.equal(tried.size, rows.length);
}

const allow = (...names) => ({ names });
const deny = (...names) => ({ denies: true, names });

it('compiles any ranges and cases to code that decides as they do', () => {
  forAll(40, ({ int, pick, chance }) => {
    const test = () => ({
      argument: int(0, 5),
      upper: chance(0.3),
      mask: pick([undefined, 1, 2]),
      value: int(0, 2),
      differs: chance(0.5),
    });
    const some = (most, make) => Array.from({ length: int(0, most) }, make);
    const pattern = some(5, () => ({
      cases: some(2, () => ({ when: some(2, test), action: int(1, 3) })),
      otherwise: int(1, 3),
    }));
    pattern.push({ cases: [], otherwise: 1 });
    // Enough of them for branches that a conditional jump cannot span.
    const ranges = Array.from({ length: int(1, 200) }, (_, index) => ({
      ...pattern[index % pattern.length],
      from: 2 * index,
    }));
    const run = interpreter(program(new Map([[7, ranges]])));
    const halves = Array.from({ length: 6 }, () => [int(0, 3), int(0, 3)]);
    const args = halves.map(([lower, upper]) => lower + upper * 2 ** 32);
    const holds = ({ argument, upper, mask = 3, value, differs }) =>
      ((halves[argument][upper ? 1 : 0] & mask) === value) !== differs;
    for (let number = 0; number < 2 * ranges.length + 2; number++) {
      const { cases, otherwise } = ranges.findLast(({ from }) => from <= number);
      assert.equal(run(7, number, args), cases.find(({ when }) => when.every(holds))?.action ?? otherwise);
    }
    assert.equal(run(8, 0), 'kill');
  });
});

it('gives each call what the last list to name it says', () => {
  const groups = callNames().filter((name) => name.startsWith('@'));
  const known = new Set(callsIn('@known'));
  forAll(60, ({ int, pick, chance }) => {
    const abi = pick(ABIS);
    const calls = [...callNumbers(abi).keys()];
    const lists = Array.from({ length: int(1, 4) }, () => {
      const denies = chance(0.5);
      const word = () => pick(chance(0.5) ? groups : calls) + (denies ? pick(['', ':EACCES', ':kill']) : '');
      return { denies, names: Array.from({ length: int(1, 5) }, word) };
    });
    const refusal = pick(['kill', 'EPERM']);
    const outcomeOf = filtered({ systemCallFilter: lists, systemCallErrorNumber: refusal }, abi);
    const said = new Map(lists[0].denies ? [] : callsIn('@default').map((call) => [call, 'allow']));
    for (const { denies, names } of lists)
      for (const [name, error = refusal] of names.map((word) => word.split(':')))
        for (const call of callsIn(name)) said.set(call, denies ? error : 'allow');
    for (const call of calls.filter((name) => !name.includes('sync_file_range'))) {
      const unlisted = known.has(call) ? refusal : 'ENOSYS';
      const expected = said.get(call) ?? (lists[0].denies ? 'allow' : unlisted);
      if (callNumbers(nativeOf(abi)).has(call)) assert.equal(outcomeOf(call), expected, call);
      // A 32-bit spelling may also be refused for its twin's sake.
      else if (expected !== 'allow') assert.notEqual(outcomeOf(call), 'allow', call);
    }
    assert.equal(outcomeOf(callNumbers(abi).get('clone3') + 500), lists[0].denies ? 'allow' : 'ENOSYS');
  });
});

it('leaves no way around a denied call in its 32-bit spellings', () => {
  const denied = deny('setuid', 'mmap', 'connect', 'sendto', 'shmget', 'umount2', '@clock', 'sync_file_range');
  const rows = [
    ...['setuid32', 'mmap2', 'send', 'umount', 'stime', 'clock_settime64', 'sync_file_range2'].map((call) => [
      'kill',
      call,
    ]),
    ['kill', 'socketcall', 3],
    ['kill', 'socketcall', 9],
    ['allow', 'socketcall', 2],
    ['kill', 'ipc', 0x10000 + 23],
    ['allow', 'ipc', 2],
    ['allow', 'setgid32'],
  ];
  check({ systemCallFilter: [denied] }, rows);
  check({ systemCallFilter: [allow('@system-service'), denied] }, rows);
  check({ systemCallFilter: [allow('bind')] }, [
    ['allow', 'socketcall', 2],
    ['kill', 'socketcall', 3],
  ]);
});

it('kills a call of an architecture that is not listed', () => {
  const usable = (...names) =>
    ABIS.filter((abi) => filtered({ systemCallArchitectures: names }, abi)('getpid') === 'allow');
  assert.deepEqual(usable('native'), ['x86-64', 'arm64']);
  assert.deepEqual(usable('x86', 's390'), ['x86-64', 'x86', 'arm64']);
  assert.deepEqual(usable('x32', 'arm'), ['x86-64', 'x32', 'arm64', 'arm']);
  assert.equal(filtered({ systemCallArchitectures: ['native'] }, 'x86-64')(0xffffffff), 'allow');
});

it('restricts address families, whatever the upper half of the argument holds', () => {
  const rows = [
    ['allow', 'socket', 1],
    ['EAFNOSUPPORT', 'socket', 2],
    ['EAFNOSUPPORT', 'socket', 2 ** 32 + 2],
    ['EAFNOSUPPORT', 'socketcall', 1],
    ['allow', 'socketcall', 3],
    ['allow', 'socketpair', 1],
  ];
  check({ restrictAddressFamilies: allow('AF_UNIX', 'AF_INET6') }, rows);
  check({ restrictAddressFamilies: deny('AF_INET') }, rows);
  check(
    { restrictAddressFamilies: allow('AF_UNIX'), systemCallFilter: [allow('socket', 'connect', 'socketpair')] },
    rows,
  );
  check({ restrictAddressFamilies: allow() }, [['EAFNOSUPPORT', 'socket', 1]]);
  check({ restrictAddressFamilies: allow(...familyNames()) }, [
    ['allow', 'socket', 1],
    ['EAFNOSUPPORT', 'socket', 99],
  ]);
});

it('restricts namespaces', () => {
  const [net, user] = [0x40000000, 0x10000000];
  const rows = [
    ['allow', 'unshare', net],
    ['EPERM', 'unshare', net | user],
    ['EPERM', 'clone', user],
    ['allow', 'clone', 17],
    ['ENOSYS', 'clone3'],
    ['allow', 'setns', 3, net],
    ['EPERM', 'setns', 3, user],
    ['EPERM', 'setns', 3, 0],
  ];
  check({ restrictNamespaces: allow('net') }, rows);
  check({ restrictNamespaces: deny('user') }, rows);
  check({ restrictNamespaces: allow() }, [
    ['EPERM', 'unshare', 0x80],
    ['allow', 'unshare', 0x400],
  ]);
});

it('denies memory that is writable and executable', () => {
  check({ memoryDenyWriteExecute: true }, [
    ['EPERM', 'mmap', 0, 1, 7],
    ['EPERM', 'mmap2', 0, 1, 6],
    ['allow', 'mmap2', 0, 1, 5],
    ['EPERM', 'mprotect', 0, 1, 5],
    ['allow', 'mprotect', 0, 1, 3],
    ['EPERM', 'pkey_mprotect', 0, 1, 4],
    ['EPERM', 'shmat', 0, 0, 0o100000],
    ['EPERM', 'ipc', 21, 0, 0o100000],
    ['allow', 'ipc', 21, 0, 0],
    ['EPERM', 'personality', 0x400000],
    ['allow', 'personality', 0xffffffff],
  ]);
  check({ memoryDenyWriteExecute: true }, [['allow', 'mmap', 0, 1, 5]], ['x86-64', 'x32', 'arm64']);
  check({ memoryDenyWriteExecute: true }, [['EPERM', 'mmap', 0, 0, 0]], ['x86']);
});

it('refuses each way to make a set-ID file', () => {
  check({ restrictSuidSgid: true }, [
    ...['chmod', 'fchmod', 'creat', 'mkdir', 'mknod'].map((call) => ['EPERM', call, 0, 0o4755]),
    ...['fchmodat', 'fchmodat2', 'mkdirat', 'mknodat'].map((call) => ['EPERM', call, 0, 0, 0o2755]),
    ['allow', 'fchmodat', 0, 0, 0o1777],
    ['EPERM', 'open', 0, 0o100, 0o4755],
    ['EPERM', 'openat', 0, 0, 0o20200002, 0o4755],
    ['allow', 'openat', 0, 0, 0, 0o4755],
    ['ENOSYS', 'openat2'],
  ]);
});

it('restricts real-time scheduling and personalities', () => {
  check({ restrictRealtime: true, lockPersonality: true }, [
    ...[1, 2, 6, 0x40000001].map((policy) => ['EPERM', 'sched_setscheduler', 0, policy]),
    ...[0, 3, 5, 0x40000000].map((policy) => ['allow', 'sched_setscheduler', 0, policy]),
    ['ENOSYS', 'sched_setattr'],
    ['EPERM', 'personality', 8],
    ['allow', 'personality', 0],
  ]);
});

it('refuses the calls that a protection implies, and lets the list speak first', () => {
  const implied = {
    privateDevices: 'iopl',
    protectKernelModules: 'finit_module',
    protectKernelTunables: '_sysctl',
    protectKernelLogs: 'syslog',
    protectHostname: 'setdomainname',
    protectClock: 'adjtimex',
  };
  for (const [setting, refused] of Object.entries(implied)) {
    check(
      { [setting]: true },
      Object.values(implied).map((call) => [call === refused ? 'EPERM' : 'allow', call]),
    );
    check({ [setting]: true, systemCallFilter: [allow('@known')] }, [['EPERM', refused]]);
    check({ [setting]: true, systemCallFilter: [deny(refused)] }, [['kill', refused]]);
  }
  assert.equal(hasFilter({ privateTmp: true, protectSystem: 'strict' }), false);
});

it('lets a refused sendto through only with the whole pass', () => {
  const outcomeOf = filtered({ systemCallFilter: [allow('read')] }, 'x86-64');
  const outcomes = [PASS, PASS ^ 1n, PASS ^ (1n << 40n)].map((pass) => outcomeOf('sendto', 0, 0, 0, 0, 0, pass));
  assert.deepEqual(outcomes, ['allow', 'kill', 'kill']);
});

it("fits the kernel's limit with every other call denied", () => {
  const scattered = deny(...callNames().filter((name, index) => index % 2 === 0 && !name.startsWith('@')));
  const sandbox = { ...SANDBOX_PRESETS.strict, systemCallArchitectures: [], systemCallFilter: [scattered] };
  assert.ok(callFilter(sandbox, 'x86-64', PASS).length <= 4096);
});

it('takes capabilities from every set, and forbids new privileges to a filtered user', () => {
  const capabilities = { inheritable: [10, 25], ambient: [10, 25], blocked: [1] };
  const asRoot = withSandboxPrivileges({ capabilities }, { protectClock: true }, true, 0);
  assert.deepEqual(asRoot, { capabilities: { inheritable: [10], ambient: [10], blocked: [1, 25, 35] } });
  assert.deepEqual(withSandboxPrivileges({}, { protectClock: true }, true, 1000).capabilities.blocked, []);
  const credentials = { uid: 1000 };
  assert.equal(withSandboxPrivileges({ credentials }, {}, true, 0).noNewPrivs, true);
  assert.equal(withSandboxPrivileges({ credentials }, {}, false, 0).noNewPrivs, undefined);
  assert.equal(
    withSandboxPrivileges({ credentials, capabilities: { ambient: [21] } }, {}, true, 0).noNewPrivs,
    undefined,
  );
});
