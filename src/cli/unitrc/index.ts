import { asUserError, newCommand, withCommonOptions } from '../command-line';
import { init } from './init';
import { install, uninstall } from './install';
import { logs } from './logs';
import { reexec } from './reexec';
import type { Subcommand } from './subcommand';
import { up } from './up';

/** In the order of the help. */
const SUBCOMMANDS: Subcommand[] = [logs, up, reexec, init, install, uninstall];

export async function main(args: string[]): Promise<number> {
  const program = withCommonOptions(newCommand('unitrc').description('All that OpenRC has no command for.'));
  let status = 0;
  for (const { define, run } of SUBCOMMANDS) {
    const command = define(program);
    command.action(async () => void (status = await run(command.args, command.optsWithGlobals())));
  }
  await program.parseAsync(args, { from: 'user' }).catch((error: unknown) => {
    throw asUserError(error);
  });
  return status;
}
