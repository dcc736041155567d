/** openrc-run and unitscript as a shebang calls them: the file, then its options and commands. */
import { basename, dirname } from 'node:path';
import type { Command } from 'commander';
import { PROJECT_FILE } from '../catalog/project-file';
import { servicePath } from '../catalog/service-files';
import { UserError } from '../model/errors';
import type { Format } from '../model/service';
import { MirrorReader } from '../store/mirror/reader';
import { exists, isDirectory } from '../system/files';
import { locateProject } from '../roots/project-state';
import { chooseRoot, projectRoot, systemRoot, userRoot, type Root } from '../roots/root';
import { ownUid } from '../system/users';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';
import type { ServiceCall, ServiceOptions } from './service-call';
import { SERVICE_USAGE, serviceAt, withServiceOptions } from './service-command';

/** True if the folder has been run as a project, even if its .rc is gone, or if it can only be a project. */
function isProject(home: string): boolean {
  if (exists(`${home}/.rc`) || exists(`${home}/${PROJECT_FILE}`) || locateProject(home).state) return true;
  return ownUid() !== 0 && isDirectory(`${home}/runlevels`);
}

/** When nothing selects a root, the file's place decides: a script in a project's or a user's init.d belongs there. */
function rootOf(path: string, userFlag?: boolean): Root {
  const { env } = process;
  const chosen = chooseRoot(env, userFlag);
  const home = basename(dirname(path)) === 'init.d' ? dirname(dirname(path)) : undefined;
  if (chosen.kind !== 'system' || systemRoot().configFolders.includes(home ?? '')) return chosen;
  const user = env.XDG_RUNTIME_DIR && env.HOME ? userRoot(env) : undefined;
  if (home !== undefined && user?.configFolders.includes(home)) return user;
  if (home !== undefined && isProject(home)) return projectRoot(home);
  return ownUid() !== 0 && user ? user : chosen;
}

export function defineCommand(name: string, usage = SERVICE_USAGE): Command {
  const command = newCommand(name)
    .usage(`FILE [options] ${usage}`)
    .description(`Run a service's commands. It is called through the file's #! line.`);
  return withCommonOptions(withServiceOptions(command));
}

/** `call` is unset when a condition says that there is nothing to do. */
export function parseInterpreterCall(
  name: string,
  format: Format,
  args: string[],
  usage = SERVICE_USAGE,
): { call?: ServiceCall; commands: string[] } {
  const { options, operands } = parse<ServiceOptions>(() => defineCommand(name, usage), args);
  const [path, ...commands] = operands;
  if (path === undefined)
    throw new UserError(
      `it is not for running by itself; begin a service's file with #!${format === 'openrc' ? '/sbin/' : '/usr/bin/env '}${name}`,
    );
  const { workspace, terminal } = openWorkspace(options, rootOf(servicePath(path), options.user));
  const file = serviceAt(workspace, path);
  if (!file) throw new UserError(`${path}: no such file`);
  if (commands.length === 0) terminal.print([`Usage: ${file.name} [options] ${usage}`]);
  const state =
    options.ifstarted || options.ifstopped ? new MirrorReader(workspace.root).stateOf(file.name) : undefined;
  const isWrong = (options.ifstarted && state !== 'started') || (options.ifstopped && state !== 'stopped');
  return {
    call: isWrong || commands.length === 0 ? undefined : { workspace, terminal, file, format, options },
    commands,
  };
}
