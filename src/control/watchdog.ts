import { supervisorProcesses } from '../process/condition';
import { every, type Cancel, type Clock } from '../system/clock';
import { SIGNAL, signalProcess } from '../system/process-handle';
import type { Root } from '../system/root';

const TICK_MS = 1000;
/** In ticks, so that a caller which was suspended itself blames no one. */
const THAW_AFTER = 2;
const KILL_AFTER = 30;

export interface Line {
  /** How many answers have come so far. */
  answers(): number;
  isWaiting(): boolean;
  ping(): void;
}

/** A frozen or hung supervisor must not keep a service from being stopped. To kill it is safe: its keeper starts another. */
export function watchSupervisor(root: Root, clock: Clock, line: Line): Cancel {
  let [answers, silentTicks] = [line.answers(), 0];
  return every(clock, TICK_MS, () => {
    silentTicks = line.isWaiting() && line.answers() === answers ? silentTicks + 1 : 0;
    answers = line.answers();
    // A request may rightly take long, and a ping may not.
    if (silentTicks === 1) line.ping();
    if (silentTicks < THAW_AFTER) return;
    const residents = supervisorProcesses(root);
    for (const id of residents) signalProcess(id, SIGNAL.CONT);
    if (silentTicks % KILL_AFTER === 0 && residents[0]) signalProcess(residents[0], SIGNAL.KILL);
  });
}
