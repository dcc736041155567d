import type { Command } from 'commander';
import type { ServiceOptions } from '../app/service-commands/call';
import { isInWrongState, runForCopies, runServiceCommands, serviceAt } from '../app/service-commands/run';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { UserError } from '../model/errors';
import { printable } from '../report/colour';
import { MirrorReader } from '../store/mirror/reader';
import { stampOf } from '../system/files';
import {
  SERVICE_USAGE,
  newCommand,
  openWorkspace,
  parse,
  withCommonOptions,
  withServiceOptions,
  type CommonOptions,
  type Opened,
} from './command-line';

interface Options extends ServiceOptions {
  exists?: boolean;
  resolve?: boolean;
  list?: boolean;
  statusAll?: boolean;
  fullRestart?: boolean;
  ifexists?: boolean;
  /** No flag: the exit status when a condition says not to act. A script's own conditions fail. */
  idleStatus?: number;
}

/** A running service is found even if its file is elsewhere or gone, so that it can be stopped. */
function locate(workspace: Workspace, name: string): ServiceFile | undefined {
  const { files, root } = workspace;
  if (name.startsWith('/')) return serviceAt(workspace, name);
  const listed = files.find(name);
  if (listed || name.includes('/')) return listed;
  const { state, path } = new MirrorReader(root).record(name);
  return state === 'stopped' ? undefined : { name, path, stamp: stampOf(path) ?? '' };
}

export function defineCommand(): Command {
  const command = newCommand('rc-service')
    .usage(`[options] SERVICE ${SERVICE_USAGE}`)
    .description('Find a service, and run its commands.')
    .option('-e, --exists', 'only tell whether the service exists')
    .option('-r, --resolve', "print the service's path")
    .option('-l, --list', 'list the services')
    .option('--status-all', 'list the services, and whether each runs')
    .option('--full-restart', 'the same as the command restart')
    .option('-i, --ifexists', 'succeed if the service does not exist')
    .option('-c, --ifcrashed', 'act only if the service has crashed')
    .option('-I, --ifinactive', 'act only if the service is inactive')
    .option('-N, --ifnotstarted', 'act only if the service is not started');
  return withCommonOptions(withServiceOptions(command));
}

/** OpenRC hands what follows `NAME --` to the script, which reads options too. openresolv says `NAME -- -Ds restart`. */
function parseCall(args: string[]): { options: Options & CommonOptions; operands: string[] } {
  const end = args.indexOf('--');
  const own = end < 0 ? undefined : parse<Options>(defineCommand, args.slice(0, end));
  if (own?.operands.length !== 1) return parse<Options>(defineCommand, args);
  const { options, operands } = parse<Options>(defineCommand, args.toSpliced(end, 1));
  const asksScript = options.ifstarted !== own.options.ifstarted || options.ifstopped !== own.options.ifstopped;
  return { options: { ...options, idleStatus: Number(asksScript) }, operands };
}

export function main(args: string[]): number | Promise<number> {
  const { options, operands } = parseCall(args);
  const { workspace, terminal } = openWorkspace(options);
  if (options.list) {
    terminal.print(workspace.files.list().map(({ name }) => printable(name)));
    return 0;
  }
  if (options.statusAll)
    return import('./status-all').then(({ printAllStatuses }) => printAllStatuses(workspace, terminal));
  return callService({ workspace, terminal }, options, operands);
}

/** For `openrc --service` too. The operands are the service, and then its commands. */
export function callService(
  { workspace, terminal }: Opened,
  options: Options,
  operands: string[],
): number | Promise<number> {
  const [name, ...commands] = operands;
  if (options.fullRestart) commands.push('restart');
  if (name === undefined) throw new UserError('you need to specify a service');
  const copies = workspace.files.copiesOf(name);
  const file = copies[0] ?? locate(workspace, name);
  if (!file) workspace.files.requireReadable();
  if (options.resolve && file) terminal.print([file.path]);
  if (options.exists || options.resolve) return file ? 0 : 1;
  if (!file && options.ifexists) return 0;
  if (!file) throw new UserError(`service \`${name}' does not exist`);
  if (copies.length > 0 && commands.length > 0) {
    const chosen = copies.filter((copy) => !isInWrongState(workspace, copy.name, options));
    const calls = chosen.map((copy) => ({ workspace, terminal, file: copy, options }));
    return runForCopies(name, calls, commands);
  }
  if (isInWrongState(workspace, file.name, options)) return options.idleStatus ?? 0;
  if (commands.length > 0) return runServiceCommands({ workspace, terminal, file, options }, commands);
  terminal.print([`Usage: ${file.name} [options] ${SERVICE_USAGE}`]);
  return 1;
}
