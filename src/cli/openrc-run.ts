import { parseInterpreterCall } from './interpreter';
import { runServiceCommands } from './service-command';

export function main(args: string[]): number | Promise<number> {
  const { call, commands } = parseInterpreterCall('openrc-run', 'openrc', args);
  return call ? runServiceCommands(call, commands) : 1;
}
