import { resolve } from 'node:path';
import { UserError } from '../../model/errors';
import { terminalFor } from '../command-line';
import { subcommand } from './subcommand';

interface Options {
  destdir?: string;
  force?: boolean;
  copyNode?: boolean;
  linkNode?: boolean;
}

/** An empty one is an unset variable in the caller's script, and must not mean this folder. */
function destinationOf({ destdir = '/' }: Options): string {
  if (destdir === '') throw new UserError('--destdir is empty');
  return resolve(destdir);
}

export const install = subcommand<Options>(
  (program) =>
    program
      .command('install')
      .description("lay down a system installation at OpenRC's paths")
      .option('--destdir <DIR>', 'under this folder instead of /')
      .option('--force', "replace other packages' files, keeping them for uninstall")
      .option('--copy-node', 'give the installation a copy of this Node (the default)')
      .option('--link-node', 'link to this Node instead, to save space in an image'),
  async (_operands, options) => {
    if (options.copyNode && options.linkNode) throw new UserError('give --copy-node or --link-node, not both');
    const { installSystem } = await import('../../install/install');
    installSystem(destinationOf(options), options, terminalFor(options));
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
