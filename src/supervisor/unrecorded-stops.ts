import type { Daemon } from '../model/state';
import type { DaemonRecords } from '../store/daemon-records';
import type { Store } from '../store/store';
import type { Cancel, Clock } from '../system/clock';

/** How long a command that stays connected has to record a stop. */
const PATIENCE_MS = 1000;

/** One with neither a process nor an activation belongs to a new start, which has yet to reach us. */
function wasOurs({ supervised, released, process, activation }: Daemon): boolean {
  return Boolean(supervised && !released && (process ?? activation));
}

/**
 * The command that asked for a stop records it, so the supervisor need not write too. If that command fails, gives up
 * or is killed, the record goes on naming a supervised daemon. The supervisor then notes that it has let it go.
 */
export class UnrecordedStops {
  private readonly services = new Set<string>();
  private cancelTimer?: Cancel;

  constructor(
    private readonly context: { clock: Clock; store: Store; daemons: DaemonRecords },
    private readonly isSupervising: (service: string) => boolean,
  ) {}

  add(service: string): void {
    this.services.add(service);
    this.cancelTimer ??= this.context.clock.after(PATIENCE_MS, () => this.record());
  }

  record(): void {
    const { store, daemons } = this.context;
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    const stopped = [...this.services].filter((service) => !this.isSupervising(service));
    this.services.clear();
    if (stopped.length === 0) return;
    // In one transaction, or a new start could replace the daemon between the read and the write.
    store.transaction(() => {
      for (const service of stopped) if (store.get(service).daemons.some(wasOurs)) daemons.supervisionEnded(service);
    });
  }
}
