/** What every command's command line has in common. */
import type { Command } from 'commander';
import { Workspace } from '../catalog/workspace';
import { expandLongOption } from '../formats/getopt';
import { replacedFilesWarning } from '../install/integrity';
import { UserError } from '../model/errors';
import { versionLine } from '../model/version';
import { ownRecords } from '../report/log-lines';
import { Terminal, outputOptionsOf } from '../report/terminal';
import { catchUpWithFolder } from '../store/project-claim';
import { isOutdated } from '../store/upgrade';
import { STDERR, STDOUT, terminalWidth, writeAll } from '../system/descriptors';
import { plantedIn } from '../roots/project-trust';
import { chooseRoot } from '../roots/choose';

export interface CommonOptions {
  nocolor?: boolean;
  quiet?: number;
  verbose?: boolean;
  user?: boolean;
  /** No flag: it is set by the commands whose output follows rc_log_format. */
  isForeground?: boolean;
}

export interface Opened {
  workspace: Workspace;
  terminal: Terminal;
}

/** Loaded on first use: most calls have no option, and loading it is a tenth of a quick command's time. */
// eslint-disable-next-line @typescript-eslint/no-require-imports
const commander = (): typeof import('commander') => require('commander') as typeof import('commander');

/** Errors become one line, and nothing goes through Node's streams. */
export function newCommand(name: string): Command {
  return new (commander().Command)(name).exitOverride().configureOutput({
    writeOut: (text) => void writeAll(STDOUT, text),
    writeErr: (text) => void writeAll(STDERR, text),
    outputError: () => {},
    getOutHelpWidth: () => terminalWidth(STDOUT) ?? 100,
    getErrHelpWidth: () => terminalWidth(STDERR) ?? 100,
    getOutHasColors: () => false,
    getErrHasColors: () => false,
  });
}

export function withCommonOptions(command: Command, verbose = 'say more'): Command {
  return command
    .option('-C, --nocolor', 'print no colour')
    .option(
      '-q, --quiet',
      'print no information; twice, no errors either',
      (_value, count: number | undefined) => (count ?? 0) + 1,
    )
    .option('-v, --verbose', verbose)
    .option('-U, --user', "act on this user's own services")
    .version(versionLine(command.name()), '-V, --version', 'show the version')
    .helpOption('-h, --help', 'show this help');
}

export const SERVICE_USAGE = 'start | stop | restart | status | describe | zap | COMMAND...';

export function withServiceOptions(command: Command): Command {
  return command
    .option('-d, --debug', "trace the script's shell")
    .option('-D, --nodeps', 'ignore dependencies')
    .option('-s, --ifstarted', 'act only if the service is started')
    .option('-S, --ifstopped', 'act only if the service is stopped')
    .option('-Z, --dry-run', 'show what would be started and stopped');
}

/** getopt_long takes any unique beginning of a long option, and scripts rely on it. */
function spelledOut(command: Command, args: string[]): string[] {
  const names = ['help', ...command.options.flatMap(({ long }) => (long ? [long.slice(2)] : []))];
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  return args.map((word, index) => {
    const [, name, value = ''] = (index < end && /^--([^=]+)(=[^]*)?$/.exec(word)) || [];
    return name !== undefined && names.some((each) => each.startsWith(name))
      ? `--${expandLongOption(name, names)}${value}`
      : word;
  });
}

/** --help and --version end the command by an error with no message and the status 0. */
export function asUserError(error: unknown): unknown {
  if (!(error instanceof commander().CommanderError)) return error;
  const isShown = error.exitCode === 0 || error.code === 'commander.help';
  return new UserError(isShown ? '' : error.message.replace(/^error: /, '').replaceAll('\n', ' '), error.exitCode);
}

/** No option may have a default, since `define` is called only if there is one to parse. */
export function parse<Options extends object>(
  define: () => Command,
  args: string[],
): { options: Partial<Options> & CommonOptions; operands: string[] } {
  if (!args.some((word) => word.startsWith('-'))) return { options: {}, operands: args };
  const command = define();
  try {
    command.allowExcessArguments().parse(spelledOut(command, args), { from: 'user' });
  } catch (error) {
    throw asUserError(error);
  }
  return { options: command.opts<Options & CommonOptions>(), operands: command.args };
}

export function terminalFor({ nocolor, quiet = 0, verbose }: CommonOptions): Terminal {
  const inherited = outputOptionsOf(process.env);
  return new Terminal({
    quiet: Math.max(quiet, inherited.quiet),
    verbose: Boolean(verbose) || inherited.verbose,
    colour: inherited.colour && !nocolor,
  });
}

/** Loaded only when it is needed, since a query does without the store. */
type Upgrade = typeof import('../control/upgrade');

/** rc.conf also affects the terminal's settings, such as colour. */
export function openWorkspace(options: CommonOptions, root = chooseRoot(process.env, options.user)): Opened {
  if (root.project?.isElsewhere) catchUpWithFolder(root);
  const terminal = terminalFor(options);
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  if (isOutdated(root)) (require('../control/upgrade') as Upgrade).upgradeRoot(root, terminal.warn);
  const workspace = new Workspace(root);
  if (terminal.options.colour && workspace.config.flag('rc_nocolor')) terminal.options.colour = false;
  if (options.isForeground && workspace.config.logsAsJson)
    terminal.divert((fd, data) => writeAll(STDOUT, ownRecords(workspace.clock.wall(), fd, data.toString())));
  const warning = root.kind === 'system' && !process.env.RC_SVCNAME ? replacedFilesWarning() : undefined;
  if (warning) terminal.warn(warning);
  if (root.kind === 'project' && !process.env.RC_SVCNAME) for (const each of plantedIn(root.home)) terminal.warn(each);
  return { workspace, terminal };
}
