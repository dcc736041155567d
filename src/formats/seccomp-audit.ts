/** The audit records in which the kernel says that a seccomp filter has killed a process. */

export interface SeccompKill {
  time: number;
  program: string;
  /** An AUDIT_ARCH_ value. */
  architecture: number;
  call: number;
}

/** The kernel's log gives the type as a number, and auditd's as a name. Signal 31 is SIGSYS. */
const RECORD =
  /type=(?:1326 |SECCOMP msg=)audit\((\d+)\.(\d{3}):.* comm=(\S+) exe=\S+ sig=31 arch=([\da-f]+) syscall=(\d+)/g;

/** A name is in quotes, or in hexadecimal if it holds a blank or an unusual character. */
function decodeName(field: string): string {
  return field.startsWith('"') ? field.slice(1, -1) : Buffer.from(field, 'hex').toString();
}

export function parseSeccompKills(log: string): SeccompKill[] {
  return [...log.matchAll(RECORD)].map(([, seconds, milliseconds, name = '', architecture = '', call]) => ({
    time: Number(seconds) * 1000 + Number(milliseconds),
    program: decodeName(name),
    architecture: parseInt(architecture, 16),
    call: Number(call),
  }));
}
