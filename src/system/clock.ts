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
  now() {
    const [seconds, nanoseconds] = process.hrtime();
    return seconds * 1000 + nanoseconds / 1e6;
  },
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

/** For what no descriptor announces: looks often at first, then less. False when the time ran out. */
export async function pollUntil(clock: Clock, milliseconds: number, condition: () => boolean): Promise<boolean> {
  const deadline = clock.now() + milliseconds;
  for (let pause = 1; !condition(); pause = Math.min(pause * 2, 40)) {
    const left = deadline - clock.now();
    if (left <= 0) return false;
    await sleep(clock, Math.min(pause, left));
  }
  return true;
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
