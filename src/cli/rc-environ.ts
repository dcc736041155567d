import type { Command } from 'commander';
import { asShellWord } from '../formats/shell-words';
import { UserError } from '../model/errors';
import { StatusReader } from '../query/status-reader';
import { openStore } from '../store/open-store';
import { SHELL_VARIABLE, exportsOf } from '../store/records/exports';
import { STDOUT, requireWholeOutput, writeAll } from '../system/descriptors';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';

interface Options {
  export?: boolean;
  escape?: boolean;
  null?: boolean;
  service?: string[];
  runlevel?: string[];
}

const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];

export function defineCommand(): Command {
  const command = newCommand('rc-environ')
    .description('Print the variables that started services export.')
    .option('-e, --export', 'put "export" before each')
    .option('-n, --no-escape', 'do not quote the values for a shell')
    .option('-0, --null', 'end each with a NUL, and not a newline')
    .option('-s, --service <NAME>', "print this service's", collect)
    .option('-r, --runlevel <RUNLEVEL>', "print those of this runlevel's services", collect);
  return withCommonOptions(command);
}

export async function main(args: string[]): Promise<number> {
  const { options, operands } = parse<Options>(defineCommand, args);
  if (operands.length > 0) throw new UserError(`it takes no operands; for a service, give --service ${operands[0]}`);
  const { workspace, terminal } = openWorkspace(options);
  const { root, files, runlevels } = workspace;
  const store = openStore(root, terminal.warn);
  try {
    const statuses = new StatusReader(workspace);
    const services = await statuses.services();
    const tree = statuses.treeOf(services);
    const started = store.all().flatMap(({ name, state }) => (state === 'started' ? [name] : []));
    const unknown = options.runlevel?.find((runlevel) => !runlevels.exists(runlevel));
    if (unknown !== undefined) throw new UserError(`\`${unknown}' is not a valid runlevel`);
    const ofRunlevels = (options.runlevel ?? []).flatMap((runlevel) => runlevels.servicesIn(runlevel));
    const asked = [...files.withCopies(ofRunlevels), ...files.requireKnown(options.service ?? [], started)];
    const found = new Map<string, string>();
    let status = 0;
    for (const name of new Set((options.service ?? options.runlevel) ? asked : started.sort())) {
      const { exports } = store.get(name);
      const words = services.get(name)?.declared.reexport ?? [];
      const variables = words.filter((word) => SHELL_VARIABLE.test(word) && tree.providersOf(word).length === 0);
      const passedOn = exportsOf(store, tree, words);
      for (const [variable, value] of Object.entries(exports))
        if (words.includes(variable) || Object.hasOwn(passedOn, variable)) found.set(variable, value);
      for (const variable of variables.filter((each) => !Object.hasOwn(exports, each))) {
        terminal.warn(`${name} has not exported ${variable}`);
        status = 1;
      }
    }
    const [before, end] = [options.export ? 'export ' : '', options.null ? '\0' : '\n'];
    const shown = (value: string): string => (options.escape === false ? value : asShellWord(value));
    writeAll(STDOUT, [...found].map(([name, value]) => `${before}${name}=${shown(value)}${end}`).join(''));
    requireWholeOutput();
    return status;
  } finally {
    store.close();
  }
}
