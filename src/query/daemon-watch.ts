/** Notices the exit of a daemon that has no supervisor to report it. */
import { processesOf } from '../process/identity';
import type { Cancel, Clock } from '../system/clock';
import { ProcessHandle } from '../system/process-handle';
import type { EventSource } from './event-sources';

/** A daemon that replaces itself, or a script that replaces it, needs a moment. */
const SETTLE_MS = 100;

export class DaemonWatch {
  private readonly watches = new Map<string, Cancel[]>();

  constructor(
    private readonly source: EventSource,
    private readonly clock: Clock,
    private readonly exited: () => void,
  ) {
    this.update(source.active());
  }

  /** Watches the processes that these services have now. */
  update(services: string[]): void {
    for (const service of new Set(services)) this.watch(service);
  }

  close(): void {
    for (const service of this.watches.keys()) this.forget(service);
  }

  private watch(service: string): void {
    this.forget(service);
    const { state, lock, daemons } = this.source.recordOf(service);
    if (state !== 'started' || lock) return;
    const cancels: Cancel[] = [];
    this.watches.set(service, cancels);
    const lookAgain = (): void => (this.watch(service), this.exited());
    for (const id of daemons.flatMap((daemon) => (daemon.supervised ? [] : processesOf(service, daemon)))) {
      const handle = ProcessHandle.open(id);
      cancels.push(() => handle?.close());
      void (handle?.ended() ?? Promise.resolve()).then(() => cancels.push(this.clock.after(SETTLE_MS, lookAgain)));
    }
  }

  private forget(service: string): void {
    for (const cancel of this.watches.get(service) ?? []) cancel();
    this.watches.delete(service);
  }
}
