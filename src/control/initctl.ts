/** /run/initctl, where sysvinit's shutdown and telinit write their requests, as systemd's do when it is not running. */
import { constants, openSync } from 'node:fs';
import { INITCTL_PIPE as PIPE, REQUEST_BYTES, parseInitctlRequest } from '../formats/initctl';
import { close, readSome } from '../system/descriptors';
import { bestEffort, lstatOf, removeFile, withFile } from '../system/files';
import { checked, native } from '../system/native';
import { watch } from '../system/poller';

const MODE = 0o600;
const { O_NONBLOCK, O_RDWR, O_WRONLY, S_IFIFO } = constants;

export type InitctlVerb = 'halt' | 'poweroff' | 'reboot' | 'single' | 'reexec';

/** By sysvinit's runlevel. */
const VERBS = new Map<string, InitctlVerb>([
  ['0', 'poweroff'],
  ['6', 'reboot'],
  ['1', 'single'],
  ['s', 'single'],
  ['u', 'reexec'],
]);

function hasReader(): boolean {
  if (!lstatOf(PIPE)?.isFIFO()) return false;
  return bestEffort(() => withFile(PIPE, O_WRONLY | O_NONBLOCK, () => true)) ?? false;
}

/** An earlier one is kept, since to remove it would also remove the mounts that hide it in sandboxes. */
function providePipe(): void {
  const status = lstatOf(PIPE);
  if (status?.uid === 0 && status.mode === (S_IFIFO | MODE)) return;
  removeFile(PIPE);
  checked(native.makeFifo(PIPE, MODE), `cannot make ${PIPE}`);
}

/** Returns what ends the service. A pipe that another process is reading stays that process's. */
export function serveInitctl(obey: (verb: InitctlVerb) => void, warn: (message: string) => void): () => void {
  if (hasReader()) return () => {};
  providePipe();
  // Open for writing too, so that the pipe does not end when a caller closes it.
  const fd = openSync(PIPE, O_RDWR | O_NONBLOCK);

  let haltsOnly = false;
  const hear = (bytes: Buffer): void => {
    const request = parseInitctlRequest(bytes);
    if (!request) return;
    if ('variables' in request) {
      const setting = request.variables.findLast((variable) => /^INIT_HALT(=|$)/.test(variable));
      if (setting !== undefined) haltsOnly = setting === 'INIT_HALT=HALT';
      return;
    }
    const verb = request.runlevel === '0' && haltsOnly ? 'halt' : VERBS.get(request.runlevel);
    if (verb) obey(verb);
    else warn(`${PIPE}: there is no runlevel ${request.runlevel} under openrc-init`);
  };

  const watching = watch(fd, () => {
    const bytes = readSome(fd);
    // Each request is written whole, so a read holds whole ones.
    for (let at = 0; typeof bytes !== 'string' && at < bytes.length; at += REQUEST_BYTES)
      hear(Buffer.from(bytes.subarray(at, at + REQUEST_BYTES)));
  });
  return () => {
    watching.stop();
    close(fd);
  };
}
