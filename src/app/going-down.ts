/** Going down interrupts other commands' starts and changes of runlevel. It waits only for another shutdown. */
import { Launcher } from '../control/launcher';
import type { ProcessId } from '../model/launch';
import { supervisorProcesses } from '../process/supervisor-file';
import { SocketFiles } from '../store/socket-files';
import { every, type Cancel } from '../system/clock';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { ancestorsOf, liveProcess } from '../system/processes';
import type { Manager } from './manager';

const LOOK_MS = 500;
/** How long an interrupted command has to end its scripts and half-started daemons, before it is killed. */
const PATIENCE_MS = 15_000;

/** A supervisor of another release would refuse each stop, and respawn the daemons. The command then stops them itself. */
export async function dropUselessSupervisor(
  { supervisor, workspace, terminal }: Manager,
  isStoreNewer: boolean,
): Promise<void> {
  const { root } = workspace;
  if (!isStoreNewer && (!supervisor.isRunning || (await supervisor.tell('ping')) !== '')) return;
  supervisor.doWithout();
  const launchers = Launcher.all(root).flatMap(({ pid }) => liveProcess(pid) ?? []);
  const ours = [supervisorProcesses(root), launchers, new SocketFiles(root).holder() ?? []].flat();
  if (ours.length > 0) terminal.warn('ending the supervisor, which cannot serve this shutdown');
  // They bring one another back, so none may run while the others are killed.
  for (const signal of [SIGNAL.STOP, SIGNAL.KILL]) for (const each of ours) signalProcess(each, signal);
}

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
