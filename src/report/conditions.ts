import { EXIT_STATUS, type Condition } from '../model/state';
import type { Hue } from './colour';
import type { Terminal } from './terminal';

export const CONDITION_HUES: Record<Condition, Hue> = {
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
export function reportStatus(terminal: Terminal, condition: Condition): number {
  if (condition === 'started') terminal.info('status: started');
  else if (EXIT_STATUS[condition] === EXIT_STATUS.stopped) terminal.info('status: stopped');
  else if (condition === 'crashed' || condition === 'unsupervised') terminal.error(`status: ${condition}`);
  else terminal.warn(`status: ${condition}`);
  return EXIT_STATUS[condition];
}
