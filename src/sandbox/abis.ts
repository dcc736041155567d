/** The ways in which a process can call the kernel, and how those of 32 bits spell what a 64-bit call does. */
import { UserError } from '../model/errors';
import { callNumbers, type Abi } from './call-names';

export type NativeAbi = 'x86-64' | 'arm64';

/** `processor` is as Node names it. */
export function nativeAbiOf(processor: string): NativeAbi {
  if (processor === 'x64') return 'x86-64';
  if (processor === 'arm64') return 'arm64';
  throw new UserError(`cannot filter system calls on ${processor}`);
}

/** Any process may use all of its processor's, whatever it was built for. */
export const ABIS_OF: Record<NativeAbi, Abi[]> = { 'x86-64': ['x86-64', 'x32', 'x86'], arm64: ['arm64', 'arm'] };

/** The AUDIT_ARCH_ values. */
export const AUDIT_ARCH: Record<Abi, number> = {
  'x86-64': 0xc000003e,
  x32: 0xc000003e,
  x86: 0x40000003,
  arm64: 0xc00000b7,
  arm: 0x40000028,
};

/** x32 shares its architecture with x86-64, and has the numbers from this one on. */
export const FIRST_X32_CALL = 0x40000000;
/** The numbers from here on are negative, and no call has one. A tracer sets -1 to skip a call. */
export const FIRST_NEGATIVE = 0x80000000;

/** x86 has two calls that stand for many. The lower half of the first argument says which. */
// prettier-ignore
export const MULTIPLEXERS: Record<string, Record<string, number>> = {
  socketcall: {
    socket: 1, bind: 2, connect: 3, listen: 4, accept: 5, getsockname: 6, getpeername: 7, socketpair: 8, send: 9,
    recv: 10, sendto: 11, recvfrom: 12, shutdown: 13, setsockopt: 14, getsockopt: 15, sendmsg: 16, recvmsg: 17,
    accept4: 18, recvmmsg: 19, sendmmsg: 20,
  },
  ipc: {
    semop: 1, semget: 2, semctl: 3, semtimedop: 4, msgsnd: 11, msgrcv: 12, msgget: 13, msgctl: 14, shmat: 21,
    shmdt: 22, shmget: 23, shmctl: 24,
  },
};
export const SUBCALL_MASK = 0xffff;

// prettier-ignore
const IRREGULAR_TWINS: Record<string, string> = {
  _llseek: 'lseek', _newselect: 'select', arm_fadvise64_64: 'fadvise64', arm_sync_file_range: 'sync_file_range',
  fadvise64_64: 'fadvise64', fstatat64: 'newfstatat', mmap2: 'mmap', nice: 'setpriority', oldfstat: 'fstat',
  oldlstat: 'lstat', oldolduname: 'uname', oldstat: 'stat', olduname: 'uname', readdir: 'getdents', recv: 'recvfrom',
  send: 'sendto', sigaction: 'rt_sigaction', signal: 'rt_sigaction', sigpending: 'rt_sigpending',
  sigprocmask: 'rt_sigprocmask', sigsuspend: 'rt_sigsuspend', stime: 'settimeofday', sync_file_range2: 'sync_file_range',
  ugetrlimit: 'getrlimit', umount: 'umount2', waitpid: 'wait4',
};

/** The 64-bit call that does the same as one which only a 32-bit ABI has, such as setuid for setuid32. */
export function twinOf(call: string, native: NativeAbi): string {
  if (callNumbers(native).has(call)) return call;
  return IRREGULAR_TWINS[call] ?? call.replace(/(_time64|64|32)$/, '');
}

/** The call that the kernel's log means by an architecture and a number. */
export function callAt(architecture: number, number: number): { abi: Abi; name: string } | undefined {
  for (const abi of Object.values(ABIS_OF).flat()) {
    if (AUDIT_ARCH[abi] !== architecture) continue;
    for (const [name, each] of callNumbers(abi)) if (each === number) return { abi, name };
  }
  return undefined;
}
