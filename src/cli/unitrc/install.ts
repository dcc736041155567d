import { join, resolve } from 'node:path';
import { UserError } from '../../model/errors';
import type { Terminal } from '../../report/terminal';
import { terminalFor } from '../command-line';
import { subcommand } from './subcommand';

interface Options {
  destdir?: string;
  force?: boolean;
  linkNode?: boolean;
  dryRun?: boolean;
  stockServices?: boolean;
}

/** An empty one is an unset variable in the caller's script, and must not mean this folder. */
function destinationOf({ destdir = '/' }: Options): string {
  if (destdir === '') throw new UserError('--destdir is empty');
  return resolve(destdir);
}

async function preview(destination: string, options: Options, terminal: Terminal): Promise<void> {
  (await import('../../install/preview')).previewInstall(destination, options, terminal);
  const problems = await (await import('../../lint/unrunnable')).unrunnableScripts(destination);
  if (problems.length === 0) terminal.info(`Every script in ${join(destination, '/etc/init.d')} can be run`);
  else terminal.warn(`unitrc could not run these scripts:\n${problems.join('\n')}`);
}

export const install = subcommand<Options>(
  (program) =>
    program
      .command('install')
      .description("lay down a system installation at OpenRC's paths")
      .option('--destdir <DIR>', 'under this folder instead of /')
      .option('--force', "replace other packages' files, keeping them for uninstall")
      .option('--dry-run', 'print each change, and the scripts that could not be run')
      .option('--stock-services', 'add and enable the stock services, even beside another boot')
      .option('--no-stock-services', 'add none, even where there is no other boot')
      .option('--link-node', 'link to this Node instead of copying it, to save space in an image'),
  async (_operands, options) => {
    const [destination, terminal] = [destinationOf(options), terminalFor(options)];
    if (options.dryRun) await preview(destination, options, terminal);
    else (await import('../../install/install')).installSystem(destination, options, terminal);
    return 0;
  },
);

export const uninstall = subcommand<Options>(
  (program) =>
    program
      .command('uninstall')
      .description('remove a system installation, and put back what it replaced')
      .option('--destdir <DIR>', 'under this folder instead of /')
      .option('--force', 'though services are running'),
  async (_operands, options) => {
    const { uninstallSystem } = await import('../../install/uninstall');
    uninstallSystem(destinationOf(options), options, terminalFor(options));
    return 0;
  },
);
