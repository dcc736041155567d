import { constants } from 'node:os';
import { attach as attachTo } from '../../control/attach';
import { UserError } from '../../model/errors';
import { requireOwnership } from '../../store/ownership';
import { SupervisionFiles } from '../../store/supervision-files';
import { STDIN, STDOUT, isTerminal } from '../../system/descriptors';
import { outliveTerminal } from '../../system/hang-up';
import { openTarget, type Subcommand } from './subcommand';

export const attach: Subcommand = async (names, options) => {
  const { workspace, terminal } = openTarget(options);
  requireOwnership(workspace.root);
  const running = new SupervisionFiles(workspace.root).runs().map((run) => run.service);
  const [service = '', ...copies] = workspace.files.requireKnown(names, running);
  if (copies.length > 0) throw new UserError(`${names[0]} has copies; name one, such as ${service}`);
  if (!isTerminal(STDIN) || !isTerminal(STDOUT))
    throw new UserError(`attach needs a terminal; "unitrc logs -f ${service}" shows its output`);
  outliveTerminal();
  // An exit gives the terminal back, and death by a signal would not.
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'] as const)
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  const outcome = await attachTo(workspace, service);
  process.stdin.pause();
  terminal.info(outcome === 'left' ? `Left ${service}, which runs on` : `${service} has stopped`);
  return 0;
};
