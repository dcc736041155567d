import { EXIT_STATUS, type Status } from '../model/state';
import type { Hue } from './colour';
import type { Terminal } from './terminal';

export const STATUS_HUES: Record<Status, Hue> = {
  started: 'green',
  starting: 'yellow',
  stopping: 'yellow',
  inactive: 'yellow',
  scheduled: 'yellow',
  failed: 'yellow',
  stopped: 'red',
  crashed: 'red',
  unsupervised: 'red',
};

/** The answer to `status`, on the stream where tools look for it. Returns the exit status. */
export function reportStatus(terminal: Terminal, status: Status): number {
  if (status === 'started') terminal.info('status: started');
  else if (EXIT_STATUS[status] === EXIT_STATUS.stopped) terminal.info('status: stopped');
  else if (status === 'crashed' || status === 'unsupervised') terminal.error(`status: ${status}`);
  else terminal.warn(`status: ${status}`);
  return EXIT_STATUS[status];
}
