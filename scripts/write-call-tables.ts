/**
 * Writes src/sandbox/call-tables.ts, from the kernel's headers and from `systemd-analyze syscall-filter`.
 * .ci/packages has the Debian packages that it needs.
 */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';

type Numbered = [name: string, number: number];

/** Calls that are newer than the headers, from 451 on. Every architecture gives them the same numbers. */
const FIRST_NEWER_CALL = 451;
const NEWER_CALLS = `cachestat fchmodat2 map_shadow_stack futex_wake futex_wait futex_requeue statmount listmount
  lsm_get_self_attr lsm_set_self_attr lsm_list_modules mseal setxattrat getxattrat listxattrat removexattrat
  open_tree_attr file_getattr file_setattr`
  .split(/\s+/)
  .map((name, index): Numbered => [name, FIRST_NEWER_CALL + index]);
const NEWER_X64_CALLS: Numbered[] = [['uretprobe', 335]];

const X86_HEADERS = '-I/usr/include/x86_64-linux-gnu';
const CALL_MACRO = /^#define (__(?:ARM_)?NR_(?!syscalls|arch_specific_syscall)([a-z_][a-z\d_]*)) /gm;

/** The values of a header's macros. `pattern` captures a macro and the name to give it. */
function constantsOf(header: string, pattern: RegExp, ...flags: string[]): Numbered[] {
  const preprocess = (text: string, flag: string) =>
    execFileSync('cpp', [flag, ...flags], { input: `#include <${header}>\n${text}`, encoding: 'utf8' });
  const macros = [...preprocess('', '-dM').matchAll(pattern)];
  const expanded = preprocess(macros.map(([, macro, name]) => `"${name}" ${macro}\n`).join(''), '-P');
  return [...expanded.matchAll(/^"(\w+)" ([^"]+)/gm)].map(([, name = '', sum = '']) => {
    const terms = sum.replace(/[()]/g, '').split('+');
    return [name, terms.reduce((total, term) => total + Number(term), 0)];
  });
}

function callsOf(header: string, ...flags: string[]): Numbered[] {
  return [...constantsOf(header, CALL_MACRO, ...flags), ...NEWER_CALLS];
}

/** In the form that `numbered` in src/sandbox/call-names.ts reads. */
function tableOf(constants: Numbered[]): string {
  const sorted = [...new Map(constants)].sort(([a, first], [b, second]) => first - second || (a < b ? -1 : 1));
  const follows = (number: number, index: number) => sorted[index - 1]?.[1] === number - 1;
  return sorted.map(([name, number], index) => (follows(number, index) ? name : `${number} ${name}`)).join(' ');
}

function groups(): Record<string, string> {
  const report = execFileSync('systemd-analyze', ['syscall-filter'], { encoding: 'utf8', stdio: 'pipe' });
  const blocks = [...report.matchAll(/^(@\S+)\n((?: +.*\n)+)/gm)];
  return Object.fromEntries(
    blocks.map(([, name = '', members = '']) => [name, members.replace(/#.*/g, '').trim().split(/\s+/).join(' ')]),
  );
}

export function callTables() {
  return {
    CALL_NUMBERS: {
      'x86-64': tableOf([...callsOf('asm/unistd_64.h', X86_HEADERS), ...NEWER_X64_CALLS]),
      x32: tableOf(callsOf('asm/unistd_x32.h', X86_HEADERS, '-D__X32_SYSCALL_BIT=0x40000000').map(withX32Bit)),
      x86: tableOf(callsOf('asm/unistd_32.h', X86_HEADERS)),
      arm64: tableOf(callsOf('asm/unistd.h', '-I/usr/aarch64-linux-gnu/include')),
      arm: tableOf(callsOf('asm/unistd.h', '-I/usr/arm-linux-gnueabihf/include', '-D__ARM_EABI__')),
    },
    CALL_GROUPS: groups(),
    ERROR_NUMBERS: tableOf(constantsOf('errno.h', /^#define ((E[A-Z\d]+)) /gm)),
    ADDRESS_FAMILIES: tableOf(constantsOf('sys/socket.h', /^#define ((AF_(?!MAX)\w+)) /gm)),
  };
}

function withX32Bit([name, number]: Numbered): Numbered {
  return [name, number | 0x40000000];
}

async function write(filepath: string): Promise<void> {
  const tables = Object.entries(callTables()).map(
    ([name, table]) => `export const ${name} = ${JSON.stringify(table)};`,
  );
  const text = ['// scripts/write-call-tables.ts writes this file, and call-names.ts reads it.', ...tables].join(
    '\n\n',
  );
  writeFileSync(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
}

if (require.main === module) void write(join(__dirname, '../src/sandbox/call-tables.ts'));
