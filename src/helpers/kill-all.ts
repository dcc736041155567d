import { parseDuration, parseInteger, parseSignal } from '../formats/scalars';
import { UserError } from '../model/errors';
import { bystanders } from '../process/bystanders';
import { untilExited } from '../process/stopping';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { COMMON_OPTIONS, optionsOf } from './common-options';
import type { Helper } from './relay/helper-call';

export const OPTIONS = {
  'dry-run': { short: 'd', help: 'name the processes, and signal none' },
  omit: { short: 'o', value: 'PID', help: 'spare this process; may be repeated' },
  wait: { short: 'w', value: 'TIME', help: 'wait this long for them to end, and fail if one is left' },
  ...COMMON_OPTIONS,
};
const LARGEST_PID = 2 ** 22;

export const killAll: Helper = async (call, { workspace }) => {
  const options = optionsOf(call, OPTIONS, '[options] SIGNAL');
  const [word, ...extra] = options.operands;
  if (word === undefined || extra.length > 0) throw new UserError('name one signal');
  const signal = parseSignal(word);
  const omitted = options.all('omit').map((pid) => parseInteger(pid, 1, LARGEST_PID));
  const patience = options.parsed('wait', parseDuration);
  const isDry = options.has('dry-run');
  if (workspace.root.kind !== 'system' && !isDry)
    throw new UserError("it is for a whole machine's shutdown, not for a project's or a user's services");

  const targets = bystanders(call.pid).filter(({ pid }) => !omitted.includes(pid));
  for (const target of targets) {
    const which = `signal ${signal} to process ${target.pid} (${target.name})`;
    if (isDry) call.terminal.info(`Would send ${which}`);
    else if (signalProcess(target, signal)) call.terminal.detail(`Sent ${which}`);
    // A stopped process would not hear it.
    if (!isDry && signal === SIGNAL.TERM) signalProcess(target, SIGNAL.CONT);
  }
  if (isDry || patience === undefined) return 0;
  return Number(!(await untilExited(workspace.clock, targets, patience)));
};
