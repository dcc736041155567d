import type { Command } from 'commander';
import { ContainerInit } from '../boot/container-init';
import { runMachine } from '../boot/machine-init';
import { splitArguments } from '../boot/steps';
import { UserError } from '../model/errors';
import { versionLine } from '../model/version';
import type { Terminal } from '../report/terminal';
import { Keeper } from '../system/keeper';
import { systemRoot } from '../roots/root';
import { newCommand, openWorkspace, parse } from './command-line';

export function defineCommand(): Command {
  return newCommand('openrc-init')
    .usage('[RUNLEVEL] [[--] COMMAND...]')
    .description(
      'Be PID 1 of a machine or a container: boot, reap orphans, and shut down in order. ' +
        'In a container, run COMMAND once the services are up, and then exit with its status.',
    )
    .version(versionLine('openrc-init'), '-V, --version', 'show the version')
    .helpOption('-h, --help', 'show this help');
}

/** Options count only before the first operand: the rest may be a command's. */
function withoutOptions(args: string[]): string[] {
  const end = args.findIndex((word) => word === '--' || !word.startsWith('-'));
  const options = end < 0 ? args : args.slice(0, end);
  return [...parse(defineCommand, options).operands, ...args.slice(options.length)];
}

async function runInContainer(keeper: Keeper, args: string[]): Promise<number> {
  let jsonTerminal: Terminal | undefined;
  try {
    const { workspace, terminal } = openWorkspace({ isForeground: true });
    if (workspace.config.logsAsJson) jsonTerminal = terminal;
    const split = splitArguments(withoutOptions(args), (word) => workspace.runlevels.exists(word));
    const status = await new ContainerInit(workspace, terminal, keeper, split).run();
    keeper.say('finish');
    return status;
  } catch (error) {
    // Another try would meet the same mistake.
    if (error instanceof UserError && !keeper.resumed) keeper.say('finish');
    if (!jsonTerminal || !(error instanceof UserError)) throw error;
    if (error.message) jsonTerminal.error(error.message);
    return error.exitStatus;
  }
}

export async function main(args: string[]): Promise<number> {
  const keeper = Keeper.above();
  if (!keeper?.initOf || process.ppid !== 1) {
    withoutOptions(args);
    throw new UserError('it runs only as PID 1. To run a folder of services in the foreground, use "unitrc up"');
  }
  // The keeper forwards the signals that count. These copies were sent to a whole group, or to every process.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGTSTP', 'SIGUSR1', 'SIGUSR2'])
    process.on(signal, () => {});
  if (keeper.initOf !== 'machine') return runInContainer(keeper, args);
  const { workspace, terminal } = openWorkspace({}, systemRoot());
  // The kernel passes init the words of its command line that it does not know, so a machine's init accepts any.
  return runMachine(workspace, terminal, keeper, args);
}
