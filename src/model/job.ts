/** The seam between the engine, which knows states and order, and the runners, which know processes. */
import type { Failure } from './failure';
import type { Problem, Service } from './service';
import type { Action, Lock, ServiceRecord, Status } from './state';

/** One start or stop of one service. */
export interface Job {
  service: Service;
  action: Action;
  /** For the history: what asked for it. */
  cause: string;
  /** RC_CMD */
  command: string;
  /**
   * IN_BACKGROUND: something that the service relies on, such as a link, has gone or come back. A stop leaves it
   * inactive.
   */
  background?: boolean;
  hotplug?: boolean;
  keepHotplugged?: boolean;
  /** It starts only because another service depends on it. */
  broughtAlong?: boolean;
  fromRunlevel?: boolean;
  /** It is half of a restart, of this service or of one that it depends on. */
  isRestart?: boolean;
  /**
   * It is half of a roll, and the service stays started (engine/rolling.ts). The start launches the new run, and the
   * stop that follows ends only the run that was replaced.
   */
  rolls?: boolean;
  /** It is the start of a restart that has had no stop. The script's own `restart` replaces the daemon. */
  inPlace?: boolean;
}

export interface JobRunner {
  /** Ctrl-C, SIGTERM or rc-abort: nothing more is to be run. */
  readonly interrupted: boolean;
  /** `record` is the service's as it was when the lock was taken. Never rejects. */
  execute(job: Job, record: ServiceRecord): Promise<Failure | undefined>;
  /** Ends a start that has launched its daemon and is only waiting for it. The daemon is left for a stop. */
  cancelIfWaiting(service: string): void;
  /** Ends the daemons of a record, and what is left of the action that ran under `lock`. */
  clearAway(record: ServiceRecord, lock?: Lock): Promise<void>;
  /** By name, what would fail the starts of these services on this machine, after the `stopping` ones have stopped. */
  obstaclesTo(services: Service[], stopping: string[]): Promise<Map<string, Problem[]>>;
  /** Those that its next start will listen on. One with variables is known only once `obstaclesTo` has checked it. */
  addressesOf(service: Service): string[];
  statusOf(record: ServiceRecord): Status;
  /** Asks the script of a service that reads as crashed. */
  runsByItsOwnStatus?(service: Service): Promise<boolean>;
  /** Tells the user now and then what this command is waiting for, until the returned function is called. */
  waiting(what: string): () => void;
}

/** A hook reports that a link or a device has come or gone. Such a stop leaves the service inactive, until such a start. */
export function isFromHook({ background, hotplug }: Pick<Job, 'background' | 'hotplug'> = {}): boolean {
  return Boolean(background || hotplug);
}
