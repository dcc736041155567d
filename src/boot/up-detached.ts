/** `unitrc up -d`: starts the services and leaves them running. */
import { withManager } from '../app/manager';
import { changeRunlevel } from '../app/runlevel';
import { commandFor } from '../catalog/advice';
import type { Workspace } from '../catalog/workspace';
import type { Terminal } from '../report/terminal';
import { Failures } from './failures';
import { stepsToStart, type StartGoal } from './steps';

export function startDetached(workspace: Workspace, terminal: Terminal, goal: StartGoal): Promise<number> {
  return withManager(workspace, terminal, {}, async (manager) => {
    const { history, store } = manager.records;
    const after = history.latest()?.id;
    const steps = stepsToStart(goal, (stage) => workspace.runlevels.membersOf(stage).length > 0);
    for (const { runlevel, stopsNothing, only } of steps)
      await changeRunlevel(manager, { runlevel, noStop: stopsNothing, only });
    if (manager.executor.interrupted) return 1;

    const failures = new Failures();
    failures.note(history.events({ after }));
    const failed = failures.describe(workspace.root, store);
    const unitrc = (...words: string[]): string => `"${commandFor(workspace.root, 'unitrc', ...words)}"`;
    if (failed) terminal.error(`${failed}. ${unitrc('why', 'NAME')} tells why, and ${unitrc('down')} stops the rest`);
    else
      terminal.info(
        `The services are up; ${unitrc('logs', '-f')} shows their output, and ${unitrc('down')} stops them`,
      );
    return failed ? 1 : 0;
  });
}
