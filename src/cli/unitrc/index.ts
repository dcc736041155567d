/** The command line of `unitrc`. */
import { Option, type Command } from 'commander';
import { parseMoment } from '../../formats/moments';
import { choice, parseDuration, parseInteger, parsePattern } from '../../formats/scalars';
import { UserError, attempt } from '../../model/errors';
import { PROJECT_FILE } from '../../roots/discovery';
import { STREAMS } from '../../store/logs/logs';
import { systemClock } from '../../system/clock';
import { requireWholeOutput } from '../../system/descriptors';
import { asUserError, newCommand, withCommonOptions } from '../command-line';
import { LOG_LINES, type Subcommand } from './subcommand';

/** The flags, the help and the parser of an option whose value is not text. */
function valued<T>(flags: string, help: string, parse: (text: string, earlier?: T) => T): Option {
  const option = new Option(flags, help);
  const refuse = (message: string): never => {
    throw new UserError(`${option.long}: ${message}`);
  };
  return option.argParser((text, earlier?: T) => attempt(() => parse(text, earlier), refuse));
}

const lines = (help: string): Option =>
  valued('-n, --lines <N>', help, (text) => parseInteger(text, 0, Number.MAX_SAFE_INTEGER));
const moment = (flags: string, help: string): Option =>
  valued(flags, help, (text) => parseMoment(text, systemClock.wall()));
const timeout = (help: string): Option => valued('-t, --timeout <DURATION>', help, (text) => parseDuration(text));
/** As in journalctl, case matters only if the pattern has a capital letter. That of an escape such as \S is none. */
const parseSearch = (text: string): RegExp => parsePattern(text, /\p{Lu}/u.test(text.replace(/\\./g, '')) ? '' : 'i');
const parseStreams = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(',').map(choice(STREAMS)),
];

/** A script may publish what these print, so they fail if some of it was lost. A start that has worked does not. */
const REPORTS = ['status', 'why', 'metrics', 'logs', 'history', 'graph', 'analyze', 'lint', 'convert', 'projects'];

const JSON_OPTION = ['--json', 'print as JSON'] as const;
const FILE_OPTION = ['-f, --file <FILE>', 'run this unitrc.yaml or Procfile, whatever its name'] as const;
const DESTDIR_OPTION = ['--destdir <DIR>', 'under this folder instead of /'] as const;
const ONE_SERVICE = ['<NAME>', 'the service'] as const;
const ANY_SERVICES = ['[NAME...]', 'the services; all of them by default'] as const;
const PROJECT_SERVICES = ['[NAME...]', "the services; all of a project's by default"] as const;
const PROJECT_FOLDER = ['[DIR]', "the project's folder; RC_ROOT or the project of this folder by default"] as const;

