import { spawnSync } from 'node:child_process';
import type { Command } from 'commander';
import { SYSTEM_PATH } from '../catalog/script-host';
import { UserError } from '../model/errors';
import { printable } from '../report/colour';
import { listFolder } from '../system/files';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';
import { main as rcStatus } from './rc-status';

/** The state, the pid, and for how many seconds it has been so. */
function askS6(folder: string): [string, string, string] {
  const env = { PATH: `${process.env.PATH}:${SYSTEM_PATH}` };
  const { stdout, error } = spawnSync('s6-svstat', ['-o', 'up,pid,updownfor', folder], { env, encoding: 'utf8' });
  if (error) throw new UserError(`cannot run s6-svstat: ${error.message}`);
  const [up, pid = '', seconds = ''] = stdout.trim().split(' ');
  if (up === 'true') return ['up', pid, seconds];
  return [up === 'false' ? 'down' : 'unknown', '-', seconds];
}

export function defineCommand(): Command {
  const command = newCommand('rc-sstat').description('Show the services that s6 supervises, and then rc-status.');
  return withCommonOptions(command);
}

export function main(args: string[]): Promise<number> {
  const { workspace, terminal } = openWorkspace(parse(defineCommand, args).options);
  const scan = `${workspace.root.run}/s6-scan`;
  const names = listFolder(scan)
    .filter((name) => !name.startsWith('.'))
    .sort();
  const row = (name: string, state: string, pid: string, seconds: string): string =>
    `${name.padEnd(24)} ${state.padEnd(8)} ${pid.padStart(8)} ${seconds.padStart(10)}`;
  const rows = names.map((name) => row(printable(name), ...askS6(`${scan}/${name}`)));
  if (rows.length > 0) terminal.print([row('s6 service', 'State', 'PID', 'Seconds'), ...rows, '']);
  return rcStatus(args);
}
