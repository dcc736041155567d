/** `unitrc up -d` and `unitrc down`. They wait for nothing, so they make each change of runlevel themselves. */
import { withManager } from '../app/manager';
import { makeChange } from '../app/project-changes';
import { startWithin } from '../app/start-limit';
import { commandFor } from '../catalog/advice';
import type { Workspace } from '../catalog/workspace';
import type { Terminal } from '../report/terminal';
import { Failures } from './failures';
import { stepsToStart, type UpGoal } from './steps';

export function bringUp(workspace: Workspace, terminal: Terminal, goal: UpGoal): Promise<number> {
  return withManager(workspace, terminal, { restarts: true }, async (manager) => {
    const { history, store } = manager.records;
    const after = history.latest()?.id;
    const notUp: string[] = [];
    await startWithin(manager, goal.timeoutMs, async () => {
      for (const { runlevel, only, stopsNothing, appliesEdits } of stepsToStart(goal, workspace.runlevels))
        notUp.push(...(await makeChange(manager, { runlevel, only, noStop: stopsNothing }, appliesEdits)));
    });
    if (manager.jobRunner.interrupted) return 1;

    const failures = new Failures();
    failures.note(history.events({ after }));
    // The history has nothing on a service that was left running with an edit that it cannot take.
    const leftRunning = notUp.filter((name) => store.stateOf(name) === 'started');
    const failed = failures.describe(workspace.root, store, leftRunning);
    const unitrc = (...words: string[]): string => `"${commandFor(workspace.root, 'unitrc', ...words)}"`;
    if (failed) terminal.error(`${failed}. ${unitrc('why', 'NAME')} tells why, and ${unitrc('down')} stops the rest`);
    else
      terminal.info(
        `The services are up; ${unitrc('logs', '-f')} shows their output, and ${unitrc('down')} stops them`,
      );
    return failed ? 1 : 0;
  });
}

export async function bringDown(workspace: Workspace, terminal: Terminal): Promise<number> {
  const failed = await withManager(workspace, terminal, {}, (manager) => makeChange(manager, { runlevel: 'shutdown' }));
  return failed.length > 0 ? 1 : 0;
}
