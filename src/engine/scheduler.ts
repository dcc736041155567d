import type { PlanStep } from '../model/plan';

/** The steps of a burst share their transactions. Between bursts the event loop gets a turn, so the supervisor works meanwhile. */
const BURST = 32;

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
  const unfinished = new Map(steps.map((step) => [step, step.after.length]));
  const followers = new Map<string, PlanStep[]>(steps.map(({ service }) => [service, []]));
  for (const step of steps) for (const earlier of step.after) followers.get(earlier)?.push(step);
  const ready = steps.filter(({ after }) => after.length === 0);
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
    const ended = (step: PlanStep): void => {
      running--;
      for (const follower of followers.get(step.service) ?? []) {
        const left = (unfinished.get(follower) ?? 1) - 1;
        unfinished.set(follower, left);
        if (left === 0) ready.push(follower);
      }
      launch();
    };
    const launch = (): void => {
      for (let burst = 0, step; !turnIsDue && !failure && running < width && (step = ready[launched]); burst++) {
        if (burst === BURST) {
          turnIsDue = true;
          return void setImmediate(() => ((turnIsDue = false), launch()));
        }
        const current = step;
        launched++;
        running++;
        void (needsTerminal(current) ? runAtTerminal(current) : run(current))
          .catch((error: unknown) => (failure ??= { error }))
          .then(() => ended(current));
      }
      if (running === 0 && !turnIsDue) resolve();
    };
    launch();
  });
  // Only now, so that what was running has recorded its end.
  if (failure) throw failure.error;
}
