/** Going down interrupts other commands' starts and changes of runlevel. It waits only for another shutdown. */
import type { ProcessId } from '../model/launch';
import { every, type Cancel } from '../system/clock';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { ancestorsOf } from '../system/processes';
import type { Manager } from './manager';

const LOOK_MS = 500;
/** How long an interrupted command has to end its scripts and half-started daemons, before it is killed. */
const PATIENCE_MS = 15_000;

/** Interrupts every command that is starting services, now and until the returned function is called. */
export function interruptOtherStarts({ store, locks, pendingStarts, workspace: { clock } }: Manager): Cancel {
  const interruptedAt = new Map<number, number>();
  // A second shutdown must not cut the first one's stops short. A script of either may start something.
  const isGoingDownToo = ({ pid }: ProcessId): boolean => {
    const spared = [process.pid, store.runlevel === 'shutdown' && store.runlevelChanger?.pid];
    return [{ pid }, ...ancestorsOf(pid)].some((each) => spared.includes(each.pid));
  };
  const interrupt = (): void => {
    const held = store.all().flatMap(({ lock }) => lock ?? []);
    const holders = held.flatMap(({ action, holder }) => (action === 'start' ? [holder] : []));
    const all = [holders, pendingStarts.ofOthers(), store.runlevelChanger ?? []].flat();
    for (const caller of new Map(all.map((id) => [id.pid, id])).values()) {
      if (caller.pid <= 1 || !locks.mustWaitFor(caller) || isGoingDownToo(caller)) continue;
      const since = interruptedAt.get(caller.pid);
      // Only once: a second SIGTERM would leave its scripts no time to clean up.
      if (since === undefined) {
        interruptedAt.set(caller.pid, clock.now());
        signalProcess(caller, SIGNAL.TERM);
      } else if (clock.now() - since > PATIENCE_MS) signalProcess(caller, SIGNAL.KILL);
    }
    // A command that was suspended would keep its locks for ever, be it in a start, a stop or another shutdown.
    const waitedFor = new Map([...all, ...held.map(({ holder }) => holder)].map((id) => [id.pid, id]));
    for (const caller of waitedFor.values())
      if (caller.pid > 1 && caller.pid !== process.pid) signalProcess(caller, SIGNAL.CONT);
  };
  interrupt();
  return every(clock, LOOK_MS, interrupt);
}
