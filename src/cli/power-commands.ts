/** reboot, poweroff, halt and shutdown, with the options that sysvinit, systemd and busybox have taught. */
import { Option, type Command } from 'commander';
import { broadcast, recordShutdown } from '../boot/logins';
import { askOtherInit, otherInit } from '../boot/other-init';
import type { Request } from '../boot/requests';
import { describeShutdown, parseShutdownTime, type Shutdown } from '../boot/shutdown-scheduler';
import { UserError } from '../model/errors';
import { versionLine } from '../model/version';
import { systemClock } from '../system/clock';
import { bestEffort } from '../system/files';
import { reboot, type PowerAction } from '../system/machine';
import type { Root } from '../roots/root';
import { newCommand, parse, terminalFor } from './command-line';
import { rootOfInit, sendRequest } from './openrc-shutdown';

type Flags<Name extends string> = Record<Name, boolean>;

/** -h is an option of their own. */
function powerCommand(name: string, usage: string, description: string): Command {
  return newCommand(name)
    .usage(usage)
    .description(description)
    .version(versionLine(name), '-V, --version', 'show the version')
    .helpOption('--help', 'show this help')
    .addOption(new Option('--no-wall').hideHelp());
}

async function send(root: Root, request: Request): Promise<number> {
  const init = root.kind === 'system' ? otherInit() : undefined;
  if (init) return askOtherInit(init, request);
  await sendRequest(root, request, terminalFor({}));
  return 0;
}

function haltCommand(name: PowerAction): Command {
  return (
    powerCommand(name, '[options]', 'Stop the services and take the system down, now.')
      .option('-p, --poweroff', 'power off instead of halting')
      .option('-k, --kexec', 'reboot into the kernel that kexec has loaded')
      .option('-f, --force', 'go down at once, without init and without stopping anything')
      .option('-n, --no-sync', 'with --force, do not write cached data to the disks first')
      .option('-w, --wtmp-only', 'only write a shutdown record to wtmp')
      .option('-d, --no-wtmp', 'write no record to wtmp')
      // Scripts pass these to have interfaces and disks shut down, which the kernel does unasked.
      .addOption(new Option('-i').hideHelp())
      .addOption(new Option('-h').hideHelp())
  );
}

function halt(args: string[], name: PowerAction): number | Promise<number> {
  type Options = Flags<'poweroff' | 'kexec' | 'force' | 'sync' | 'wtmpOnly' | 'wtmp'>;
  const { options, operands } = parse<Options>(() => haltCommand(name), args);
  const stray = operands.find((word) => word !== 'now');
  if (stray !== undefined) throw new UserError(`\`${stray}' is not an option; for a later time, use shutdown`);
  let verb = name;
  if (name === 'halt' && options.poweroff) verb = 'poweroff';
  if (name === 'reboot' && options.kexec) verb = 'kexec';
  const isRecorded = options.wtmp !== false;
  const root = rootOfInit(false);
  if (!options.force && !options.wtmpOnly) return send(root, { verb, delayMs: 0, isRecorded, message: '' });

  if (root.kind !== 'system') throw new UserError('--force and --wtmp-only act on the machine, and RC_ROOT is set');
  const record = (): void => void (isRecorded && recordShutdown(systemClock.wall()));
  if (options.wtmpOnly) {
    record();
  } else {
    // The disk may be read-only by now.
    bestEffort(record);
    reboot(verb, options.sync !== false);
  }
  return 0;
}

function shutdownCommand(): Command {
  return (
    powerCommand(
      'shutdown',
      '[options] [TIME [MESSAGE...]]\n       shutdown -c [MESSAGE...]',
      'Take the system down. TIME is now, +MINUTES or HH:MM, and +1 by default.',
    )
      .option('-P, --poweroff', 'power off; this is the default')
      .option('-h', 'power off, unless --halt is given')
      .option('-H, --halt', 'halt')
      .option('-r, --reboot', 'reboot')
      .option('-k', 'only warn those who are logged in')
      .option('-c, --cancel', 'cancel a shutdown that waits for its time')
      // An inittab passes these to sysvinit's, for its pause before SIGKILL and for the next boot's fsck.
      .addOption(new Option('-t <SECONDS>').hideHelp())
      .addOption(new Option('-f').hideHelp())
  );
}

function shutdown(args: string[]): number | Promise<number> {
  type Options = Flags<'poweroff' | 'h' | 'halt' | 'reboot' | 'k' | 'cancel'>;
  const { options, operands } = parse<Options>(shutdownCommand, args);
  const [verb = 'poweroff', another] = (['halt', 'poweroff', 'reboot', 'cancel'] as const).filter(
    (each) => options[each],
  );
  if (another || (options.h && verb === 'reboot')) throw new UserError('give only one of -P, -H, -r and -c');
  if (options.k && verb === 'cancel') throw new UserError('give only one of -k and -c');
  const delayMs = verb === 'cancel' ? 0 : parseShutdownTime(operands.shift() ?? '+1', systemClock.wall());
  const request: Request = { verb, delayMs, isRecorded: true, message: operands.join(' ') };
  const root = rootOfInit(false);
  if (!options.k) return send(root, request);
  broadcast([describeShutdown(request as Shutdown), ...request.message.split('\n').filter(Boolean)]);
  return 0;
}

export function main(args: string[], program: string): number | Promise<number> {
  return program === 'shutdown' ? shutdown(args) : halt(args, program as PowerAction);
}
