/** The init of a whole machine. It must never exit, and does without the store while it waits. */
import type { Workspace } from '../catalog/workspace';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { STDOUT, sharedPath } from '../system/descriptors';
import { bestEffort, exists, isDirectory } from '../system/files';
import type { Keeper } from '../system/keeper';
import { Init } from './init';
import { machineAction } from './init-signals';
import { LAST_SIGNALS, endStrayProcesses, holdsReplacedFiles, takeMachineDown } from './last-steps';
import { loadCheckpoint } from './step-queue';
import { stepsToBoot, type BootStep } from './steps';
import { mountEssentials } from './sysinit';

class MachineInit extends Init {
  protected readonly hasConsole = true;

  async run(): Promise<never> {
    const { action } = await this.serve(LAST_SIGNALS.machine);
    await takeMachineDown(this.workspace.clock, action, this.terminal);
    this.queue.update({
      steps: [{ kind: 'shell' }, ...stepsToBoot(this.runlevelToBoot(true))],
      endingSince: undefined,
    });
    throw new UserError('the machine is still running');
  }

  protected signalled(signal: number): void {
    this.obey(machineAction(signal));
  }

  protected override async runStep(step: BootStep, cancelled: AbortSignal): Promise<BootStep[]> {
    if (this.queue.isEnding) this.reexecIfFilesWereReplaced();
    if (step.kind === 'sweep') await endStrayProcesses(this.workspace);
    return super.runStep(step, cancelled);
  }

  private reexecIfFilesWereReplaced(): void {
    if (this.queue.checkpoint.renewed || !bestEffort(holdsReplacedFiles)) return;
    this.queue.update({ renewed: true });
    // Without the checkpoint, the next process would not know that a shutdown is under way.
    if (loadCheckpoint(this.workspace.root)?.renewed) this.reexec();
  }
}

export function runMachine(workspace: Workspace, terminal: Terminal, keeper: Keeper, words: string[]): Promise<never> {
  mountEssentials(workspace, terminal);
  // The keeper found no console before /dev was mounted. Exit, so that it opens one and starts this process again.
  if (isDirectory(sharedPath(STDOUT)) && exists('/dev/null')) process.exit(0);
  return new MachineInit(workspace, terminal, keeper, { words, command: [] }).run();
}
