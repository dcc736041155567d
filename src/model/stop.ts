import type { Environment, StopSchedule } from './launch';
import type { Service } from './service';
import type { Unit } from './unit';

/** How a run is to be ended, as plain JSON. */
export interface StopDefinition {
  signal: number;
  /** From `retry` or `stop timeout`. It replaces `signal` and `patienceMs`. */
  schedule?: StopSchedule;
  /** How long the run may take after `signal`. Unset, there is no limit. */
  patienceMs?: number;
  /**
   * Which members get the signals.
   *
   * - `main`: the main process alone. The others run on.
   * - `run`: the main process, and the others once it has ended.
   * - `wrapped`: as `run` for a shell or a supervised daemon, and otherwise as `main`, which is OpenRC's way.
   * - `group`: all at once.
   */
  reach: 'main' | 'run' | 'wrapped' | 'group';
}

/** For a supervised daemon. Unset is the definition of its launch, and `hurried` is that one with a limit to every wait. */
export type HowToStop = StopDefinition | 'hurried' | undefined;

/** What a start records for its stop, in case the service's file cannot be read by then. */
export interface RecordedStop {
  definition: StopDefinition;
  /** Set for a unitscript whose stop does more than to send signals. */
  service?: Pick<Service, 'settings' | 'copyOf' | 'entry'> & { unit: Unit };
  /** The variables of its hooks. */
  env?: Environment;
}
