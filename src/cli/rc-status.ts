import type { Command } from 'commander';
import { readAfterRecovery } from '../app/recovery';
import { StatusView } from '../insight/status-view';
import { UserError } from '../model/errors';
import { EXIT_STATUS } from '../model/state';
import { printable } from '../report/colour';
import { formatJson } from '../report/json';
import { formatIni, formatTable } from '../report/status-table';
import { STDOUT, terminalWidth } from '../system/descriptors';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';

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
  const printJson = (report: object): void => terminal.print([formatJson({ runlevel: statuses.runlevel, ...report })]);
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
  const { inState = '' } = options;
  if (listing === 'in-state' && !STATE_WORDS.includes(inState))
    throw new UserError(`\`${inState}' is not a state: ${STATE_WORDS.join(', ')}`);

  const view = new StatusView(statuses, await statuses.services());
  const selected = listing && view.listings[listing](inState);
  if (options.json) {
    const members = new Set(operands.flatMap((runlevel) => workspace.runlevels.membersOf(runlevel)));
    const names = selected ?? view.names().filter((name) => operands.length === 0 || members.has(name));
    printJson({ services: names.map((name) => view.json(name)) });
  } else if (listing === 'crashed') {
    terminal.print(selected?.map(printable) ?? []);
  } else {
    const sections = selected ? [view.section(selected)] : view.runlevelSections(operands, options.all);
    const width = Math.min(Number(process.env.COLUMNS) || (terminalWidth(STDOUT) ?? 80), 1000);
    terminal.print(options.format ? formatIni(sections) : formatTable(sections, width, terminal.paint()));
  }
  return listing === 'crashed' && selected?.length === 0 ? 1 : 0;
}
