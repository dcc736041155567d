import type { Cancel, Clock } from '../system/clock';

const LEAST_PAUSE_MS = 100;
/** A pause is this many times as long as the work before it, so that a flood of changes leaves time for the keys. */
const PAUSE_FACTOR = 4;
const LONGEST_PAUSE_MS = 5000;
/** An unasked repeat waits this many times its cost. With drawing and garbage collection that is about 1% of a core. */
const IDLE_FACTOR = 200;
/** The least cost among so many runs is that of an idle one. */
const RUNS_COMPARED = 3;

function processorMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Work that is done soon after it is asked for, once for any number of requests, and never twice at a time. */
export class Paced {
  private isAsked = false;
  private isBusy = false;
  private cancelRepeat?: Cancel;
  private costs = Array<number>(RUNS_COMPARED).fill(0);

  /** With `repeatMs` it is also done unasked, at most that often. */
  constructor(
    private readonly clock: Clock,
    private readonly work: () => void | Promise<void>,
    private readonly repeatMs?: number,
  ) {}

  ask(): void {
    this.isAsked = true;
    if (this.isBusy) return;
    this.isBusy = true;
    this.cancelRepeat?.();
    this.clock.after(0, () => void this.run());
  }

  private async run(): Promise<void> {
    this.isAsked = false;
    const before = processorMs();
    await this.work();
    const cost = processorMs() - before;
    this.costs = [...this.costs.slice(1), cost];
    if (this.repeatMs !== undefined) {
      const idleMs = Math.max(this.repeatMs, Math.min(...this.costs) * IDLE_FACTOR);
      this.cancelRepeat = this.clock.after(idleMs, () => this.ask());
    }
    this.clock.after(Math.min(Math.max(LEAST_PAUSE_MS, cost * PAUSE_FACTOR), LONGEST_PAUSE_MS), () => {
      this.isBusy = false;
      if (this.isAsked) this.ask();
    });
  }
}
