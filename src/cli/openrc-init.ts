import { runInit } from '../boot/init';
import { UserError } from '../model/errors';
import { versionLine } from '../model/version';
import { Keeper } from '../system/keeper';
import { chooseRoot, systemRoot } from '../system/root';
import { newCommand, openWorkspace, parse } from './command-line';

function operandsOf(args: string[]): string[] {
  const command = () =>
    newCommand('openrc-init')
      .usage('[RUNLEVEL]')
      .description('Be PID 1 of a machine or a container: boot, reap orphans, and shut down in order.')
      .version(versionLine('openrc-init'), '-V, --version', 'show the version')
      .helpOption('-h, --help', 'show this help');
  return parse(command, args).operands;
}

export async function main(args: string[]): Promise<number> {
  const keeper = Keeper.above();
  if (!keeper?.initOf || process.ppid !== 1) {
    operandsOf(args);
    throw new UserError('it runs only as PID 1. To run a folder of services in the foreground, use "unitrc up"');
  }
  // The kernel hands on words that are not meant for us, and a machine's init may refuse none.
  const onMachine = keeper.initOf === 'machine';
  try {
    const { workspace, terminal } = openWorkspace({}, onMachine ? systemRoot() : chooseRoot(process.env));
    const status = await runInit(workspace, terminal, keeper, onMachine ? args : operandsOf(args));
    keeper.say('finish');
    return status;
  } catch (error) {
    // Another try would meet the same mistake.
    if (error instanceof UserError && !onMachine && !keeper.resumed) keeper.say('finish');
    throw error;
  }
}
