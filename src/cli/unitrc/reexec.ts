import { SupervisorClient } from '../../control/client';
import { requireOwnership } from '../../store/ownership';
import { subcommand } from './subcommand';
import { openTarget } from './target';

export const reexec = subcommand(
  (program) =>
    program.command('reexec').description('replace the supervisor with the installed one; the daemons run on'),
  async (_operands, options) => {
    const { workspace, terminal } = openTarget(options, { changes: true });
    requireOwnership(workspace.root);
    const supervisor = new SupervisorClient(workspace);
    const { files } = supervisor;
    if (!supervisor.isRunning && files.services().length === 0 && files.pipePaths().length === 0)
      return (terminal.info('No supervisor is running'), 0);
    await supervisor.replace('reexec');
    await supervisor.close();
    terminal.info('The supervisor has been replaced');
    return 0;
  },
);
