/** openrc-run and unitscript as a shebang calls them: the file, then its options and commands. */
import type { Command } from 'commander';
import { readAfterRecovery } from '../app/recovery';
import type { ServiceCall, ServiceOptions } from '../app/service-commands/call';
import { isInWrongState, runServiceCommands, serviceAt } from '../app/service-commands/run';
import { servicePath } from '../catalog/service-files';
import { UserError } from '../model/errors';
import { mainProcessOf } from '../query/status';
import { choose } from '../roots/choose';
import { SERVICE_USAGE, newCommand, openWorkspace, parse, withCommonOptions, withServiceOptions } from './command-line';

const STATUS = { running: 0, notRunning: 1, error: 2 };

/** The unitscript manual's statuses, where rc-service gives OpenRC's. */
async function status(call: ServiceCall): Promise<number> {
  const { workspace, terminal, file } = call;
  const statuses = await readAfterRecovery(workspace);
  const state = statuses.statusOf(file.name);
  if (state === 'started' || state === 'unsupervised') {
    const pid = mainProcessOf(statuses.mirror.glance(file.name))?.pid;
    terminal.print([`${file.name} is running${pid === undefined ? '' : ` with pid ${pid}`}`]);
    return STATUS.running;
  }
  const known = statuses.publishedOutline(file);
  const { problem } =
    known && !known.problem ? known : await (await import('../app/service-commands/own')).readNamed(call);
  if (problem) throw new UserError(problem, STATUS.error);
  terminal.print([`${file.name} is not running${state === 'stopped' ? '' : ` (${state})`}`]);
  return STATUS.notRunning;
}

async function runUnitscript(call: ServiceCall, commands: string[]): Promise<number> {
  for (const command of commands) {
    const result = await (command === 'status' ? status(call) : runServiceCommands(call, [command]));
    if (result !== 0) return result;
  }
  return 0;
}

/** `idleStatus` is for a call that has nothing to do. */
const INTERPRETERS = {
  'openrc-run': { format: 'openrc', shebang: '/sbin/', usage: SERVICE_USAGE, run: runServiceCommands, idleStatus: 1 },
  unitscript: {
    format: 'unitscript',
    shebang: '/usr/bin/env ',
    usage: 'start | stop | restart | status | check | zap | reload | describe',
    run: runUnitscript,
    idleStatus: STATUS.error,
  },
} as const;

export function defineCommand(name: string, usage = SERVICE_USAGE): Command {
  const command = newCommand(name)
    .usage(`FILE [options] ${usage}`)
    .description(`Run a service's commands. It is called through the file's #! line.`);
  withServiceOptions(command).option('-l, --lockfd <FD>', "the caller's lock on the service, which is held to the end");
  return withCommonOptions(command);
}

export function main(args: string[], name: string): number | Promise<number> {
  const { format, shebang, usage, run, idleStatus } = INTERPRETERS[name as keyof typeof INTERPRETERS];
  const { options, operands } = parse<ServiceOptions>(() => defineCommand(name, usage), args);
  const [path, ...commands] = operands;
  if (path === undefined)
    throw new UserError(`it is not for running by itself; begin a service's file with #!${shebang}${name}`);
  if (options.lockfd !== undefined && !/^\d+$/.test(options.lockfd))
    throw new UserError(`--lockfd: \`${options.lockfd}' is not the number of a descriptor`);
  const { root } = choose('shebang', { env: process.env, user: options.user, script: servicePath(path) });
  const { workspace, terminal } = openWorkspace(options, root);
  const file = serviceAt(workspace, path);
  if (!file) throw new UserError(`${path}: no such file`);
  if (commands.length === 0) terminal.print([`Usage: ${file.name} [options] ${usage}`]);
  if (commands.length === 0 || isInWrongState(workspace, file.name, options)) return idleStatus;
  return run({ workspace, terminal, file, format, options }, commands);
}
