import { supervisorProcesses } from '../process/supervisor-file';
import { every, type Cancel, type Clock } from '../system/clock';
import { SIGNAL, signalProcess } from '../system/process-handle';
import type { Root } from '../roots/root';

const TICK_MS = 1000;
/** Counted in ticks, so that time for which the caller itself was suspended does not count. */
const THAW_AFTER = 2;
const KILL_AFTER = 30;

export interface Conversation {
  /** How many answers have come so far. */
  answers(): number;
  isWaiting(): boolean;
  ping(): void;
}

/** A frozen or hung supervisor must not keep a service from being stopped. To kill it is safe: its keeper starts another. */
export function watchSupervisor(root: Root, clock: Clock, conversation: Conversation): Cancel {
  let [answers, silentTicks] = [conversation.answers(), 0];
  return every(clock, TICK_MS, () => {
    silentTicks = conversation.isWaiting() && conversation.answers() === answers ? silentTicks + 1 : 0;
    answers = conversation.answers();
    // A request may rightly take long, and a ping may not.
    if (silentTicks === 1) conversation.ping();
    if (silentTicks < THAW_AFTER) return;
    const processes = supervisorProcesses(root);
    for (const id of processes) signalProcess(id, SIGNAL.CONT);
    if (silentTicks % KILL_AFTER === 0 && processes[0]) signalProcess(processes[0], SIGNAL.KILL);
  });
}
