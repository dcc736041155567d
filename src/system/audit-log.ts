/** The kernel sends its audit records to auditd if that runs, and otherwise to its own log. */
import { fstatSync, readSync } from 'node:fs';
import { bestEffort, withFile } from './files';
import { native } from './native';

const AUDITD_LOG = '/var/log/audit/audit.log';
const TAIL_BYTES = 1 << 20;

/** The end of both logs. It lacks one that we may not read, so a record's absence proves nothing. */
export function recentAuditText(): string {
  const buffer = Buffer.allocUnsafe(TAIL_BYTES);
  const text = (length = 0): string => buffer.toString('latin1', 0, Math.max(length, 0));
  const readTail = (fd: number) => readSync(fd, buffer, 0, TAIL_BYTES, Math.max(fstatSync(fd).size - TAIL_BYTES, 0));
  const kernel = text(native.readKernelLog(buffer));
  const auditd = text(bestEffort(() => withFile(AUDITD_LOG, 'r', readTail)));
  return `${kernel}\n${auditd}`;
}
