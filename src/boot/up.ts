/** `unitrc up`: a project's or a user's services, for as long as this process is in the foreground. */
import { openSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { explained } from '../system/files';
import { native } from '../system/native';
import { Children } from './children';
import { enter } from './entering';
import { Foreground } from './foreground';
import { StepQueue } from './step-queue';
import { stepsToBoot, stepsToEnd, type BootStep } from './steps';

/** Two would each stop the other's services. The lock goes with this process. */
function claim({ root }: Workspace): void {
  const path = `${root.secret}/up.lock`;
  const lock = explained(path, () => openSync(path, 'a', 0o600));
  if (native.lock(lock, 0) < 0) throw new UserError(`another \`unitrc up' is running the services of ${root.home}`);
}

export async function runInForeground(workspace: Workspace, terminal: Terminal, runlevel: string): Promise<number> {
  // Few projects have anything in sysinit or boot, and each would cost a process.
  const isNeeded = (step: BootStep): boolean =>
    step.kind === 'enter' && (!step.stopsNothing || workspace.runlevels.membersOf(step.runlevel).length > 0);
  const queue = new StepQueue({ steps: stepsToBoot(runlevel).filter(isNeeded) });
  const foreground = new Foreground(workspace, terminal, queue);
  try {
    claim(workspace);
    process.on('SIGINT', () => foreground.interrupted());
    for (const signal of ['SIGTERM', 'SIGHUP']) process.on(signal, () => queue.replace(stepsToEnd('poweroff')));
    // It would open Node's debugger.
    process.on('SIGUSR1', () => {});
    const children = new Children(workspace, queue, 'shared', terminal.voice);
    const afterFailure = (): BootStep[] => (queue.replace(stepsToEnd('poweroff', 1)), []);
    const { status } = await queue.run(
      async (step, cancelled) => {
        const next =
          step.kind === 'enter' ? await enter(step, cancelled, { workspace, terminal, children, afterFailure }) : [];
        await foreground.checkCritical();
        return next;
      },
      () => terminal.info(`Runlevel ${runlevel} is up; Ctrl-C stops it`),
    );
    return status;
  } finally {
    foreground.close();
  }
}
