import { readFileSync } from 'node:fs';
import { describeProblem } from '../model/service';
import { textOf } from '../system/bytes';
import { exists, explained, readBounded } from '../system/files';
import { parseFstab, parseMounted, type Mount } from '../formats/fstab';
import { decodeText } from '../formats/text';

const FSTAB = '/etc/fstab';

/** A machine need not have one. */
export function readFstab(warn: (message: string) => void = () => {}): Mount[] {
  if (!exists(FSTAB)) return [];
  const { mounts, problems } = parseFstab(decodeText(readBounded(FSTAB)), FSTAB);
  for (const problem of problems) warn(describeProblem(problem));
  return mounts;
}

/** What a process sees mounted, the latest first. */
export function readMounted(pid: number | 'self' = 'self'): Mount[] {
  const path = `/proc/${pid}/mounts`;
  return parseMounted(textOf(explained(path, () => readFileSync(path)))).reverse();
}
