/** What all parts of one supervisor share: its root's files and records, the descriptors that it holds, and its log. */
import { saveEventsInBackground } from '../control/follow-up';
import type { Spawned } from '../control/launcher';
import type { Exit, ProcessId } from '../model/launch';
import type { RunId } from '../model/supervision';
import { ownAttributes } from '../process/attributes';
import { endGroups } from '../process/stopping';
import type { Root } from '../roots/root';
import { DaemonNotes } from '../store/daemon-notes';
import { Logs } from '../store/logs/logs';
import type { DaemonRecords } from '../store/records/daemon-records';
import { recordsOf, type Records } from '../store/records/records';
import type { Store } from '../store/records/store';
import { SupervisionFiles } from '../store/supervision-files';
import { persistently, sleep, type Clock } from '../system/clock';
import { ProcessHandle } from '../system/process-handle';
import { decodeWaitStatus } from '../system/spawn';
import { Capture } from './output/capture';
import { HookProcesses } from './respawn/hook-processes';
import { Launchers } from './respawn/launchers';
import { Holder } from './sockets/holder';
import { SocketTable } from './sockets/socket-table';

/** The log that the supervisor's own troubles go to. */
export const OWN_LOG = 'unitrc-supervisor';
/** The keeper reaps an adopted daemon a moment after we see it end. */
const REAPING_MS = 20;

export class SupervisorContext {
  readonly records: Records;
  readonly files: SupervisionFiles;
  readonly logs: Logs;
  readonly notes: DaemonNotes;
  readonly capture: Capture;
  readonly holder: Holder;
  readonly sockets: SocketTable;
  readonly launchers: Launchers;
  readonly hookProcesses: HookProcesses;
  /** What the supervisor's own children inherit. */
  readonly attributes = ownAttributes();
  /** Daemons of an earlier supervisor: the keeper is their parent now, and tells us how they end. */
  private readonly adopted = new Map<number, Exit | undefined>();

  /** `workEnded` has the supervisor see whether it is idle. */
  constructor(
    readonly root: Root,
    readonly clock: Clock,
    readonly store: Store,
    readonly workEnded: () => void,
  ) {
    this.records = recordsOf(store, clock, true);
    saveEventsInBackground(root, store, clock);
    this.files = new SupervisionFiles(root);
    this.logs = new Logs(root);
    this.notes = new DaemonNotes(root);
    this.capture = new Capture(this.files, this.logs, clock, workEnded);
    this.holder = new Holder(root, clock, (message) => this.log(OWN_LOG, message));
    this.sockets = new SocketTable(root, this.holder, workEnded);
    this.launchers = new Launchers(root);
    this.hookProcesses = new HookProcesses(this.files, (id) => this.endGroup(id), workEnded);
  }

  /**
   * Queues a change of the records. Nothing that the supervisor does to a daemon waits for the database. An error that
   * does not pass ends this supervisor, and the next one brings the record up to date.
   */
  record(change: (daemons: DaemonRecords) => void): void {
    const { history, daemons, batch } = this.records;
    const time = history.now();
    void batch
      .add(() => history.asOf(time, () => change(daemons)))
      // `flushed` has a handler on the promise above, which would hide the error.
      .then(() => {});
  }

  /** Resolves when the changes that are queued now have been written. */
  flushed(): Promise<unknown> {
    return this.records.batch.flushed();
  }

  /** Adds a line of our own to the service's log. */
  log(service: string, message: string): void {
    const line = Buffer.from(`unitrc: ${message.replaceAll('\n', ' ')}`).toString('latin1');
    this.logs.append(service, 'stderr', this.clock.wall(), [line]);
  }

  warn(run: RunId, message: string): void {
    this.log(run.service, message);
    this.notes.update(run, { warning: message });
  }

  /** Ends a hook, a check or a logger, with its process group. */
  endGroup(leader: ProcessId): Promise<void> {
    return persistently(this.clock, () => endGroups(this.clock, [leader]));
  }

  /** Watches a process that is not our child. Undefined when it has ended. */
  adopt(id: ProcessId): Spawned | undefined {
    const handle = ProcessHandle.open(id);
    if (!handle) return undefined;
    this.adopted.set(id.pid, undefined);
    const ended = handle.waitStatus().then(async (status) => {
      if (!this.adopted.get(id.pid)) await sleep(this.clock, REAPING_MS);
      const exit = this.adopted.get(id.pid);
      this.adopted.delete(id.pid);
      // The keeper hears nothing of a process that a launcher or its own parent reaps.
      return exit ?? (status === undefined ? undefined : decodeWaitStatus(status));
    });
    return { id, ended };
  }

  reaped(pid: number, exit: Exit): void {
    if (this.adopted.has(pid)) this.adopted.set(pid, exit);
  }
}
