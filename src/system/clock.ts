import { isPassing } from '../model/errors';

export type Cancel = () => void;

export interface Clock {
  /** Milliseconds that only go forward, the same in every process until the machine restarts. */
  now(): number;
  /** Milliseconds since 1970, for showing only: it may jump. */
  wall(): number;
  /** With 0, it calls back at the end of this turn of the event loop. */
  after(milliseconds: number, callback: () => void): Cancel;
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Number(process.hrtime.bigint()) / 1e6,
  wall: () => Date.now(),
  after(milliseconds, callback) {
    if (milliseconds === 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    let timer: NodeJS.Timeout;
    const wait = (left: number): void => {
      timer = setTimeout(
        left > LONGEST_TIMER ? () => wait(left - LONGEST_TIMER) : callback,
        Math.min(left, LONGEST_TIMER),
      );
    };
    wait(milliseconds);
    return () => clearTimeout(timer);
  },
};

export function sleep(clock: Clock, milliseconds: number): Promise<void> {
  return new Promise((resolve) => clock.after(milliseconds, resolve));
}

/** Resolves when the event loop has polled once more, so that the handlers of signals which have arrived have run. */
export async function afterSignals(clock: Clock): Promise<void> {
  await sleep(clock, 0);
  await sleep(clock, 0);
}

/** Holds the whole process up. */
export function block(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

export const TIMED_OUT = Symbol('timed out');

export async function within<T>(clock: Clock, milliseconds: number, work: Promise<T>): Promise<T | typeof TIMED_OUT> {
  if (milliseconds === Infinity) return work;
  let cancel: Cancel | undefined;
  const timeout = new Promise<typeof TIMED_OUT>(
    (resolve) => (cancel = clock.after(milliseconds, () => resolve(TIMED_OUT))),
  );
  try {
    return await Promise.race([work, timeout]);
  } finally {
    cancel?.();
  }
}

/** How long a poll bears with a passing error. */
const ERROR_PATIENCE_MS = 5000;

/**
 * For what no descriptor announces: looks often at first, then less. False when the time ran out. A passing error in
 * `condition` is no answer: it is thrown only if it lasts, or if it came at the last look.
 */
export async function pollUntil(clock: Clock, milliseconds: number, condition: () => boolean): Promise<boolean> {
  const deadline = clock.now() + milliseconds;
  let failingSince: number | undefined;
  for (let pause = 1; ; pause = Math.min(pause * 2, 40)) {
    try {
      if (condition()) return true;
      if (clock.now() >= deadline) return false;
      failingSince = undefined;
    } catch (error) {
      failingSince ??= clock.now();
      if (!isPassing(error) || clock.now() >= Math.min(deadline, failingSince + ERROR_PATIENCE_MS)) throw error;
    }
    await sleep(clock, Math.max(0, Math.min(pause, deadline - clock.now())));
  }
}

/** The pause before a process that stays, such as the supervisor, looks again after a passing error. */
export const RETRY_MS = 250;

/** Repeats `work` for as long as it meets a passing error, so it must be safe to repeat. `hindered` hears of the first. */
export async function persistently<T>(
  clock: Clock,
  work: () => T | Promise<T>,
  hindered?: (error: unknown) => void,
): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (!isPassing(error)) throw error;
      if (tries === 0) hindered?.(error);
    }
    await sleep(clock, RETRY_MS);
  }
}

export function every(clock: Clock, milliseconds: number, callback: () => void): Cancel {
  let cancel: Cancel;
  const schedule = (): void => {
    cancel = clock.after(milliseconds, () => {
      schedule();
      callback();
    });
  };
  schedule();
  return () => cancel();
}

/** As `within`, but when the time is up it waits on for as long as `extendedUntil` names a later moment. */
export async function withinExtended<T>(
  clock: Clock,
  milliseconds: number,
  work: Promise<T>,
  extendedUntil?: () => number | undefined,
): Promise<T | typeof TIMED_OUT> {
  for (let left = milliseconds; ;) {
    const result = await within(clock, left, work);
    if (result !== TIMED_OUT) return result;
    left = Math.ceil((extendedUntil?.() ?? 0) - clock.now());
    if (left <= 0) return TIMED_OUT;
  }
}
