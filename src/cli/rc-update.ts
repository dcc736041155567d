import type { Command } from 'commander';
import { isValidName } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { UserError, attempt } from '../model/errors';
import { printable } from '../report/colour';
import { padding } from '../report/columns';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror/reader';
import { isExecutableFile } from '../system/files';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';

interface Options {
  all?: boolean;
  stack?: boolean;
  update?: boolean;
}

/** Makes one change in one runlevel, and says so. */
type Change = (workspace: Workspace, terminal: Terminal, name: string, runlevel: string) => void;

const UNSTACKABLE = ['sysinit', 'boot', 'single', 'shutdown'];
const NAME_WIDTH = 20;

const addService: Change = ({ files, runlevels }, terminal, name, runlevel) => {
  const [file] = files.named(name);
  if (!file) files.requireReadable();
  if (!file) throw new UserError(`service \`${name}' does not exist`);
  if (!file.entry && !isExecutableFile(file.path)) throw new UserError(`service \`${name}' is not executable`);
  if (runlevels.holds(runlevel, name))
    return terminal.info(`rc-update: ${name} already installed in runlevel \`${runlevel}'; skipping`);
  runlevels.add(runlevel, { name, path: file.path });
  terminal.info(`service ${name} added to runlevel ${runlevel}`);
};

const addStack: Change = ({ runlevels }, terminal, name, runlevel) => {
  if (!runlevels.list().includes(name)) throw new UserError(`runlevel \`${name}' does not exist`);
  if (name === runlevel) throw new UserError(`cannot stack \`${name}' onto itself`);
  const special = UNSTACKABLE.find((each) => each === name || each === runlevel);
  if (special) throw new UserError(`cannot stack the ${special} runlevel`);
  if (runlevels.stackOf(name).includes(runlevel))
    throw new UserError(`cannot stack \`${name}' onto \`${runlevel}', which is stacked in it`);
  runlevels.stack(runlevel, name);
  terminal.info(`runlevel ${name} added to runlevel ${runlevel}`);
};

function remover(noun: 'service' | 'runlevel'): Change {
  return ({ runlevels }, terminal, name, runlevel) => {
    if (!isValidName(name) || !runlevels.holds(runlevel, name))
      throw new UserError(`${noun} \`${name}' is not in the runlevel \`${runlevel}'`);
    runlevels.remove(runlevel, name);
    terminal.info(`${noun} ${name} deleted from runlevel ${runlevel}`);
  };
}

/** A service may be given by its path in init.d. */
function nameOf({ root }: Workspace, given: string): string {
  const folder = root.configFolders.map((each) => `${each}/init.d/`).find((each) => given.startsWith(each));
  return given.slice(folder?.length);
}

function show({ files, runlevels }: Workspace, terminal: Terminal, asked: string[], all: boolean): number {
  const columns = runlevels.list().filter((runlevel) => asked.length === 0 || asked.includes(runlevel));
  const memberships = runlevels.byService();
  const rows = files.list().flatMap(({ name }) => {
    const cells = columns.map((runlevel) =>
      memberships.get(name)?.includes(runlevel) ? runlevel : ' '.repeat(runlevel.length),
    );
    return all || cells.some((cell) => cell.trim())
      ? [` ${padding(printable(name), NAME_WIDTH)}${printable(name)} |${cells.map((cell) => ` ${cell}`).join('')}`]
      : [];
  });
  terminal.print(rows);
  return 0;
}

export function defineCommand(): Command {
  const command = newCommand('rc-update')
    .usage('[options] add|delete SERVICE [RUNLEVEL...] | show [RUNLEVEL...]')
    .description('Add services to runlevels, and remove them.')
    .option('-a, --all', 'delete from every runlevel')
    .option('-s, --stack', 'add or delete a runlevel, not a service')
    .option('-u, --update', 'read every script again');
  return withCommonOptions(command, 'show the services in no runlevel too');
}

export async function main(args: string[]): Promise<number> {
  const { options, operands } = parse<Options>(defineCommand, args);
  const { workspace, terminal } = openWorkspace(options);
  if (options.update) return (await import('./rc-update-deptree')).updateDeptree(workspace, terminal);
  const [verb = 'show', given, ...asked] = operands;
  if (verb === 'show') return show(workspace, terminal, operands.slice(1), Boolean(options.verbose));
  if (verb !== 'add' && verb !== 'del' && verb !== 'delete') throw new UserError(`invalid command \`${verb}'`);
  if (given === undefined) throw new UserError('no service specified');
  const name = nameOf(workspace, given);
  if (options.all && verb === 'add') throw new UserError('the -a option is invalid with add');
  const { runlevels } = workspace;
  const unknown = asked.find((runlevel) => !runlevels.exists(runlevel));
  if (unknown !== undefined) throw new UserError(`\`${unknown}' is not a valid runlevel`);

  let targets = options.all
    ? runlevels.list().filter((runlevel) => isValidName(name) && runlevels.holds(runlevel, name))
    : asked;
  if (options.all && targets.length === 0) throw new UserError(`service \`${name}' is in no runlevel`);
  // Before any runlevel has been entered, as in an image that is being built, what is meant is the default one.
  if (targets.length === 0) targets = [new MirrorReader(workspace.root).runlevel ?? workspace.config.defaultRunlevel];
  const add = options.stack ? addStack : addService;
  const change = verb === 'add' ? add : remover(options.stack ? 'runlevel' : 'service');
  const failures = new Set<string>();
  const noteFailure = (message: string): unknown => failures.add(message);
  for (const runlevel of targets) attempt(() => change(workspace, terminal, name, runlevel), noteFailure);
  for (const failure of failures) terminal.error(`rc-update: ${failure}`);
  return failures.size > 0 ? 1 : 0;
}
