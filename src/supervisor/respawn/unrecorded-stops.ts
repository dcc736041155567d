import { supervisedDaemonOf, type ServiceRecord } from '../../model/state';
import type { Cancel } from '../../system/clock';
import type { SupervisorContext } from './process-control';

/** How long a command that stays connected has to record a stop. */
const PATIENCE_MS = 1000;

/** A daemon with neither a process nor an activation belongs to a new start, which has yet to reach us. */
function namesOurDaemon({ daemons }: ServiceRecord): boolean {
  const daemon = supervisedDaemonOf(daemons);
  return Boolean(daemon?.process ?? daemon?.activation);
}

/**
 * The command that asked for a stop records it, so the supervisor need not write too. If that command gives up
 * or is killed, the record goes on naming a supervised daemon. The supervisor then notes that it has let it go.
 */
export class UnrecordedStops {
  private readonly services = new Set<string>();
  private cancelTimer?: Cancel;

  constructor(
    private readonly context: Pick<SupervisorContext, 'clock' | 'store' | 'record'>,
    private readonly isSupervising: (service: string) => boolean,
  ) {}

  add(service: string): void {
    this.services.add(service);
    this.cancelTimer ??= this.context.clock.after(PATIENCE_MS, () => this.record());
  }

  record(): void {
    const { store } = this.context;
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    const isUnrecorded = (service: string): boolean =>
      !this.isSupervising(service) && namesOurDaemon(store.get(service));
    const unrecorded = [...this.services].filter(isUnrecorded);
    this.services.clear();
    if (unrecorded.length === 0) return;
    // Checked again under the lock, since a new start may have replaced the daemon.
    this.context.record((daemons) => {
      for (const service of unrecorded.filter(isUnrecorded)) daemons.supervisionEnded(service);
    });
  }
}
