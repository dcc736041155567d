/** Our reboot, poweroff, halt and shutdown stay installed when the machine is booted with another init. */
import { basename } from 'node:path';
import { anothersCommand } from '../install/power-commands';
import { UserError } from '../model/errors';
import { readOptional } from '../system/files';
import { executableOf } from '../system/processes';
import { spawnSimple } from '../system/spawn';
import type { Request } from './requests';

/** The name of PID 1, unless it is openrc-init. */
export function otherInit(): string | undefined {
  const name = readOptional('/proc/1/comm')?.trim();
  return name === 'openrc-init' ? undefined : name;
}

/** busybox holds every command, whether or not a link has its name. */
function commandOfInit(name: string): string | undefined {
  const init = executableOf(1);
  return init && basename(init).startsWith('busybox') ? init : anothersCommand('/', name);
}

/** Runs that init's own command, and resolves with its status. */
export async function askOtherInit(init: string, { verb, delayMs }: Request): Promise<number> {
  const isPlain = delayMs === 0 && ['reboot', 'poweroff', 'halt'].includes(verb);
  if (!isPlain) throw new UserError(`PID 1 is ${init}, not openrc-init; it can only be asked to go down now`);
  const program = commandOfInit(verb);
  if (!program) throw new UserError(`PID 1 is ${init}, not openrc-init, and its own ${verb} is not installed`);
  return (await spawnSimple({ program, argv: [verb], env: { PATH: '/sbin:/usr/sbin:/bin:/usr/bin' } }).exited()).status;
}
