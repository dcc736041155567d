/** The calls that each setting refuses, other than `system call filter`. They fail with an error, and never kill. */
import { UserError } from '../model/errors';
import type { NAMESPACE_KINDS, NameList, Sandbox } from '../model/sandbox';
import { MULTIPLEXERS, SUBCALL_MASK } from './abis';
import { failWith, type Case, type Test } from './bpf';
import { callsIn, familyNumber, type Abi } from './call-names';

export interface Rule extends Case {
  call: string;
}

const EPERM = failWith(1);
/** For a call whose arguments are in memory, where a filter cannot look. Programs then fall back on the older call. */
export const ENOSYS = failWith(38);
const EAFNOSUPPORT = failWith(97);

export const NAMESPACE_FLAGS: Record<(typeof NAMESPACE_KINDS)[number], number> = {
  time: 0x80,
  mnt: 0x20000,
  cgroup: 0x2000000,
  uts: 0x4000000,
  ipc: 0x8000000,
  user: 0x10000000,
  pid: 0x20000000,
  net: 0x40000000,
};
/** In the flags of clone, these bits are a signal's number. */
const CSIGNAL = 0xff;
const PROT_WRITE = 2;
const PROT_EXEC = 4;
const SHM_EXEC = 0o100000;
const READ_IMPLIES_EXEC = 0x400000;
const PER_LINUX = 0;
const PERSONALITY_QUERY = 0xffffffff;
/** SCHED_OTHER, SCHED_BATCH and SCHED_IDLE. */
const ORDINARY_POLICIES = [0, 3, 5];
const SCHED_RESET_ON_FORK = 0x40000000;
const SET_ID_BITS = 0o6000;
/** O_CREAT and O_TMPFILE. Without one, open ignores its mode. */
const CREATING_FLAGS = 0o100 | 0o20000000;
/** Which argument is the new file's mode. */
const MODE_ARGUMENTS = {
  chmod: 1,
  fchmod: 1,
  fchmodat: 2,
  fchmodat2: 2,
  creat: 1,
  mkdir: 1,
  mkdirat: 2,
  mknod: 1,
  mknodat: 2,
};

const is = (argument: number, value: number): Test => ({ argument, value });
const isNot = (argument: number, value: number): Test => ({ argument, value, differs: true });
const hasAny = (argument: number, mask: number): Test => ({ argument, mask, value: 0, differs: true });
const hasAll = (argument: number, mask: number): Test => ({ argument, mask, value: mask });

const rule = (action: number, call: string, ...when: Test[]): Rule => ({ call, when, action });
const forbid = (...names: string[]): Rule[] => names.flatMap(callsIn).map((call) => rule(EPERM, call));

export function isSubcall(multiplexer: string, call: string): Test {
  return { argument: 0, mask: SUBCALL_MASK, value: MULTIPLEXERS[multiplexer]?.[call] ?? 0 };
}

function namespaceRules({ denies = false, names }: NameList): Rule[] {
  const kinds = Object.entries(NAMESPACE_FLAGS).filter(([kind]) => names.includes(kind) === denies);
  const forbidden = kinds.reduce((flags, [, flag]) => flags | flag, 0);
  if (forbidden === 0) return [];
  return [
    rule(EPERM, 'unshare', hasAny(0, forbidden)),
    rule(EPERM, 'clone', hasAny(0, forbidden & ~CSIGNAL)),
    rule(ENOSYS, 'clone3'),
    rule(EPERM, 'setns', hasAny(1, forbidden)),
    // With no flags, it enters a namespace of any kind.
    rule(EPERM, 'setns', is(1, 0)),
  ];
}

function familyRules({ denies, names }: NameList): Rule[] {
  const families = names.map((name) => {
    const family = familyNumber(name);
    if (family === undefined) throw new UserError(`${name} is not an address family`);
    return family;
  });
  const distinct = [...new Set(families)];
  const rules = denies
    ? distinct.map((family) => rule(EAFNOSUPPORT, 'socket', is(0, family)))
    : [rule(EAFNOSUPPORT, 'socket', ...distinct.map((family) => isNot(0, family)))];
  if (rules.length === 0) return [];
  // socketcall has the family in memory, so it may make no socket at all.
  return [...rules, rule(EAFNOSUPPORT, 'socketcall', isSubcall('socketcall', 'socket'))];
}

function writeExecuteRules(abi: Abi): Rule[] {
  const writableCode = hasAll(2, PROT_WRITE | PROT_EXEC);
  return [
    // The mmap of x86 has its arguments in memory. Programs use mmap2.
    abi === 'x86' ? rule(EPERM, 'mmap') : rule(EPERM, 'mmap', writableCode),
    rule(EPERM, 'mmap2', writableCode),
    rule(EPERM, 'mprotect', hasAny(2, PROT_EXEC)),
    rule(EPERM, 'pkey_mprotect', hasAny(2, PROT_EXEC)),
    rule(EPERM, 'shmat', hasAny(2, SHM_EXEC)),
    rule(EPERM, 'ipc', isSubcall('ipc', 'shmat'), hasAny(2, SHM_EXEC)),
    rule(EPERM, 'personality', hasAny(0, READ_IMPLIES_EXEC), isNot(0, PERSONALITY_QUERY)),
  ];
}

function realtimeRules(): Rule[] {
  const mask = ~SCHED_RESET_ON_FORK >>> 0;
  return [
    rule(EPERM, 'sched_setscheduler', ...ORDINARY_POLICIES.map((policy) => ({ ...isNot(1, policy), mask }))),
    rule(ENOSYS, 'sched_setattr'),
  ];
}

function setIdRules(): Rule[] {
  return [
    ...Object.entries(MODE_ARGUMENTS).map(([call, mode]) => rule(EPERM, call, hasAny(mode, SET_ID_BITS))),
    rule(EPERM, 'open', hasAny(1, CREATING_FLAGS), hasAny(2, SET_ID_BITS)),
    rule(EPERM, 'openat', hasAny(2, CREATING_FLAGS), hasAny(3, SET_ID_BITS)),
    rule(ENOSYS, 'openat2'),
  ];
}

/** A rule may name a call that the ABI lacks. */
export function rulesOf(sandbox: Sandbox, abi: Abi): Rule[] {
  const rules: Rule[] = [];
  if (sandbox.privateDevices) rules.push(...forbid('@raw-io'));
  if (sandbox.protectKernelModules) rules.push(...forbid('@module'));
  if (sandbox.protectKernelTunables) rules.push(...forbid('_sysctl'));
  if (sandbox.protectKernelLogs) rules.push(...forbid('syslog'));
  if (sandbox.protectHostname) rules.push(...forbid('sethostname', 'setdomainname'));
  if (sandbox.protectClock) rules.push(...forbid('@clock', 'stime'));
  if (sandbox.lockPersonality) rules.push(rule(EPERM, 'personality', isNot(0, PER_LINUX)));
  if (sandbox.restrictRealtime) rules.push(...realtimeRules());
  if (sandbox.restrictSuidSgid || sandbox.dynamicUser) rules.push(...setIdRules());
  if (sandbox.memoryDenyWriteExecute) rules.push(...writeExecuteRules(abi));
  if (sandbox.restrictNamespaces) rules.push(...namespaceRules(sandbox.restrictNamespaces));
  if (sandbox.restrictAddressFamilies) rules.push(...familyRules(sandbox.restrictAddressFamilies));
  return rules;
}
