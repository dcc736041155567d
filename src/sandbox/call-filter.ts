/**
 * A sandbox's seccomp filter. One program holds every setting, for each ABI that the service may use. A call meets the
 * list of `system call filter` first, and the rules of the other settings only if that allows it.
 */
import type { Sandbox } from '../model/sandbox';
import { ABIS_OF, AUDIT_ARCH, FIRST_NEGATIVE, FIRST_X32_CALL, type NativeAbi } from './abis';
import { ALLOW, KILL, program, type Case, type Decision, type Instruction, type Range } from './bpf';
import { CallList } from './call-list';
import { callNumbers, type Abi } from './call-names';
import { rulesOf } from './call-rules';

/** The call with which the executor reports a failed exec, and the argument in which it shows its pass. */
const REPORT = { call: 'sendto', argument: 5 };

export function hasFilter(sandbox: Sandbox): boolean {
  return mayKill(sandbox) || rulesOf(sandbox, 'x86-64').length > 0;
}

/** Equal for sandboxes that have the same filter. */
export function filterKey(sandbox: Sandbox): string {
  const { systemCallFilter, systemCallErrorNumber, systemCallArchitectures } = sandbox;
  return JSON.stringify([systemCallFilter, systemCallErrorNumber, systemCallArchitectures, rulesOf(sandbox, 'x86-64')]);
}

function allowedAbis({ systemCallArchitectures: names = [] }: Sandbox, native: NativeAbi): Abi[] {
  return ABIS_OF[native].filter((abi) => names.length === 0 || abi === native || names.includes(abi));
}

/** Whether it has a setting that may kill a process, and not only fail its call. */
export function mayKill({ systemCallFilter, systemCallArchitectures }: Sandbox): boolean {
  return Boolean(systemCallFilter?.length || systemCallArchitectures?.length);
}

export function killsAt(sandbox: Sandbox, native: NativeAbi, abi: Abi, call: string): boolean {
  if (!allowedAbis(sandbox, native).includes(abi)) return true;
  const { cases, otherwise } = new CallList(sandbox, native).decide(call);
  return otherwise === KILL || cases.some(({ action }) => action === KILL);
}

function withRules(listed: Decision, rules: Case[]): Decision {
  const allowing = listed.cases.filter(({ action }) => action === ALLOW);
  if (allowing.length === 0 && listed.otherwise !== ALLOW) return listed;
  const refusing = listed.cases.filter(({ action }) => action !== ALLOW);
  return { cases: [...refusing, ...rules, ...allowing], otherwise: listed.otherwise };
}

function decisionsOf(sandbox: Sandbox, list: CallList, abi: Abi): Map<number, Decision> {
  const numbers = callNumbers(abi);
  const decisions = new Map<number, Decision>();
  for (const [call, number] of numbers) {
    // ARM has two names for one number, and a refusal of either holds.
    if ((decisions.get(number)?.otherwise ?? ALLOW) === ALLOW) decisions.set(number, list.decide(call));
  }
  const rules = rulesOf(sandbox, abi);
  for (const call of new Set(rules.map((rule) => rule.call))) {
    const number = numbers.get(call) ?? -1;
    const listed = decisions.get(number);
    const own = rules.filter((rule) => rule.call === call);
    if (listed) decisions.set(number, withRules(listed, own));
  }
  return decisions;
}

/** The numbers between the calls get `unknown`. */
function rangesOf(decisions: Map<number, Decision>, first: number, unknown: number): Range[] {
  const ranges: Range[] = [];
  let next = first;
  for (const [from, { cases, otherwise }] of decisions) {
    if (from > next) ranges.push({ from: next, cases: [], otherwise: unknown });
    ranges.push({ from, cases, otherwise });
    next = from + 1;
  }
  ranges.push({ from: next, cases: [], otherwise: unknown });
  return ranges;
}

/** Lets the executor make its report, even if the service may not make that call. */
function admitReport(decisions: Map<number, Decision>, native: NativeAbi, pass: bigint): void {
  const report = decisions.get(callNumbers(native).get(REPORT.call) ?? -1);
  if (!report || report.otherwise === ALLOW) return;
  const { argument } = REPORT;
  const lower = { argument, value: Number(BigInt.asUintN(32, pass)) };
  const upper = { argument, upper: true, value: Number(pass >> 32n) };
  report.cases.unshift({ when: [lower, upper], action: ALLOW });
}

/** `pass` is a random number of 64 bits, which the exec wipes with the rest of the executor's memory. */
export function callFilter(sandbox: Sandbox, native: NativeAbi, pass: bigint): Instruction[] {
  const list = new CallList(sandbox, native);
  const allowed = allowedAbis(sandbox, native);
  const rangesFor = (abi: Abi, first: number): Range[] => {
    if (!allowed.includes(abi)) return [{ from: first, cases: [], otherwise: KILL }];
    const decisions = decisionsOf(sandbox, list, abi);
    if (abi === native) admitReport(decisions, native, pass);
    return rangesOf(decisions, first, list.unknown);
  };
  const architectures = new Map<number, Range[]>();
  for (const abi of allowed) if (abi !== 'x32') architectures.set(AUDIT_ARCH[abi], rangesFor(abi, 0));
  architectures
    .get(AUDIT_ARCH.x32)
    ?.push(...rangesFor('x32', FIRST_X32_CALL), { from: FIRST_NEGATIVE, cases: [], otherwise: list.unknown });
  return program(architectures);
}