/** `finished` gets the exit status of the subcommand that was run. */
export function defineCommand(finished: (status: number) => void = () => {}, args: string[] = []): Command {
  const program = withCommonOptions(
    newCommand('unitrc').description("Run a project's services, and look into any service."),
  );
  program.option('--system', "act on the machine's services, even inside a project");
  const afterDashes = args.includes('--') ? args.slice(args.indexOf('--') + 1) : undefined;
  /** The module exports the subcommand by its name. It is run only when needed, since many bring in the engine or a library. */
  const add = <Name extends string>(
    name: Name,
    load: () => Promise<Record<NoInfer<Name>, Subcommand<never>>>,
    description: string,
  ): Command => {
    const command = program.command(name).description(description);
    return command.action(async () => {
      const run = (await load())[name] as Subcommand;
      finished(await run(command.args, { ...command.optsWithGlobals(), afterDashes }));
    });
  };

  add('up', () => import('./up'), "run a project's services in the foreground, with their logs, until Ctrl-C")
    .usage('[options] [DIR] [NAME...]')
    .argument(...PROJECT_FOLDER)
    .argument('[NAME...]', 'start only these services, and what they need')
    .option('-d, --detach', 'start the services and return, leaving them running')
    .option('-r, --runlevel <RUNLEVEL>', 'enter this runlevel instead of the default one')
    .option(...FILE_OPTION)
    .addOption(timeout('give up if the services are not up after this long'));
  add('down', () => import('./up'), "stop all of a project's services").argument(...PROJECT_FOLDER);
  add('start', () => import('./change'), 'start services, and what they need').argument(...PROJECT_SERVICES);
  add('stop', () => import('./change'), 'stop services, and what needs them').argument(...PROJECT_SERVICES);
  add('restart', () => import('./change'), 'stop services and start them again')
    .argument(...PROJECT_SERVICES)
    .option('--rolling', 'replace a copy at a time, while the others and the dependents run on');
  add('run', () => import('./change'), 'run a job or a one-shot now, and exit with its status').argument(
    ...ONE_SERVICE,
  );
  add('with', () => import('./change'), 'run a command while services are up, and stop what was started for it')
    .usage('[options] [NAME...] -- COMMAND...')
    .argument(...PROJECT_SERVICES)
    .option(...FILE_OPTION)
    .addOption(timeout('give up if the services are not up after this long'));
  add('exec', () => import('./exec'), "run a command with a service's environment, user, folder and sandbox")
    .usage('[options] NAME [--] COMMAND...')
    .argument(...ONE_SERVICE)
    .argument('<COMMAND...>', 'the program and its arguments');
  add('projects', () => import('./projects'), 'list your projects that are running').option(...JSON_OPTION);
  add('attach', () => import('./attach'), "use the terminal of a service with 'tty: yes'; Ctrl-] leaves").argument(
    ...ONE_SERVICE,
  );
  add('reload', () => import('./reload'), 'have running services read their settings again').argument(
    '<NAME...>',
    'the services',
  );
  add('status', () => import('./status'), 'show the state, processes and last output of services')
    .argument('[NAME...]', 'the services; a table of all that run, or should, by default')
    .option('--failed', 'show only those that have failed, crashed or keep dying; fail if there are any')
    .addOption(lines(`show the last N lines of each one's log (${LOG_LINES})`))
    .option(...JSON_OPTION);
  add('top', () => import('./top'), 'watch services and their logs live, and start and stop them by key');
  add('why', () => import('./status'), 'explain why a service runs, or why it does not')
    .argument(...ONE_SERVICE)
    .option(...JSON_OPTION);
  add('metrics', () => import('./status'), "print the services' states and figures for Prometheus");
  add('logs', () => import('./logs'), 'show what services have printed')
    .argument(...ANY_SERVICES)
    .option('-f, --follow', 'go on showing new lines')
    .addOption(lines('show only the last N lines'))
    .addOption(moment('--since <TIME>', 'show only lines since a time, or a duration ago'))
    .addOption(moment('--until <TIME>', 'show only lines up to a time, or a duration ago'))
    .option('-b, --boot [N]', 'show only lines of this boot, or with -1 of the one before')
    .addOption(valued('-g, --grep <PATTERN>', 'show only lines that match a regular expression', parseSearch))
    .addOption(valued('--stream <STREAMS>', `show only lines of these: ${STREAMS.join(', ')}`, parseStreams))
    .option('--json', 'print a JSON object a line');
  add('history', () => import('./history'), 'list the changes of state, each with its cause')
    .argument(...ANY_SERVICES)
    .option('-f, --follow', 'go on showing new changes')
    .addOption(lines('show only the last N changes'))
    .addOption(moment('--since <TIME>', 'show only changes since a time, or a duration ago'))
    .option(...JSON_OPTION);
  add('graph', () => import('./graph'), 'draw what services depend on')
    .argument(...ANY_SERVICES)
    .option('--runlevel <RUNLEVEL>', "draw a runlevel's services")
    .option('-r, --reverse', 'draw what depends on them')
    .option('--order', 'draw "after" and "before" too')
    .addOption(new Option('--format <FORMAT>', 'how to draw').choices(['tree', 'dot', 'mermaid']).conflicts('json'))
    .option(...JSON_OPTION);
  add('analyze', () => import('./analyze'), 'show where the time of the last boot or change of runlevel went')
    .option('--boot', 'the last boot, though the runlevel has changed since')
    .option('--svg [FILE]', 'draw a timeline, to the standard output by default')
    .option(...JSON_OPTION);
  add('lint', () => import('./lint'), 'find mistakes in services, starting nothing')
    .argument('[FILE...]', 'the files or the services; all services, rc.conf and the runlevels by default')
    .option('--sandbox', 'also point out the daemons that run as root with no sandbox')
    .option(...JSON_OPTION);
  add(
    'convert',
    () => import('./convert'),
    'print a systemd service as a unitscript, with its socket or timer',
  ).argument('<FILE>', 'the .service file');
  add(
    'apply',
    () => import('./change'),
    'restart the services whose files have changed, and bring the runlevel up to date',
  )
    .option('-Z, --dry-run', 'only show what would be done')
    .option(...JSON_OPTION);
  add('wait', () => import('./wait'), 'wait until services have started')
    .argument('[NAME...]', 'the services')
    .option('--runlevel <RUNLEVEL>', 'wait until this runlevel is entered and its services have started')
    .addOption(timeout('give up after this long, as in 30 or 2min'))
    .option(...JSON_OPTION);
  add('mask', () => import('./mask'), 'keep services from being started by anything')
    .argument('[NAME...]', 'the services; with none, list those that are masked')
    .option(...JSON_OPTION);
  add('unmask', () => import('./mask'), 'let masked services start again').argument('<NAME...>', 'the services');
  add('env', () => import('./env'), 'hand variables to the services that start from now on')
    .argument('[VARIABLE...]', "NAME=VALUE, or NAME for the caller's value; with none, list them")
    .option('--unset', 'take these back')
    .option(...JSON_OPTION);
  add('reexec', () => import('./reexec'), 'replace the supervisor with the installed one; the daemons run on');
  add('init', () => import('./init'), 'make example services for a project, or with --user your own')
    .argument('[DIR]', 'the folder; this one by default')
    .option('--yaml', `make one ${PROJECT_FILE}, and not an init.d with runlevels`);
  add('install', () => import('./install'), "lay down a system installation at OpenRC's paths")
    .option(...DESTDIR_OPTION)
    .option('--force', "replace other packages' files, keeping them for uninstall")
    .option('--dry-run', 'print each change, and the scripts that could not be run')
    .option('--stock-services', 'add and enable the stock services, even beside another boot')
    .option('--no-stock-services', 'add none, even where there is no other boot')
    .option('--link-node', 'link to this Node instead of copying it, to save space in an image');
  add('uninstall', () => import('./install'), 'remove a system installation, and put back what it replaced')
    .option(...DESTDIR_OPTION)
    .option('--force', 'though services are running');
  return program;
}

/** From the command of `exec NAME` on, no word is ours, with `--` or without. No option before it takes a value. */
function withCommandSetOff(args: string[]): string[] {
  const [subcommand, , command] = [...args.entries()].filter(([, word]) => !word.startsWith('-'));
  if (subcommand?.[1] !== 'exec' || !command || args.slice(0, command[0]).includes('--')) return args;
  return [...args.slice(0, command[0]), '--', ...args.slice(command[0])];
}

export async function main(given: string[]): Promise<number> {
  const args = withCommandSetOff(given);
  let exitStatus = 0;
  const program = defineCommand((status) => {
    exitStatus = status;
  }, args);
  await program.parseAsync(args, { from: 'user' }).catch((error: unknown) => {
    throw asUserError(error);
  });
  if ([...REPORTS, 'run'].includes(program.args[0] ?? '')) requireWholeOutput();
  return exitStatus;
}
