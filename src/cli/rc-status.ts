import type { Command } from 'commander';
import { readAfterRecovery } from '../app/recovery';
import { UserError } from '../model/errors';
import { EXIT_STATUS, isSupervised } from '../model/state';
import { StatusReader } from '../query/status-reader';
import { printable } from '../report/colour';
import { formatIni, formatTable, type StatusSection } from '../report/status-table';
import { STDOUT, terminalWidth } from '../system/descriptors';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';
import { StatusView } from './rc-status-view';

interface Options {
  all?: boolean;
  format?: string;
  inState?: string;
  json?: boolean;
}

/** Of these, the first that is given acts: Ansible relies on it. */
const LISTINGS = ['crashed', 'in-state', 'list', 'manual', 'runlevel', 'servicelist', 'supervised', 'unused'] as const;
type Listing = (typeof LISTINGS)[number];

export const STATE_WORDS = [...Object.keys(EXIT_STATUS), 'hotplugged'];

function select(
  statuses: StatusReader,
  view: StatusView,
  listing: Exclude<Listing, 'list' | 'runlevel'>,
  state = '',
): string[] {
  const { mirror } = statuses;
  switch (listing) {
    case 'crashed':
      return view.active().filter((name) => ['crashed', 'unsupervised'].includes(statuses.statusOf(name)));
    case 'in-state':
      if (!STATE_WORDS.includes(state)) throw new UserError(`\`${state}' is not a state: ${STATE_WORDS.join(', ')}`);
      return state === 'hotplugged'
        ? mirror.hotplugged().sort()
        : view.names().filter((name) => mirror.stateOf(name) === state || statuses.statusOf(name) === state);
    case 'manual':
      return view.unassigned().filter((name) => !statuses.memberships.has(name));
    case 'servicelist':
      return view.names();
    case 'supervised':
      return view.active().filter((name) => mirror.glance(name).daemons.some(isSupervised));
    case 'unused':
      return view.names().filter((name) => !statuses.memberships.has(name));
  }
}

function runlevelSections(statuses: StatusReader, view: StatusView, asked: string[], all?: boolean): StatusSection[] {
  if (asked.length > 0 && !all) return asked.flatMap((runlevel) => view.stackSections(runlevel));
  const sections = all
    ? statuses.workspace.runlevels.list().map((runlevel) => view.runlevelSection(runlevel))
    : view.stackSections(statuses.runlevel);
  const shown = new Set<string>();
  for (const { rows } of sections) for (const { name } of rows) shown.add(name);
  return [...sections, ...view.dynamicSections(shown)];
}

export function defineCommand(): Command {
  const command = newCommand('rc-status')
    .usage('[options] [RUNLEVEL...]')
    .description('Show the states of services, by runlevel.')
    .option('-a, --all', 'show every runlevel')
    .option('-c, --crashed', 'list the crashed services; fail if there are none')
    .option('-f, --format <FORMAT>', 'print as "ini"')
    .option('-i, --in-state <STATE>', 'show the services in this state')
    .option('-l, --list', 'list the runlevels')
    .option('-m, --manual', 'show the services that run and are in no runlevel')
    .option('-r, --runlevel', 'print the present runlevel')
    .option('-s, --servicelist', 'show every service')
    .option('-S, --supervised', 'show the supervised services')
    .option('-u, --unused', 'show the services in no runlevel')
    .option('--json', 'print as JSON');
  return withCommonOptions(command);
}

export async function main(args: string[]): Promise<number> {
  let listing: Listing | undefined;
  const noting = (defined: Command): Command =>
    LISTINGS.reduce((each, name) => each.on(`option:${name}`, () => (listing ??= name)), defined);
  const { options, operands } = parse<Options>(() => noting(defineCommand()), args);
  if (options.format !== undefined && options.format !== 'ini')
    throw new UserError('invalid argument to --format switch');
  const { workspace, terminal } = openWorkspace(options);
  const statuses = await readAfterRecovery(workspace);
  const printJson = (report: object): void =>
    terminal.print([JSON.stringify({ runlevel: statuses.runlevel, ...report }, undefined, 2)]);
  if (listing === 'runlevel' || listing === 'list') {
    if (options.json) printJson(listing === 'list' ? { runlevels: workspace.runlevels.list() } : {});
    else terminal.print((listing === 'list' ? workspace.runlevels.list() : [statuses.runlevel]).map(printable));
    return 0;
  }
  const unknown = listing ? undefined : operands.find((runlevel) => !workspace.runlevels.exists(runlevel));
  if (unknown !== undefined) {
    terminal.error(`runlevel \`${unknown}' does not exist`);
    return 1;
  }

  const view = new StatusView(statuses, await statuses.services());
  const selected = listing && select(statuses, view, listing, options.inState);
  if (options.json) {
    const members = new Set(operands.flatMap((runlevel) => workspace.runlevels.membersOf(runlevel)));
    const names = selected ?? view.names().filter((name) => operands.length === 0 || members.has(name));
    printJson({ services: names.map((name) => view.json(name)) });
  } else if (listing === 'crashed') {
    terminal.print(selected?.map(printable) ?? []);
  } else {
    const sections = selected ? [view.section(selected)] : runlevelSections(statuses, view, operands, options.all);
    const width = Math.min(Number(process.env.COLUMNS) || (terminalWidth(STDOUT) ?? 80), 1000);
    terminal.print(options.format ? formatIni(sections) : formatTable(sections, width, terminal.paint()));
  }
  return Number(listing === 'crashed' && selected?.length === 0);
}
