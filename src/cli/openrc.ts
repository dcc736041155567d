import type { Command } from 'commander';
import { dropUselessSupervisor } from '../app/going-down';
import { withManager, type Manager } from '../app/manager';
import { makeChange } from '../app/project-changes';
import { RunlevelChange, type RunlevelRequest } from '../app/runlevel';
import { keepRunlevelLog } from '../app/runlevel-log';
import { isBootingMachine, enterWithRepairs } from '../boot/rescue-shell';
import { beginSysinit } from '../boot/sysinit';
import { TRY_AGAIN, saveExitStatus } from '../boot/under-init';
import type { Workspace } from '../catalog/workspace';
import { UserError, isPassing, messageOf } from '../model/errors';
import { mayRunAsItIs } from '../model/service';
import type { Terminal } from '../report/terminal';
import { openStore } from '../store/open-store';
import { isOfNewerRelease } from '../store/upgrade';
import { bestEffort, readOptional, removeFile, replaceFile } from '../system/files';
import { breakLocks } from '../system/shared-locks';
import { ownUid } from '../system/users';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';
import { callService } from './rc-service';

interface Options {
  stop: boolean;
  override?: string;
  service?: string;
  sys?: boolean;
  dryRun?: boolean;
}

const STAGES = ['sysinit', 'boot', 'single', 'shutdown', 'reboot'];
const overrideFile = ({ root }: Workspace): string => `${root.run}/krunlevel`;

function override(workspace: Workspace, terminal: Terminal, runlevel: string): number {
  if (!workspace.runlevels.exists(runlevel)) throw new UserError(`runlevel \`${runlevel}' does not exist`);
  openStore(workspace.root, terminal.warn).close();
  replaceFile(overrideFile(workspace), runlevel);
  terminal.info(`Overriding next runlevel to ${runlevel}`);
  return 0;
}

/** A file with a mistake may hide services or their needs, so a plan that rests on one is no answer. */
function showDryRun(manager: Manager, request: RunlevelRequest): number {
  const { terminal, services } = manager;
  const plan = new RunlevelChange(manager, request).preview();
  for (const [action, names] of Object.entries(plan))
    if (names.length > 0) terminal.info(`${action}: ${names.join(' ')}`);
  const broken = plan.start.flatMap((name) => services.get(name) ?? []).filter((service) => !mayRunAsItIs(service));
  for (const problem of new Set(broken.flatMap(({ problem }) => problem ?? []))) terminal.error(problem);
  return broken.length > 0 ? 1 : 0;
}

export function defineCommand(): Command {
  const command = newCommand('openrc')
    .usage('[options] [RUNLEVEL]')
    .description('Stop and start services so as to enter a runlevel, or to bring the present one up to date.')
    .option('-n, --no-stop', 'stop nothing')
    .option('-o, --override <RUNLEVEL>', 'have the next change go to this runlevel instead')
    .option('-s, --service <SERVICE>', 'run commands of one service, as rc-service does')
    .option('-S, --sys', 'print the kind of system, if it is a special one')
    .option('-Z, --dry-run', 'show what would be stopped and started');
  return withCommonOptions(command);
}

export async function main(args: string[]): Promise<number> {
  try {
    return await run(args);
  } catch (error) {
    if (process.env.UNITRC_UNDER_INIT === undefined || !isPassing(error)) throw error;
    throw new UserError(messageOf(error), TRY_AGAIN);
  }
}

async function run(args: string[]): Promise<number> {
  const { options, operands } = parse<Options>(defineCommand, args);
  const { workspace, terminal } = openWorkspace(options);
  const isUnderInit = process.env.UNITRC_UNDER_INIT !== undefined;
  if (isUnderInit) saveExitStatus(workspace.root);
  if (isUnderInit && process.env.UNITRC_UNDER_INIT !== 'console') terminal.stopWaitingForRoom();
  if (options.sys) {
    if (workspace.config.system) terminal.print([workspace.config.system]);
    return 0;
  }
  if (options.override !== undefined && options.dryRun) throw new UserError('give --override or --dry-run, not both');
  if (options.override !== undefined) return override(workspace, terminal, options.override);
  if (options.service !== undefined)
    return callService({ workspace, terminal }, options, [options.service, ...operands]);

  const [asked, ...named] = operands;
  // `unitrc up NAME...` names the services to start, and later those to stop.
  const only = isUnderInit && named.length > 0 ? named : undefined;
  const goesDown = asked === 'shutdown' || asked === 'reboot';
  const changesMachine = workspace.root.kind === 'system' && ownUid() === 0 && !options.dryRun;
  if (goesDown) workspace.leniency.passOverErrors(terminal.warn);
  if (asked !== undefined && asked !== 'reboot' && !workspace.runlevels.exists(asked)) {
    terminal.error(`${asked}: not a valid runlevel`);
    return 1;
  }
  if (asked === 'sysinit' && changesMachine) {
    const softlevel = beginSysinit(workspace, terminal);
    // openrc-init reads the kernel's command line itself; an inittab just says `openrc default`.
    if (softlevel !== undefined && !isUnderInit) {
      if (workspace.runlevels.exists(softlevel)) override(workspace, terminal, softlevel);
      else terminal.warn(`softlevel=${softlevel}: there is no such runlevel`);
    }
  }
  if (options.dryRun) workspace.files.requireReadable();
  const takesMachineDown = goesDown && changesMachine;
  const isStoreNewer = takesMachineDown && bestEffort(() => isOfNewerRelease(workspace.root)) === true;
  if (takesMachineDown) breakLocks();
  const appliesEdits = process.env.UNITRC_APPLIES_EDITS !== undefined;
  const enter = (): Promise<number> =>
    withManager(workspace, terminal, { restarts: appliesEdits, changesRunlevel: true }, async (manager) => {
      const overriding =
        asked === undefined || STAGES.includes(asked) ? undefined : readOptional(overrideFile(workspace))?.trim();
      const runlevel = asked === 'reboot' ? 'shutdown' : overriding || (asked ?? manager.runlevel);
      const request = { runlevel, noStop: options.stop === false, rebooting: asked === 'reboot', only };
      if (options.dryRun) return showDryRun(manager, request);
      if (overriding) removeFile(overrideFile(workspace));
      if (takesMachineDown) await dropUselessSupervisor(manager, isStoreNewer);
      const closeLog = keepRunlevelLog(workspace, terminal, runlevel);
      await makeChange(manager, request, appliesEdits).finally(closeLog);
      // As in OpenRC, a service that fails is no failure of the change: init must go on.
      return Number(manager.jobRunner.interrupted);
    });
  if (isUnderInit || !changesMachine || (asked !== 'sysinit' && asked !== 'boot')) return enter();
  return isBootingMachine(workspace) ? enterWithRepairs(workspace, terminal, asked, enter) : enter();
}
