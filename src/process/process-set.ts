/** The processes of one run. Every caller that finds, signals or waits for a daemon asks this. */
import type { ProcessId } from '../model/launch';
import type { Daemon } from '../model/state';
import { native } from '../system/native';
import { ProcessHandle, groupExists, signalProcess } from '../system/process-handle';
import { isAlive, isPidReused, membersOfGroup } from '../system/processes';
import { processesOf } from './identity';

export class ProcessSet {
  /** A member stays one when its parent has gone. */
  private seen: ProcessId[] = [];

  private constructor(
    private readonly find: () => ProcessId[],
    /** The processes whose groups belong to the run. */
    private readonly leaders: ProcessId[],
  ) {}

  static of(service: string, daemon: Daemon): ProcessSet {
    const find = (): ProcessId[] => processesOf(service, daemon);
    return new ProcessSet(find, daemon.sparesGroup ? [] : [daemon.process ?? [], find()].flat());
  }

  /** Processes that no record names. With `groups`, the rest of each group that one of them leads is a member too. */
  static ofProcesses(ids: ProcessId[], { groups = false } = {}): ProcessSet {
    return new ProcessSet(() => ids.filter(isAlive), groups ? ids : []);
  }

  /** The process that takes the signals, if it lives. */
  main(): ProcessId | undefined {
    return this.find()[0];
  }

  /** All that a stop waits for, the main process first. */
  members(): ProcessId[] {
    const all = [...this.find(), ...this.seen.filter(isAlive), ...this.leaders.flatMap(groupLedBy)];
    this.seen = [...new Map(all.map((id) => [id.pid, id])).values()].filter(({ pid }) => pid !== process.pid);
    return this.seen;
  }

  /** Returns the processes that got it. */
  signal(signal: number, whom: 'main' | 'all'): ProcessId[] {
    const targets = whom === 'all' ? this.members() : this.find().slice(0, 1);
    return targets.filter((id) => signalProcess(id, signal));
  }

  /** Resolves when no member is left, or as soon as `abandoned` does. */
  async emptied(abandoned?: Promise<unknown>): Promise<void> {
    const givenUp = abandoned?.then(() => true) ?? new Promise<boolean>(() => {});
    for (let members = this.members(); members.length > 0; members = this.members()) {
      const handles = ProcessHandle.openAll(members);
      const ended = Promise.all(handles.map((handle) => handle.ended())).then(() => false);
      const isGivenUp = await Promise.race([givenUp, ended]);
      for (const handle of handles) handle.close();
      if (isGivenUp) return;
    }
  }
}

/** While a group lasts its number is not given out again, so a new process with that pid means that it is gone. */
function groupLedBy(leader: ProcessId): ProcessId[] {
  if (!groupExists(leader.pid) || leader.pid === native.groupOf(0) || isPidReused(leader)) return [];
  return membersOfGroup(leader.pid).filter(({ startTime }) => startTime >= leader.startTime);
}
