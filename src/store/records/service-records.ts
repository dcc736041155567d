/** The operations that change a service's state. Each is atomic, and writes its own line of history. */
import type { Failure } from '../../model/failure';
import { amended, type ProcessId } from '../../model/launch';
import { LOST_REVISION, hasSwitched, type Action, type Lock, type ServiceRecord, type State } from '../../model/state';
import { LONGEST_CAUSE, type History } from '../history/history';
import * as machine from './state-machine';
import type { Store } from './store';

/** What an action is to leave in the record, beside its state. */
export type StartDetails = Partial<Pick<ServiceRecord, 'path' | 'revision' | 'broughtAlong' | 'fromRunlevel'>>;

function changeLock(record: ServiceRecord, changes: Partial<Lock>): void {
  record.lock &&= amended(record.lock, changes) as Lock;
}

export class ServiceRecords {
  constructor(
    private readonly store: Store,
    private readonly history: History,
  ) {}

  beginAction(name: string, lock: Lock, cause: string, details: StartDetails = {}): void {
    this.store.update(name, (record) => {
      machine.began(record, lock, this.history.now());
      Object.assign(record, details);
      this.history.note(name, record.state, cause);
    });
  }

  /** The service stays started, and keeps its revision until the new run is on record. */
  beginRoll(name: string, lock: Lock, cause: string): void {
    this.store.update(name, (record) => {
      record.lock = lock;
      this.history.note(name, 'rolling', cause);
    });
  }

  /** Releases the lock. The service runs on, so a failure is only for reports. */
  endRoll(name: string, failure?: Failure): void {
    this.store.update(name, (record) => {
      if (hasSwitched(record)) record.revision = record.lock?.rolls?.revision;
      delete record.lock;
      delete record.failedAction;
      if (!failure) return;
      const message = `its last roll failed: ${failure.message}`.slice(0, LONGEST_CAUSE);
      record.failedAction = { action: 'start', message, isDismissed: true, isReported: true };
      this.history.note(name, 'roll failed', failure.message, { reason: failure.reason });
    });
  }

  /** Names the process that the lock's holder is waiting for. */
  setRunner(name: string, runner: ProcessId): void {
    this.store.update(name, (record) => changeLock(record, { runner }));
  }

  takeOverLock(name: string, holder: ProcessId): void {
    this.store.update(name, (record) => changeLock(record, { holder }));
  }

  /** Releases the lock, and returns the state that the service is left in. */
  endAction(name: string, action: Action, cause: string, failure?: Failure, stop?: machine.StopCircumstances): State {
    return this.store.update(name, (record) => {
      // A start that did not run to its end is undone, whatever it marked on the way.
      if (action === 'start' && failure && failure.reason !== 'error') changeLock(record, { marked: undefined });
      if (action === 'start') machine.startEnded(record, !failure, this.history.now());
      else machine.stopEnded(record, !failure, this.history.now(), stop);
      const choseInactive = action === 'start' && record.state === 'inactive' && !record.wasInactive;
      if (failure && !choseInactive) this.fail(record, action, failure);
      else {
        delete record.failedAction;
        this.history.note(name, record.state, cause);
      }
      return record.state;
    });
  }

  noteFailure(name: string, action: Action, failure: Failure): void {
    this.store.update(name, (record) => this.fail(record, action, failure));
  }

  /** For a start that could not be undone. The service counts as started, so that its daemons stay on record. */
  keepForLaterStop(name: string): void {
    this.store.update(name, (record) => {
      machine.enter(record, 'started', this.history.now());
      record.halfStopped = true;
    });
  }

  /** For a start that was to replace the run of `before`, and has left it alone. */
  keepRun({ name, revision }: ServiceRecord, cause: string): void {
    this.store.transaction(() => {
      this.mark(name, 'started', cause);
      this.store.update(name, (record) => (record.revision = revision));
    });
  }

  /** Drops the values, exports and daemons of the last run. */
  forgetRun(name: string): void {
    this.store.update(name, machine.forgetRun);
  }

