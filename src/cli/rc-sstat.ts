import type { Command } from 'commander';
import { SYSTEM_PATH } from '../catalog/script-host';
import { printable } from '../report/colour';
import { Reader, close, makePipe } from '../system/descriptors';
import { listFolder } from '../system/files';
import { spawn } from '../system/spawn';
import { newCommand, openWorkspace, parse, withCommonOptions } from './command-line';
import { main as rcStatus } from './rc-status';

/** Whether it is up, its pid, and for how many seconds it has been so. */
async function askS6(folder: string): Promise<string[]> {
  const [readingEnd, writingEnd] = makePipe();
  let text = '';
  const reader = new Reader(readingEnd, (bytes) => (text += bytes.toString()));
  try {
    const argv = ['s6-svstat', '-o', 'up,pid,updownfor', folder];
    const channels = { 1: { kind: 'descriptor', fd: writingEnd }, 2: { kind: 'null' } } as const;
    await (
      await spawn({ program: 's6-svstat', argv, env: { PATH: `${process.env.PATH}:${SYSTEM_PATH}` }, channels })
    ).exited();
    reader.drain();
    return text.trim().split(' ');
  } finally {
    reader.close();
    close(writingEnd);
  }
}

export function defineCommand(): Command {
  const command = newCommand('rc-sstat').description('Show the services that s6 supervises, and then rc-status.');
  return withCommonOptions(command);
}

export async function main(args: string[]): Promise<number> {
  const { workspace, terminal } = openWorkspace(parse(defineCommand, args).options);
  const scan = `${workspace.root.run}/s6-scan`;
  const names = listFolder(scan)
    .filter((name) => !name.startsWith('.'))
    .sort();
  const row = (name: string, state: string, pid: string, seconds: string): string =>
    `${name.padEnd(24)} ${state.padEnd(8)} ${pid.padStart(8)} ${seconds.padStart(10)}`;
  const lines = [row('s6 service', 'State', 'PID', 'Seconds')];
  for (const name of names) {
    const [up, pid = '', seconds = ''] = await askS6(`${scan}/${name}`);
    lines.push(
      row(
        printable(name),
        up === 'true' ? 'up' : up === 'false' ? 'down' : 'unknown',
        up === 'true' ? pid : '-',
        seconds,
      ),
    );
  }
  if (names.length > 0) terminal.print([...lines, '']);
  return rcStatus(args);
}
