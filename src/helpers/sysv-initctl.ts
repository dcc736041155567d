/** sysv-initctl: a daemon that lets sysvinit's shutdown, reboot and telinit talk to openrc-init. */
import { constants, openSync } from 'node:fs';
import { REQUEST_BYTES, parseInitctlRequest } from '../formats/initctl';
import { UserError, messageOf } from '../model/errors';
import { close, readSome } from '../system/descriptors';
import { removeFile } from '../system/files';
import { BIN_FOLDER } from '../system/home';
import { checked, native } from '../system/native';
import { watch } from '../system/poller';
import type { Helper } from './relay/helper-call';

const PIPE = '/run/initctl';

/** openrc-shutdown's arguments for each of sysvinit's runlevels. */
const ARGUMENTS = new Map([
  ['0', ['--poweroff', 'now']],
  ['6', ['--reboot', 'now']],
  ['1', ['--single', 'now']],
  ['s', ['--single', 'now']],
  ['u', ['--reexec']],
]);

export const sysvInitctl: Helper = async (call, { workspace }) => {
  if (call.args.length > 0) throw new UserError('it takes no arguments');
  if (workspace.root.kind !== 'system') throw new UserError("it is for the system's services only");
  removeFile(PIPE);
  checked(native.makeFifo(PIPE, 0o600), `cannot make ${PIPE}`);
  // Open for writing too, so that the pipe does not end when a caller closes it.
  const fd = openSync(PIPE, constants.O_RDWR | constants.O_NONBLOCK);

  let haltsOnly = false;
  const obey = async (bytes: Buffer): Promise<void> => {
    const request = parseInitctlRequest(bytes);
    if (!request) return;
    if ('variables' in request) {
      const setting = request.variables.findLast((variable) => /^INIT_HALT(=|$)/.test(variable));
      if (setting !== undefined) haltsOnly = setting === 'INIT_HALT=HALT';
      return;
    }
    const words = request.runlevel === '0' && haltsOnly ? ['--halt', 'now'] : ARGUMENTS.get(request.runlevel);
    if (!words) return call.terminal.warn(`sysv-initctl: there is no runlevel ${request.runlevel} under openrc-init`);
    const program = `${BIN_FOLDER}/openrc-shutdown`;
    await (await call.spawn({ program, argv: ['openrc-shutdown', ...words], env: call.env })).exited();
  };

  let queue = Promise.resolve();
  const watching = watch(fd, () => {
    const bytes = readSome(fd);
    // Each request is written whole, so a read holds whole ones.
    for (let at = 0; typeof bytes !== 'string' && at < bytes.length; at += REQUEST_BYTES) {
      const request = Buffer.from(bytes.subarray(at, at + REQUEST_BYTES));
      queue = queue.then(() => obey(request)).catch((error: unknown) => call.terminal.error(messageOf(error)));
    }
  });
  await call.abandoned;
  watching.stop();
  close(fd);
  return 0;
};
