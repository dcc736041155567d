import { Option, type Command } from 'commander';
import { WTMP, recordShutdown } from '../boot/logins';
import { VERBS, askInit, type Request } from '../boot/requests';
import { describeDelay, describeShutdown, parseShutdownTime, type Shutdown } from '../boot/shutdown-scheduler';
import { commandFor } from '../catalog/advice';
import { UserError } from '../model/errors';
import type { Terminal } from '../report/terminal';
import { requireOwnership } from '../store/ownership';
import { systemClock } from '../system/clock';
import { exists } from '../system/files';
import { chooseRoot } from '../roots/choose';
import type { Root } from '../roots/root';
import { ownUid } from '../system/users';
import { newCommand, parse, terminalFor, withCommonOptions } from './command-line';

const ACTIONS = [...VERBS, 'writeOnly'] as const;
type Options = Partial<Record<(typeof ACTIONS)[number] | 'k' | 'dryRun', boolean>> & { write: boolean };

/** Under RC_ROOT it is that root's init or none: a project's script must not take the machine down. */
export function rootOfInit(isUsers: boolean): Root {
  const root = isUsers ? undefined : chooseRoot(process.env);
  if (!root || root.kind === 'user')
    throw new UserError('a user\'s services have no init; "openrc --user shutdown" stops them');
  if (root.kind === 'project' && !exists(`${root.secret}/init.sock`))
    throw new UserError(
      `no init runs the services of RC_ROOT (${root.home}); "${commandFor(root, 'openrc', 'shutdown')}" stops them`,
    );
  if (root.kind === 'system' && ownUid() !== 0) throw new UserError('you must be root');
  requireOwnership(root);
  return root;
}

export async function sendRequest(root: Root, request: Request, terminal: Terminal): Promise<void> {
  const { delayMs } = request;
  // Init may get to its last signals before this process has read the answer.
  if (delayMs === 0) for (const signal of ['SIGTERM', 'SIGHUP']) process.on(signal, () => {});
  await askInit(root, systemClock, request);
  if (delayMs > 0)
    terminal.info(
      `${describeShutdown(request as Shutdown)}; "${commandFor(root, 'openrc-shutdown', '--cancel')}" calls it off`,
    );
}

export function defineCommand(): Command {
  const command = newCommand('openrc-shutdown')
    .usage('[options] -H|-p|-r|-K|-s TIME [MESSAGE...]\n       openrc-shutdown [options] -c|-R|-w')
    .description('Ask openrc-init to take the system down. TIME is now, +MINUTES or HH:MM.')
    .option('-H, --halt', 'halt')
    .option('-p, --poweroff', 'power off')
    .option('-r, --reboot', 'reboot')
    .option('-K, --kexec', 'reboot into the kernel that kexec has loaded')
    .addOption(new Option('-k').hideHelp().implies({ kexec: true }))
    .option('-s, --single', 'go to single-user mode')
    .option('-c, --cancel', 'cancel a shutdown that waits for its time')
    .option('-R, --reexec', 'have init execute itself anew, after an upgrade')
    .option('-w, --write-only', 'only write a shutdown record to wtmp')
    .option('-d, --no-write', 'write no record to wtmp')
    .option('-D, --dry-run', 'only say what would be done');
  return withCommonOptions(command);
}

export async function main(args: string[]): Promise<number> {
  const { options, operands } = parse<Options>(defineCommand, args);
  const terminal = terminalFor(options);
  const [verb, another] = ACTIONS.filter((action) => options[action]);
  if (verb === undefined || another !== undefined)
    throw new UserError(
      'give one of --halt, --poweroff, --reboot, --kexec, --single, --cancel, --reexec and --write-only',
    );
  const root = rootOfInit(Boolean(options.user));

  if (verb === 'writeOnly') {
    if (options.dryRun) terminal.info(`Would write a shutdown record to ${WTMP}`);
    else if (options.write && root.kind === 'system') recordShutdown(systemClock.wall());
    return 0;
  }
  const time = verb === 'cancel' || verb === 'reexec' ? 'now' : operands.shift();
  if (time === undefined) throw new UserError(`say when, as in "openrc-shutdown --${verb} now"`);
  const delayMs = parseShutdownTime(time, systemClock.wall());
  const request: Request = { verb, delayMs, isRecorded: options.write !== false, message: operands.join(' ') };
  if (options.dryRun) {
    terminal.info(`Would send ${verb} to init${delayMs > 0 ? ` ${describeDelay(delayMs)}` : ''}`);
    return 0;
  }
  await sendRequest(root, request, terminal);
  return 0;
}
