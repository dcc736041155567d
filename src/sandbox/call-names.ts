/** The names that a filter is written in: calls, groups, errors and address families. A table is parsed at its first use. */
import { UserError } from '../model/errors';
import { memoize } from '../model/maps';
import { ADDRESS_FAMILIES, CALL_GROUPS, CALL_NUMBERS, ERROR_NUMBERS } from './call-tables';

/** A way to call the kernel, with its own numbers for the calls. The names are systemd's. */
export type Abi = keyof typeof CALL_NUMBERS;

/** What `system call architectures` takes. Those of other processors are valid, and allow nothing here. */
export const ARCHITECTURES = `native x86 x86-64 x32 arm arm64 loongarch64 mips mips64 mips64-n32 mips-le mips64-le
  mips64-le-n32 parisc parisc64 ppc ppc64 ppc64-le riscv64 s390 s390x`.split(/\s+/);

const HIGHEST_ERROR = 4095;
let everyName: Set<string> | undefined;

/** A table lists names in the order of their numbers. Digits give the next name's number, where it is not one more. */
const numbered = memoize((table: string): ReadonlyMap<string, number> => {
  const numbers = new Map<string, number>();
  let next = 0;
  for (const word of table.split(' ')) {
    if (word < 'A') next = Number(word);
    else numbers.set(word, next++);
  }
  return numbers;
});

export function callNumbers(abi: Abi): ReadonlyMap<string, number> {
  return numbered(CALL_NUMBERS[abi]);
}

function withGroupsExpanded(names: string): string {
  return names.replace(/@\S*/g, (group) => {
    if (!Object.hasOwn(CALL_GROUPS, group)) throw new UserError(`${group} is not a group of system calls`);
    return withGroupsExpanded(CALL_GROUPS[group as keyof typeof CALL_GROUPS]);
  });
}

/** The calls of a group and of the groups in it. A call's name stands for itself. */
export function callsIn(name: string): string[] {
  return withGroupsExpanded(name).split(' ');
}

/** Every group, and every call of any architecture. */
export function callNames(): string[] {
  const calls = Object.values(CALL_NUMBERS).flatMap((table) => [...numbered(table).keys()]);
  return [...new Set([...Object.keys(CALL_GROUPS).flatMap((group) => [group, ...callsIn(group)]), ...calls])];
}

export function isCallName(word: string): boolean {
  if (word.startsWith('@')) return Object.hasOwn(CALL_GROUPS, word);
  everyName ??= new Set(callNames());
  return everyName.has(word);
}

/** Of a name such as EPERM, or of digits. */
export function errorNumber(word: string): number | undefined {
  if (!/^\d+$/.test(word)) return numbered(ERROR_NUMBERS).get(word.toUpperCase());
  return Number(word) <= HIGHEST_ERROR ? Number(word) : undefined;
}

/** Of a name such as AF_UNIX. */
export function familyNumber(word: string): number | undefined {
  return [...numbered(ADDRESS_FAMILIES)].find(([name]) => name.toUpperCase() === word.toUpperCase())?.[1];
}

export function familyNames(): string[] {
  return [...numbered(ADDRESS_FAMILIES).keys()];
}
