import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import type { Snapshot } from '../catalog/deptree-cache';
import { Deptree } from '../deptree/deptree';
import { isQuery, neighboursOf, type Query } from '../deptree/queries';
import { postorder } from '../deptree/traverse';
import { UserError, messageOf } from '../model/errors';
import type { PlannerInput } from '../model/plan';
import type { ServiceOutline } from '../model/service';
import { StatusReader } from '../query/status-reader';
import { printable } from '../report/colour';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';

interface Options {
  starting?: boolean;
  stopping?: boolean;
  type?: string[];
  notrace?: boolean;
  strict?: boolean;
  update?: boolean;
  deptreeFile?: string;
}

function loadTree(path: string): Deptree {
  try {
    const { services, system } = JSON.parse(readFileSync(path, 'utf8')) as Snapshot<ServiceOutline>;
    return new Deptree(services, system);
  } catch (error) {
    const cause = error instanceof SyntaxError || error instanceof TypeError ? `${path} is not one` : messageOf(error);
    throw new UserError(`failed to load deptree: ${cause}`);
  }
}

/** The options choose among the providers of a virtual name. */
function inputFor(query: Query, present: PlannerInput, { starting, stopping, strict }: Options): PlannerInput {
  if (stopping && (query === 'ineed' || query === 'iwant')) return { ...present, strict: true, isEnabled: () => true };
  return { ...present, strict: Boolean(strict || starting) };
}

export function defineCommand(): Command {
  const command = newCommand('rc-depend')
    .usage('[options] SERVICE...')
    .description('List services after all that they depend on.')
    .option('-a, --starting', 'choose providers as a runlevel that is starting does')
    .option('-o, --stopping', 'list every provider, as for a runlevel that is stopping')
    .option('-t, --type <TYPES>', 'follow these kinds of dependency (ineed,iuse)', (text, earlier: string[] = []) => [
      ...earlier,
      ...text.split(','),
    ])
    .option('-T, --notrace', 'list only direct dependencies')
    .option('-s, --strict', 'list every provider that is in the runlevel, and no other')
    .option('-u, --update', 'read every script again')
    .option('-F, --deptree-file <FILE>', 'use this copy of deptree.json');
  return withCommonOptions(command);
}

export async function main(args: string[]): Promise<number> {
  const { options, operands } = parse<Options>(defineCommand, args);
  const { workspace, terminal } = openWorkspace(options);
  if (options.update) await (await import('./rc-update-deptree')).updateDeptree(workspace, terminal);
  if (operands.length === 0 && options.update) return 0;
  if (operands.length === 0) throw new UserError('no services specified');

  const statuses = new StatusReader(workspace);
  const tree =
    options.deptreeFile === undefined ? statuses.treeOf(await statuses.services()) : loadTree(options.deptreeFile);
  const present = statuses.plannerInput(process.env.RC_RUNLEVEL || undefined);
  const types = options.type ?? ['ineed', 'iuse'];
  for (const type of types.filter((each) => !isQuery(each))) terminal.warn(`\`${type}' is not a kind of dependency`);
  const queries = types.filter(isQuery);
  const neighbours = (service: string): string[] =>
    options.notrace && !operands.includes(service)
      ? []
      : queries.flatMap((query) => neighboursOf(tree, inputFor(query, present, options), service, query));
  const known = operands.filter((name) => tree.has(name));
  // A script that asks has no use for its own name.
  const names = postorder(known, neighbours).filter((name) => name !== process.env.RC_SVCNAME);
  terminal.print(names.length > 0 ? [printable(names.join(' '))] : []);
  return 0;
}
