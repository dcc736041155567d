/** The records that `last` and `who` read, and the terminals of those who are logged in. */
import { constants, fstatSync, readFileSync, writeSync } from 'node:fs';
import { release } from 'node:os';
import { RECORD_BYTES, RECORD_TYPE, encodeRecord, loggedInLines } from '../formats/utmp';
import { printable } from '../report/colour';
import { isTerminal } from '../system/descriptors';
import { bestEffort, exists, explained, listFolder, withFile } from '../system/files';

export const WTMP = '/var/log/wtmp';
const UTMP = '/run/utmp';
const { O_WRONLY, O_NONBLOCK, O_NOCTTY, O_NOFOLLOW, O_APPEND } = constants;

/** Where the file is missing, the admin wants no records. */
function append(path: string, type: number, user: string, line: string, time: number): void {
  if (!exists(path)) return;
  const record = encodeRecord({ type, user, line, host: release(), time });
  const write = (fd: number): void => {
    // After a record that was cut short, every later one would be misread.
    const padding = Buffer.alloc((RECORD_BYTES - (fstatSync(fd).size % RECORD_BYTES)) % RECORD_BYTES);
    writeSync(fd, Buffer.concat([padding, record]));
  };
  explained(`cannot write to ${path}`, () => withFile(path, O_WRONLY | O_APPEND | O_NONBLOCK, write));
}

export function recordBoot(time: number): void {
  for (const path of [UTMP, WTMP]) bestEffort(() => append(path, RECORD_TYPE.boot, 'reboot', '~', time));
}

export function recordShutdown(time: number): void {
  append(WTMP, RECORD_TYPE.runlevel, 'shutdown', '~~', time);
}

/** A terminal whose buffer is full is skipped. Where nothing keeps utmp, every pseudo-terminal is told. */
export function broadcast(lines: string[]): void {
  const listed = loggedInLines(bestEffort(() => readFileSync(UTMP)) ?? Buffer.alloc(0));
  const pseudo = (): string[] => listFolder('/dev/pts').flatMap((name) => (/^\d+$/.test(name) ? `pts/${name}` : []));
  const terminals = listed.length > 0 ? listed : (bestEffort(pseudo) ?? []);
  const text = ['', 'Broadcast message from openrc-init:', ...lines.map(printable), ''].join('\r\n');
  const flags = O_WRONLY | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW;
  for (const terminal of terminals)
    bestEffort(() => withFile(`/dev/${terminal}`, flags, (fd) => isTerminal(fd) && writeSync(fd, text)));
}
