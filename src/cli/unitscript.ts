import { readAfterRecovery } from '../app/recovery';
import { UserError } from '../model/errors';
import { mainProcessOf } from '../query/status';
import { parseInterpreterCall } from './interpreter';
import type { ServiceCall } from './service-call';
import { runServiceCommands } from './service-command';

const STATUS = { running: 0, notRunning: 1, error: 2 };

/** The unitscript manual's statuses, where rc-service gives OpenRC's. */
async function status(call: ServiceCall): Promise<number> {
  const { workspace, terminal, file } = call;
  const statuses = await readAfterRecovery(workspace);
  const state = statuses.statusOf(file.name);
  if (state === 'started' || state === 'unsupervised') {
    const pid = mainProcessOf(statuses.mirror.glance(file.name))?.pid;
    terminal.print([`${file.name} is running${pid === undefined ? '' : ` with pid ${pid}`}`]);
    return STATUS.running;
  }
  const known = statuses.publishedOutline(file);
  const { problem } = known && !known.problem ? known : await (await import('./service-own-command')).readNamed(call);
  if (problem) throw new UserError(problem, STATUS.error);
  terminal.print([`${file.name} is not running${state === 'stopped' ? '' : ` (${state})`}`]);
  return STATUS.notRunning;
}

export async function main(args: string[]): Promise<number> {
  const { call, commands } = parseInterpreterCall(
    'unitscript',
    'unitscript',
    args,
    'start | stop | restart | status | check | zap | reload | describe',
  );
  if (!call) return STATUS.error;
  for (const command of commands) {
    const result = await (command === 'status' ? status(call) : runServiceCommands(call, [command]));
    if (result !== 0) return result;
  }
  return 0;
}
