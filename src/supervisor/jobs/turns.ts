import { RETRY_MS, type Cancel, type Clock } from '../../system/clock';

const MOST_AT_ONCE = 16;
/** A run keeps three, and its launch needs a few more for a moment. */
const DESCRIPTORS_A_LAUNCH = 8;
const DESCRIPTORS_SPARED = 8;

/** Hundreds of jobs may be due at once. They are launched in order, as far as the supervisor has descriptors for them. */
export class Turns {
  private readonly waiting = new Set<() => Promise<unknown>>();
  private launching = 0;
  private cancelLook?: Cancel;

  constructor(
    private readonly clock: Clock,
    private readonly freeDescriptors: () => number,
  ) {}

  /** `launch` must not reject. */
  take(launch: () => Promise<unknown>): Cancel {
    this.waiting.add(launch);
    this.lookIn(0);
    return () => this.waiting.delete(launch);
  }

  /** Call it when a run has ended, and so given its descriptors back. */
  lookIn(milliseconds: number): void {
    this.cancelLook?.();
    if (this.waiting.size > 0) this.cancelLook = this.clock.after(milliseconds, () => this.launchSome());
  }

  private launchSome(): void {
    const room = Math.floor((this.freeDescriptors() - DESCRIPTORS_SPARED) / DESCRIPTORS_A_LAUNCH);
    for (const launch of this.waiting) {
      if (this.launching >= Math.min(MOST_AT_ONCE, room)) return this.lookIn(RETRY_MS);
      this.waiting.delete(launch);
      this.launching++;
      void launch().then(() => {
        this.launching--;
        this.lookIn(0);
      });
    }
  }
}
