import { memoize } from '../model/maps';
import type { Group, PlanStep } from '../model/plan';

/** The steps of a burst share their transactions. Between bursts the event loop gets a turn, so the supervisor works meanwhile. */
const BURST = 32;

/** The result runs at most `width` tasks at once, in the order in which it gets them. */
function atMost(width: number): (task: () => Promise<void>) => Promise<void> {
  const waiting: (() => void)[] = [];
  let unfinished = 0;
  return async (task) => {
    if (unfinished++ >= width) await new Promise<void>((resolve) => waiting.push(resolve));
    await task().finally(() => {
      unfinished--;
      waiting.shift()?.();
    });
  };
}

/**
 * Runs each step the moment all that it comes after have ended. `width` bounds how many run at once; with 1 they
 * run in the order of the list. Those that need the terminal take turns, while the others go on.
 */
export async function runSteps(
  steps: PlanStep[],
  width: number,
  run: (step: PlanStep) => Promise<void>,
  needsTerminal: (step: PlanStep) => boolean,
): Promise<void> {
  if (width <= 1) {
    for (const step of steps) await run(step);
    return;
  }
  const [whenThereIsRoom, atTerminal] = [atMost(width), atMost(1)];
  const errors: unknown[] = [];
  let launched = 0;
  let turn: Promise<unknown> = Promise.resolve();
  const launch = async (step: PlanStep): Promise<void> => {
    if (launched > 0 && launched % BURST === 0) turn = turn.then(() => new Promise(setImmediate));
    launched++;
    await turn;
    if (errors.length > 0) return;
    await (needsTerminal(step) ? atTerminal(() => run(step)) : run(step)).catch((error: unknown) => errors.push(error));
  };

  // The list has each step behind those that it waits for. A group that many steps share is one wait.
  const ends = new Map<string, Promise<void>>();
  const endOf = memoize((group: Group) => Promise.all(group.flatMap((service) => ends.get(service) ?? [])));
  for (const step of steps) {
    const isDue = Promise.all([step.after, ...step.afterGroups].map(endOf));
    const end = isDue.then(() => whenThereIsRoom(() => launch(step)));
    ends.set(step.service, end);
  }
  await Promise.all(ends.values());
  // Only now, so that what was running has recorded its end.
  if (errors.length > 0) throw errors[0];
}
