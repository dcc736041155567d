/** sysv-initctl: the daemon that OpenRC's service of that name runs. It has nothing to do while our init reads the pipe. */
import { serveInitctl, type InitctlVerb } from '../control/initctl';
import { UserError, messageOf } from '../model/errors';
import { BIN_FOLDER } from '../system/home';
import type { Helper } from './relay/helper-call';

export const sysvInitctl: Helper = async (call, { workspace }) => {
  if (call.args.length > 0) throw new UserError('it takes no arguments');
  if (workspace.root.kind !== 'system') throw new UserError("it is for the system's services only");
  let queue: Promise<unknown> = Promise.resolve();
  const enqueue = (verb: InitctlVerb): void => {
    const argv = [`${BIN_FOLDER}/openrc-shutdown`, `--${verb}`, ...(verb === 'reexec' ? [] : ['now'])];
    queue = queue.then(() => call.run(argv)).catch((error: unknown) => call.terminal.error(messageOf(error)));
  };
  const stop = serveInitctl(enqueue, (message) => call.terminal.warn(message));
  await call.abandoned;
  stop();
  return 0;
};
