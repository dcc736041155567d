/** openrc-run and unitscript as a shebang calls them: the file, then its options and commands. */
import type { Command } from 'commander';
import { servicePath } from '../catalog/service-files';
import { UserError } from '../model/errors';
import type { Format } from '../model/service';
import { MirrorReader } from '../store/mirror/reader';
import { choose } from '../roots/choose';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';
import type { ServiceCall, ServiceOptions } from './service-call';
import { SERVICE_USAGE, serviceAt, withServiceOptions } from './service-command';

export function defineCommand(name: string, usage = SERVICE_USAGE): Command {
  const command = newCommand(name)
    .usage(`FILE [options] ${usage}`)
    .description(`Run a service's commands. It is called through the file's #! line.`);
  return withCommonOptions(withServiceOptions(command));
}

/** `call` is unset when a condition says that there is nothing to do. */
export function parseInterpreterCall(
  name: string,
  format: Format,
  args: string[],
  usage = SERVICE_USAGE,
): { call?: ServiceCall; commands: string[] } {
  const { options, operands } = parse<ServiceOptions>(() => defineCommand(name, usage), args);
  const [path, ...commands] = operands;
  if (path === undefined)
    throw new UserError(
      `it is not for running by itself; begin a service's file with #!${format === 'openrc' ? '/sbin/' : '/usr/bin/env '}${name}`,
    );
  const { root } = choose('shebang', { env: process.env, user: options.user, script: servicePath(path) });
  const { workspace, terminal } = openWorkspace(options, root);
  const file = serviceAt(workspace, path);
  if (!file) throw new UserError(`${path}: no such file`);
  if (commands.length === 0) terminal.print([`Usage: ${file.name} [options] ${usage}`]);
  const state =
    options.ifstarted || options.ifstopped ? new MirrorReader(workspace.root).stateOf(file.name) : undefined;
  const isWrong = (options.ifstarted && state !== 'started') || (options.ifstopped && state !== 'stopped');
  return {
    call: isWrong || commands.length === 0 ? undefined : { workspace, terminal, file, format, options },
    commands,
  };
}
