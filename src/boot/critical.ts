/** Notices the final failure of a critical service. Between changes of state it waits on descriptors alone. */
import { refreshCatalog } from '../catalog/catalog';
import { Workspace } from '../catalog/workspace';
import { isYes } from '../formats/scalars';
import { messageOf } from '../model/errors';
import { wasCutShort } from '../model/failure';
import type { ServiceRecord } from '../model/state';
import { processesOf } from '../process/identity';
import { statusOf } from '../query/status';
import { History } from '../store/history';
import type { Store } from '../store/store';
import type { Cancel } from '../system/clock';
import { watchFolders } from '../system/folder-watch';
import { ProcessHandle } from '../system/process-handle';

/** Changes come in bursts, and a script that replaces its daemon needs a moment. */
const SETTLE_MS = 100;
const WATCHED = ['starting', 'started', 'failed', 'crashed', 'daemons'];

export interface CriticalEvents {
  failed(service: string, reason: string): void;
  warn(message: string): void;
}

export class CriticalWatch {
  private readonly stopWatching: Cancel;
  private handles: ProcessHandle[] = [];
  private cancelLook?: Cancel;
  private looking = Promise.resolve();
  private closed = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly store: Store,
    private lastSeenEvent: number,
    private readonly events: CriticalEvents,
  ) {
    const folders = WATCHED.map((name) => `${workspace.root.run}/${name}`);
    this.stopWatching = watchFolders(workspace.clock, folders, () => this.lookSoon());
  }

  /** A start that was refused changes no state, so the end of a runlevel calls for a look too. */
  look(): Promise<void> {
    return (this.looking = this.looking
      .then(() => this.examine())
      .catch((error: unknown) => this.events.warn(`cannot check the critical services: ${messageOf(error)}`)));
  }

  close(): void {
    this.closed = true;
    this.stopWatching();
    this.cancelLook?.();
    this.forgetProcesses();
  }

  private lookSoon(): void {
    this.cancelLook ??= this.workspace.clock.after(SETTLE_MS, () => {
      this.cancelLook = undefined;
      void this.look();
    });
  }

  private async examine(): Promise<void> {
    const { store, workspace } = this;
    if (this.closed) return;
    const services = await refreshCatalog(new Workspace(workspace.root), store);
    if (this.closed) return;
    const critical = [...services.values()].filter(
      ({ unit, settings }) => unit?.critical || isYes(settings.rc_critical),
    );
    const history = new History(store, workspace.clock).events({ after: this.lastSeenEvent });
    this.lastSeenEvent = history.at(-1)?.id ?? this.lastSeenEvent;
    this.forgetProcesses();
    for (const { name } of critical) {
      const record = store.get(name);
      const last = history.findLast(({ service }) => service === name);
      const gaveUp = last?.kind === 'failed' || (last?.kind === 'start failed' && !wasCutShort(last.reason));
      if (gaveUp) return this.events.failed(name, last.cause);
      if (record.state !== 'started' || record.lock) continue;
      // Before the verdict, so that no exit falls between the two.
      this.watchProcesses(record);
      const isReleased = record.daemons.some(({ released }) => released);
      if (!isReleased && statusOf(workspace.root, record) === 'crashed')
        return this.events.failed(name, 'its daemon has exited');
    }
  }

  private watchProcesses({ name, daemons }: ServiceRecord): void {
    for (const id of daemons.flatMap((daemon) => (daemon.supervised ? [] : processesOf(name, daemon)))) {
      const handle = ProcessHandle.open(id);
      if (handle) this.handles.push(handle);
      void (handle?.ended() ?? Promise.resolve()).then(() => this.lookSoon());
    }
  }

  private forgetProcesses(): void {
    for (const handle of this.handles.splice(0)) handle.close();
  }
}
