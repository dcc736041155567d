/** The controlling terminal, and outliving it. */
import { constants } from 'node:fs';
import { STDERR, STDIN, STDOUT, close } from './descriptors';
import { native } from './native';

const EIO = 5;

export function hasControllingTerminal(): boolean {
  const fd = native.openAt(-1, '/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK, 0);
  if (fd >= 0) close(fd);
  return fd >= 0;
}

/** As it exits, Node restores the settings of each terminal that it began with, and aborts if one has hung up. */
function closeLostTerminals(): void {
  for (const fd of [STDIN, STDOUT, STDERR]) if (native.columns(fd) === -EIO) close(fd);
}

function ignoreHangUp(): void {}

/** From now on, the loss of its terminal ends nothing. */
export function outliveTerminal(): void {
  if (process.listeners('SIGHUP').includes(ignoreHangUp)) return;
  process.on('SIGHUP', ignoreHangUp).on('exit', closeLostTerminals);
}

/** Undoes `outliveTerminal`, for a command that goes on only to show something. */
export function endWithTerminal(): void {
  process.off('SIGHUP', ignoreHangUp).off('exit', closeLostTerminals);
}
