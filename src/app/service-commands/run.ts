/** The commands of one service, as rc-service, openrc-run and unitscript all take them. */
import { readAfterRecovery } from '../recovery';
import type { ServiceFile } from '../../catalog/service-files';
import type { Workspace } from '../../catalog/workspace';
import { isQuery, trace, type Query } from '../../deptree/queries';
import { isYes } from '../../model/yes-no';
import { UserError } from '../../model/errors';
import { StatusReader } from '../../query/status-reader';
import { reportStatus } from '../../report/status';
import { MirrorReader } from '../../store/mirror/reader';
import { stampOf } from '../../system/files';
import type { ServiceCall, ServiceOptions } from './call';

const CHANGES = ['start', 'stop', 'restart', 'condrestart', 'conditionalrestart', 'try-restart', 'pause', 'zap'];

/** After an LSB script's start or stop, these and the changes are further commands. Any other word is an argument. */
const FOLLOWERS = ['status', 'reload', 'force-reload'];

/** A file outside init.d must not report on, or stop, another that runs under its name. */
export function serviceAt({ files, root }: Workspace, path: string): ServiceFile | undefined {
  const file = files.at(path);
  if (!file || files.find(file.name)?.path === file.path) return file;
  const running = new MirrorReader(root).record(file.name).path;
  if ((stampOf(running) ?? file.stamp) === file.stamp) return file;
  throw new UserError(`a service named ${file.name} already runs from ${running}`, 2);
}

export function isInWrongState(workspace: Workspace, name: string, options: ServiceOptions): boolean {
  const { ifcrashed, ifinactive, ifnotstarted, ifstarted, ifstopped } = options;
  if (!(ifcrashed || ifinactive || ifnotstarted || ifstarted || ifstopped)) return false;
  const statuses = new StatusReader(workspace);
  const state = statuses.mirror.stateOf(name);
  return Boolean(
    (ifcrashed && !['crashed', 'unsupervised'].includes(statuses.statusOf(name))) ||
    (ifinactive && state !== 'inactive') ||
    (ifnotstarted && state === 'started') ||
    (ifstarted && state !== 'started') ||
    (ifstopped && state !== 'stopped'),
  );
}

/** Hooks ask for these through the environment. A script's own do not pass on to the services that it calls. */
function withEnvironmentOptions(options: ServiceOptions): ServiceOptions {
  const { env } = process;
  if (env.UNITRC_IN_SCRIPT) return options;
  return {
    ...options,
    debug: options.debug || isYes(env.RC_DEBUG),
    nodeps: options.nodeps || isYes(env.RC_NODEPS),
    dryRun: options.dryRun || isYes(env.IN_DRYRUN),
  };
}

async function answerQuery({ workspace, terminal, file }: ServiceCall, query: Query): Promise<number> {
  const statuses = new StatusReader(workspace);
  const tree = statuses.treeOf(await statuses.services());
  const names = trace(tree, statuses.plannerInput(), [file.name], [query]).filter((name) => name !== file.name);
  terminal.print([names.join(' ')]);
  return 0;
}

/** Undefined when the file must be asked. */
async function quickStatus({ workspace, terminal, file }: ServiceCall): Promise<number | undefined> {
  const statuses = await readAfterRecovery(workspace);
  const outline = statuses.publishedOutline(file);
  const isPlain =
    outline &&
    !outline.ownStatus &&
    (outline.format === 'unitscript' || (outline.format === 'openrc' && !outline.problem));
  return isPlain ? reportStatus(terminal, statuses.statusOf(file.name)) : undefined;
}

/** A change that fails ends the list; any other command's failure only sets the status. */
export async function runServiceCommands(given: ServiceCall, commands: string[]): Promise<number> {
  const call = { ...given, options: withEnvironmentOptions(given.options) };
  let status = 0;
  for (const [index, command] of commands.entries()) {
    let result: number | undefined;
    if (isQuery(command)) result = await answerQuery(call, command);
    else if (command === 'status' && !call.options.debug) result = await quickStatus(call);
    if (result === undefined) {
      const { runOwnCommand, isPlainProgram, formatOfFile } = await import('./own');
      const format = formatOfFile(call);
      const [next] = commands.slice(index + 1);
      // `postgresql stop 15` is for one cluster, and only the script knows which daemon that is.
      const hasArguments =
        format === 'lsb' && next !== undefined && !CHANGES.includes(next) && !FOLLOWERS.includes(next);
      if (CHANGES.includes(command) && !hasArguments && !isPlainProgram(call, format)) {
        result = await (await import('./change')).runChange(call, format, command);
        if (result !== 0) return result;
      } else if (format === 'lsb' || format === 'unknown') {
        // The words after its command are its arguments.
        return runOwnCommand(call, format, command, commands.slice(index + 1));
      } else {
        result = await runOwnCommand(call, format, command, []);
      }
    }
    status = result || status;
  }
  return status;
}

/**
 * For the name that stands for all the copies of a service. A start, stop or restart is one request for all of them. Any
 * other command runs for each, and the first failure counts.
 */
export async function runForCopies(name: string, calls: ServiceCall[], commands: string[]): Promise<number> {
  const [first] = calls;
  if (!first) return 0;
  const call = { ...first, options: withEnvironmentOptions(first.options) };
  const copies = calls.map(({ file }) => file.name);
  let status = 0;
  for (const command of commands) {
    if ((command === 'start' || command === 'stop' || command === 'restart') && !call.options.dryRun) {
      if (!(await (await import('./change')).changeCopies(call, name, copies, command))) return 1;
    } else {
      for (const each of calls) {
        const result = await runServiceCommands(each, [command]);
        status ||= result;
      }
    }
  }
  return status;
}
