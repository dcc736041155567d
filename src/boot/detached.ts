/** `unitrc up -d` and `unitrc down`. They return when their steps are done, so they make each change themselves. */
import { withManager, type Manager } from '../app/manager';
import { makeChange } from '../app/project-changes';
import { commandFor } from '../catalog/advice';
import type { Workspace } from '../catalog/workspace';
import type { Terminal } from '../report/terminal';
import { Failures } from './failures';
import { Lifetime } from './lifetime';
import { StepQueue } from './step-queue';
import { DONE, stepsToEnd, stepsToStart, type BootStep, type Enter, type StartGoal } from './steps';

class Detached extends Lifetime {
  private readonly failed: string[] = [];

  constructor(
    private readonly manager: Manager,
    steps: BootStep[],
  ) {
    super(manager.workspace, manager.terminal, new StepQueue({ steps }));
  }

  /** Resolves with the services that failed. */
  async run(): Promise<string[]> {
    await this.runSteps();
    return this.failed;
  }

  protected override async enter({ runlevel, only, stopsNothing, appliesEdits }: Enter): Promise<BootStep[]> {
    this.failed.push(...(await makeChange(this.manager, { runlevel, only, noStop: stopsNothing }, appliesEdits)));
    return [];
  }
}

export function bringUp(workspace: Workspace, terminal: Terminal, goal: StartGoal): Promise<number> {
  return withManager(workspace, terminal, { restarts: true }, async (manager) => {
    const { history, store } = manager.records;
    const after = history.latest()?.id;
    const notUp = await new Detached(manager, [...stepsToStart(goal, workspace.runlevels), DONE]).run();
    if (manager.jobRunner.interrupted) return 1;

    const failures = new Failures();
    failures.note(history.events({ after }));
    // The history has nothing on a service that was left running with an edit that it cannot take.
    failures.add(notUp.filter((name) => store.stateOf(name) === 'started'));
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

export async function bringDown(workspace: Workspace, terminal: Terminal): Promise<number> {
  const stop = (manager: Manager): Promise<string[]> => new Detached(manager, stepsToEnd('poweroff')).run();
  return (await withManager(workspace, terminal, {}, stop)).length > 0 ? 1 : 0;
}
