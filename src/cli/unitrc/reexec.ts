import { SupervisorClient } from '../../engine/supervisor-client';
import { UserError } from '../../model/errors';
import { supervisorProcesses } from '../../process/condition';
import { requireOwnership } from '../../store/ownership';
import { pollUntil } from '../../system/clock';
import { isAlive } from '../../system/processes';
import { openWorkspace } from '../command-line';
import { subcommand } from './subcommand';

const PATIENCE_MS = 10_000;

export const reexec = subcommand(
  (program) =>
    program.command('reexec').description('replace the supervisor with the installed one; the daemons run on'),
  async (_operands, options) => {
    const { workspace, terminal } = openWorkspace(options);
    requireOwnership(workspace.root);
    const supervisor = new SupervisorClient(workspace);
    const [old] = supervisorProcesses(workspace.root);
    if (!old && supervisor.files.services().length === 0) return (terminal.info('No supervisor is running'), 0);
    if (old) {
      await supervisor.ask('reexec');
      if (!(await pollUntil(workspace.clock, PATIENCE_MS, () => !isAlive(old))))
        throw new UserError(`the supervisor, process ${old.pid}, does not leave`);
    }
    await supervisor.ask('ping');
    await supervisor.close();
    terminal.info('The supervisor has been replaced');
    return 0;
  },
);
