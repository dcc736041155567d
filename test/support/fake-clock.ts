import { setImmediate } from 'node:timers/promises';
import type { Cancel, Clock } from '../../src/system/clock';

const SOME_DAY = Date.UTC(2026, 0, 1);

/** Time that passes only when a test says so. */
export class FakeClock implements Clock {
  private time = 0;
  private wallOffset = SOME_DAY;
  private readonly timers = new Set<{ due: number; callback: () => void }>();

  now(): number {
    return this.time;
  }

  wall(): number {
    return this.wallOffset + this.time;
  }

  after(milliseconds: number, callback: () => void): Cancel {
    const timer = { due: this.time + Math.max(0, milliseconds), callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  /** How many timers are set. */
  get pending(): number {
    return this.timers.size;
  }

  /** As when someone sets the date. */
  jumpWall(milliseconds: number): void {
    this.wallOffset += milliseconds;
  }

  /** Fires what falls due, in order, and lets promises settle before and after each. With 0, it only does that. */
  async advance(milliseconds: number): Promise<void> {
    const end = this.time + milliseconds;
    for (;;) {
      await setImmediate();
      const [next] = [...this.timers].filter(({ due }) => due <= end).sort((a, b) => a.due - b.due);
      if (!next) break;
      this.timers.delete(next);
      this.time = next.due;
      next.callback();
    }
    this.time = end;
  }
}
