/** The reload of a unitscript. Like a script's own commands, it takes no lock. */
import type { Workspace } from '../catalog/workspace';
import { UserError, messageOf } from '../model/errors';
import type { Service } from '../model/service';
import { SharedSandbox } from '../process/shared-sandbox';
import { isWaiting } from '../query/activation';
import { mainProcessOf } from '../query/status';
import { StatusReader } from '../query/status-reader';
import type { Terminal } from '../report/terminal';
import { runHooks } from '../runners/unit/hooks';
import { UnitLaunches } from '../runners/unit/launch';
import { withCgroupFilters } from '../runners/unit/sandbox';
import { MirrorReader } from '../store/mirror/reader';
import { requireOwnership } from '../store/ownership';
import { outliveTerminal } from '../system/hang-up';
import { signalProcess } from '../system/process-handle';
import { spawn } from '../system/spawn';
import { exportedTo } from './script-commands';

export async function reloadUnit(workspace: Workspace, terminal: Terminal, service: Service): Promise<number> {
  const { name, unit } = service;
  if (!unit || (unit.reloadSignal ?? unit.reloadCommand) === undefined)
    throw new UserError(`${name} has no "reload signal" or "reload command"`);
  requireOwnership(workspace.root);
  const mirror = new MirrorReader(workspace.root);
  const main = mainProcessOf(mirror.glance(name));
  const notRunning = new UserError(`${name}: cannot 'reload' as it is not running`);
  if (isWaiting(mirror.record(name)))
    return (terminal.info(`${name} has no process just now, so there is nothing to reload`), 0);
  if (unit.reloadSignal !== undefined) {
    if (!main || !signalProcess(main, unit.reloadSignal)) throw notRunning;
  } else {
    if (!main && new StatusReader(workspace).statusOf(name) !== 'started') throw notRunning;
    outliveTerminal();
    const sandbox = new SharedSandbox(workspace.root, name);
    try {
      const context = withCgroupFilters({
        workspace,
        service,
        unit,
        runlevel: workspace.runlevelOr(mirror.runlevel),
        inherited: await exportedTo(workspace, terminal, name),
        run: async (launch) => (await spawn(sandbox.join({ ...launch, ignoresSighup: true }))).exited(),
        warn: (message) => terminal.warn(`${name}: ${message}`),
      });
      await runHooks(await UnitLaunches.prepare(context), 'reload command', main);
    } catch (error) {
      throw error instanceof UserError ? new UserError(`${name}: ${messageOf(error)}`) : error;
    }
  }
  terminal.info(`Reloading ${name} ... [ ok ]`);
  return 0;
}
