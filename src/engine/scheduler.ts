import { append } from '../model/maps';
import type { Group, PlanStep } from '../model/plan';

/** The steps of a burst share their transactions. Between bursts the event loop gets a turn, so the supervisor works meanwhile. */
const BURST = 32;

/** Counts down what each step waits for among the others. A group counts its own members, and is one wait. */
class Countdown {
  /** The steps that wait no longer, in the order in which they came to that. */
  readonly ready: PlanStep[] = [];
  private readonly left = new Map<PlanStep | Group, number>();
  private readonly followers = new Map<string | Group, (PlanStep | Group)[]>();

  constructor(steps: PlanStep[]) {
    const services = new Set(steps.map(({ service }) => service));
    const among = (names: Group): string[] => names.filter((name) => services.has(name));
    for (const step of steps) {
      for (const group of step.afterGroups) if (!this.left.has(group)) this.wait(group, among(group));
      this.wait(step, [...among(step.after), ...step.afterGroups.filter((group) => this.left.get(group))]);
      if (this.left.get(step) === 0) this.ready.push(step);
    }
  }

  end(ended: string | Group): void {
    for (const follower of this.followers.get(ended) ?? []) {
      const left = (this.left.get(follower) ?? 1) - 1;
      this.left.set(follower, left);
      if (left > 0) continue;
      if ('service' in follower) this.ready.push(follower);
      else this.end(follower);
    }
  }

  private wait(follower: PlanStep | Group, awaited: readonly (string | Group)[]): void {
    this.left.set(follower, awaited.length);
    for (const each of awaited) append(this.followers, each, follower);
  }
}

/**
 * Runs each step the moment all that it comes after have ended. `width` bounds how many run at once; with 1 they
 * run in the order of the list. Those that need the terminal take turns, while the others go on.
 */
export async function runSteps(
  steps: PlanStep[],
  width: number,
  run: (step: PlanStep) => Promise<void>,
  needsTerminal: (step: PlanStep) => boolean = () => false,
): Promise<void> {
  if (width <= 1) {
    for (const step of steps) await run(step);
    return;
  }
  const countdown = new Countdown(steps);
  const { ready } = countdown;
  let [launched, running] = [0, 0];
  let turnIsDue = false;
  let terminalIsFree: Promise<unknown> = Promise.resolve();
  const runAtTerminal = (step: PlanStep): Promise<void> => {
    const done = terminalIsFree.then(() => run(step));
    terminalIsFree = done.catch(() => {});
    return done;
  };
  let failure: { error: unknown } | undefined;

  await new Promise<void>((resolve) => {
    const launch = (): void => {
      for (let burst = 0; !turnIsDue && !failure && running < width && launched < ready.length; burst++) {
        if (burst === BURST) void awaitTurn();
        else void runOne(ready[launched++] as PlanStep);
      }
      if (running === 0 && !turnIsDue) resolve();
    };
    const awaitTurn = async (): Promise<void> => {
      turnIsDue = true;
      await new Promise(setImmediate);
      turnIsDue = false;
      launch();
    };
    const runOne = async (step: PlanStep): Promise<void> => {
      running++;
      await (needsTerminal(step) ? runAtTerminal(step) : run(step)).catch((error: unknown) => (failure ??= { error }));
      running--;
      countdown.end(step.service);
      launch();
    };
    launch();
  });
  // Only now, so that what was running has recorded its end.
  if (failure) throw failure.error;
}
