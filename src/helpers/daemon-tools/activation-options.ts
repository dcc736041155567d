/** The options of supervise-daemon that stand for rc_listen and the other ACTIVATION_VARIABLES. */
import { resolve } from 'node:path';
import { readActivation } from '../../formats/activation-variables';
import type { OptionTable, Options } from '../../formats/getopt';
import { FIRST_SOCKET_FD, withAbsolutePaths, type Activation, type ActivationVariable } from '../../model/activation';
import { UserError } from '../../model/errors';
import { parseNotify } from '../../process/notify';

export const ACTIVATION_OPTIONS = {
  listen: { value: 'ADDRESSES', help: 'open these sockets, and pass them from descriptor 3 on' },
  'on-demand': { help: 'launch it only when a client comes' },
  schedule: { value: 'SCHEDULE', help: "run it as a job: a cron expression, or 'every DURATION'" },
  'respawn-on': { value: 'WHEN', help: 'after which exits: always, failure or never (always)' },
  'run-timeout': { value: 'DURATION', help: "end a job's run after this long" },
  'random-delay': { value: 'DURATION', help: "put each of a job's runs off by up to this long" },
  'catch-up': { value: 'yes|no', help: 'make up once for the times missed while the machine was off' },
  'max-memory': { value: 'SIZE', help: 'restart the service when its processes together use more' },
} satisfies OptionTable;

type Name = keyof typeof ACTIVATION_OPTIONS | 'notify' | 'healthcheck-timer' | 'healthcheck-delay';

/** Relative paths start from `directory`. */
export function activationOf<Others extends string>(
  options: Options<Name | Others>,
  directory: string,
): Activation | undefined {
  const valueOf = (variable: ActivationVariable): string | undefined => {
    const name = variable.replace('rc_', '').replace('_', '-') as Name;
    return name === 'on-demand' && options.has(name) ? 'yes' : options.get(name);
  };
  const activation = readActivation(valueOf, (variable, message) => {
    throw new UserError(`${variable}: ${message}`);
  });
  if (!activation) return undefined;
  const notify = options.parsed('notify', parseNotify);
  const firstFree = FIRST_SOCKET_FD + (activation.listen?.length ?? 0);
  if (notify?.kind === 'fd' && notify.fd >= FIRST_SOCKET_FD && notify.fd < firstFree)
    throw new UserError(`notify: descriptor ${notify.fd} is a socket of rc_listen: use fd:${firstFree}`);
  if (activation.schedule && (notify || options.has('healthcheck-timer') || options.has('healthcheck-delay')))
    throw new UserError('rc_schedule: a job has no readiness or health to check: remove notify and the health check');
  return withAbsolutePaths(activation, (path) => resolve(directory, path));
}
