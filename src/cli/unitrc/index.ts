import type { Command } from 'commander';
import { asUserError, newCommand, withCommonOptions } from '../command-line';
import { analyze } from './analyze';
import { apply } from './apply';
import { restart, start, stop } from './change';
import { convert } from './convert';
import { down } from './down';
import { graph } from './graph';
import { history } from './history';
import { init } from './init';
import { install, uninstall } from './install';
import { lint } from './lint';
import { logs } from './logs';
import { mask, unmask } from './mask';
import { reexec } from './reexec';
import { reload } from './reload';
import { status } from './status';
import type { Subcommand } from './subcommand';
import { up } from './up';
import { wait } from './wait';
import { why } from './why';

/** In the order of the help. All are loaded for each, so one that needs the engine or YAML imports it when it runs. */
const SUBCOMMANDS: Subcommand[] = [
  up,
  down,
  start,
  stop,
  restart,
  reload,
  status,
  why,
  logs,
  history,
  graph,
  analyze,
  lint,
  convert,
  apply,
  wait,
  mask,
  unmask,
  reexec,
  init,
  install,
  uninstall,
];

/** `finished` gets the exit status of the subcommand that was run. */
export function defineCommand(finished: (status: number) => void = () => {}): Command {
  const program = withCommonOptions(
    newCommand('unitrc').description("Run a project's services, and look into any service."),
  );
  program.option('--system', "act on the machine's services, even inside a project");
  for (const { define, run } of SUBCOMMANDS) {
    const command = define(program);
    command.action(async () => finished(await run(command.args, command.optsWithGlobals())));
  }
  return program;
}

export async function main(args: string[]): Promise<number> {
  let exitStatus = 0;
  const program = defineCommand((status) => {
    exitStatus = status;
  });
  await program.parseAsync(args, { from: 'user' }).catch((error: unknown) => {
    throw asUserError(error);
  });
  return exitStatus;
}
