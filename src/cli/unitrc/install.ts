import { join, resolve } from 'node:path';
import { installSystem, previewInstall } from '../../install/install';
import { uninstallSystem } from '../../install/uninstall';
import { unrunnableScripts } from '../../lint/unrunnable';
import { terminalFor } from '../command-line';
import { refuseEmpty, type Subcommand } from './subcommand';

interface Options {
  destdir?: string;
  force?: boolean;
  linkNode?: boolean;
  dryRun?: boolean;
  stockServices?: boolean;
}

function destinationOf({ destdir = '/' }: Options): string {
  refuseEmpty('--destdir', destdir);
  return resolve(destdir);
}

export const install: Subcommand<Options> = async (_operands, options) => {
  const [destination, terminal] = [destinationOf(options), terminalFor(options)];
  if (!options.dryRun) {
    installSystem(destination, options, terminal);
    return 0;
  }
  previewInstall(destination, options, terminal);
  const problems = await unrunnableScripts(destination);
  if (problems.length === 0) terminal.info(`Every script in ${join(destination, '/etc/init.d')} can be run`);
  else terminal.warn(`unitrc could not run these scripts:\n${problems.join('\n')}`);
  return 0;
};

export const uninstall: Subcommand<Options> = (_operands, options) => {
  uninstallSystem(destinationOf(options), options, terminalFor(options));
  return 0;
};