  /** Changes the state without running anything. */
  mark(name: string, state: State, cause: string, path?: string): void {
    this.edit(name, path, (record) => {
      changeLock(record, { marked: state !== 'starting' && state !== 'stopping' });
      if (record.state === state) return;
      if (record.state === 'inactive') record.wasInactive = true;
      machine.enter(record, state, this.history.now());
      this.history.note(name, state, cause);
    });
  }

  /** Marks a service started that was found running. */
  adopt(name: string, path: string, cause: string): void {
    this.mark(name, 'started', cause, path);
    this.store.update(name, (record) => (record.revision = LOST_REVISION));
  }

  /** As `mark`, but only from one state, and not while an action runs: that action decides the state. */
  markIfIdle(name: string, from: State, to: State, cause: string, path?: string): void {
    this.store.transaction(() => {
      const { state, lock } = this.store.get(name);
      if (state === from && !lock) this.mark(name, to, cause, path);
    });
  }

  /** A service that was only brought along has now been asked for. */
  markAskedFor(name: string): void {
    if (this.store.get(name).broughtAlong) this.store.update(name, (record) => delete record.broughtAlong);
  }

  setFlag(name: string, flag: 'hotplugged' | 'wasInactive' | 'markedCrashed', path?: string): void {
    this.edit(name, path, (record) => (record[flag] = true));
  }

  clearHotplugged(name: string): void {
    this.store.update(name, (record) => delete record.hotplugged);
  }

  /** With no message, the failure is forgotten. */
  setFailure(name: string, message?: string, path?: string): void {
    this.edit(name, path, (record) => {
      record.failure = message;
      if (message === undefined && record.failedAction)
        record.failedAction = { ...record.failedAction, isDismissed: true, isReported: false };
    });
  }

  /** Has reports go on showing a failed start that was dismissed. */
  reportFailedStart(name: string): void {
    this.store.update(name, (record) => (record.failedAction &&= { ...record.failedAction, isReported: true }));
  }

  /** With no value, the key is removed. */
  setValue(name: string, key: string, value?: string, path?: string): void {
    this.edit(name, path, (record) => {
      record.values = { ...record.values };
      if (value === undefined) delete record.values[key];
      else record.values[key] = value;
    });
  }

  /** The service is to start when all of `triggers` have started, or other providers in their place. */
  schedule(name: string, triggers: string[], path?: string): void {
    this.edit(name, path, (record) => {
      record.waitingFor = triggers;
      delete record.failedAction;
      this.history.note(name, 'scheduled', `waits for ${triggers.join(', ')}`);
    });
  }

  unschedule(name: string): void {
    this.store.update(name, (record) => (record.waitingFor = []));
  }

  /** Drops a start that waits for an inactive service, or for the end of the boot as a hotplugged one does. */
  dropStart(name: string): void {
    this.store.update(name, (record) => {
      record.waitingFor = [];
      if (record.state === 'stopped') delete record.hotplugged;
    });
  }

  /** A start that also waits for other services goes on waiting for those. */
  unscheduleBehind(triggers: string[]): void {
    const cancelled = new Set(triggers);
    for (const { name, waitingFor } of this.store.all()) {
      const left = waitingFor.filter((trigger) => !cancelled.has(trigger));
      if (left.length === waitingFor.length) continue;
      // With nothing left to wait for it would start at once, and bring back what was just stopped.
      const isPending = left.some((trigger) => this.store.stateOf(trigger) !== 'started');
      this.store.update(name, (record) => (record.waitingFor = isPending ? left : []));
    }
  }

  zap(name: string): void {
    this.store.update(name, (record) => {
      if (record.state !== 'stopped') this.history.note(name, 'stopped', 'zap');
      machine.zapped(record, this.history.now());
    });
    this.unscheduleBehind([name]);
  }

  private fail(record: ServiceRecord, action: Action, { reason, message }: Failure): void {
    record.failedAction = { action, message: message.slice(0, LONGEST_CAUSE) };
    if (reason === 'cancelled') record.failedAction.isDismissed = true;
    this.history.note(record.name, `${action} failed`, message, { reason });
  }

  /** A record needs the path of its file, since the mirror links to it. */
  private edit(name: string, path: string | undefined, change: (record: ServiceRecord) => unknown): void {
    this.store.update(name, (record) => {
      if (path) record.path = path;
      change(record);
    });
  }
}
