/** One service's start or stop: take its lock if the graph still allows, have the action performed, record the end. */
import type { ProcessId } from '../model/launch';
import type { Service } from '../model/service';
import type { Action, Condition, Daemon, EventKind, Lock, ServiceRecord } from '../model/state';
import type { History } from '../store/history';
import type { Store } from '../store/store';
import type { Locks } from '../store/locks';
import { began, forgetRun, startEnded, stopCutShort, stopEnded, type StopCircumstances } from '../store/state-machine';

export interface Job extends StopCircumstances {
  service: Service;
  action: Action;
  cause: string;
  /** RC_CMD */
  command: string;
  hotplug?: boolean;
  /** The daemon that the action is to launch, if that was noted with the lock. */
  foreseen?: Daemon;
  /** A daemon that the action has just launched: noting it with the action's end saves a transaction. */
  launched?: Daemon;
  /** The runner that the lock names already. */
  noted?: ProcessId;
  /** Whether the states of other services allow it. Asked in the transaction that takes the lock. */
  isAllowed(): boolean;
  /** Whether nothing that is up needs it. */
  isUnneeded?(): boolean;
  /** Whether a service that is marked started but does not run is to be started anew. */
  revives?(record: ServiceRecord): boolean;
}

/** All that touches processes. */
export interface Executor {
  readonly interrupted: boolean;
  /** The process that will run the job, if that is known already: noting it with the lock saves a transaction. */
  reserve(job: Job): ProcessId | undefined;
  /** The same for the daemon that it will launch. */
  foresee(job: Job): Daemon | undefined;
  /** Never rejects. Resolves with the reason for a failure. */
  execute(job: Job): Promise<string | undefined>;
  /** Ends the daemons of a record, and what is left of the action that ran under `lock`. */
  clearAway(record: ServiceRecord, lock?: Lock): Promise<void>;
  conditionOf(record: ServiceRecord): Condition;
  waiting(service: string): () => void;
}

export type Result =
  | { kind: 'done' | 'unchanged' }
  | { kind: 'inactive'; already: boolean }
  | { kind: 'failed'; reason: string }
  /** Another caller changed what the plan stood on. */
  | { kind: 'stale' }
  /** The lock is held by an action that is waiting for this caller. */
  | { kind: 'blocked'; by: Action };

type Claim =
  Result | { kind: 'half stopped' } | { kind: 'claimed'; crashed?: ServiceRecord } | { kind: 'locked'; lock: Lock };

export class Lifecycle {
  request?: number;

  constructor(
    private readonly store: Store,
    private readonly history: History,
    private readonly locks: Locks,
    private readonly executor: Executor,
  ) {}

  async run(job: Job): Promise<Result> {
    const { name } = job.service;
    for (;;) {
      if (this.executor.interrupted) return { kind: 'failed', reason: 'interrupted' };
      const claim = this.store.update(name, (record) => this.claim(record, job));
      if (claim.kind === 'claimed') return this.carryOut(job, claim.crashed);
      if (claim.kind === 'half stopped') await this.finishStop(job);
      else if (claim.kind !== 'locked') return claim;
      else if (!(await this.awaitUnlocked(name))) return { kind: 'blocked', by: claim.lock.action };
    }
  }

  /** False when that would be a deadlock. */
  async awaitUnlocked(service: string): Promise<boolean> {
    const doneWaiting = this.executor.waiting(service);
    const isFree = await this.locks.waitFor(service, () => this.executor.interrupted).finally(doneWaiting);
    if (isFree) await this.recover(service);
    return isFree;
  }

  /** Undoes a start whose caller was killed, or gives up its stop. Does nothing while the caller lives. */
  async recover(service: string): Promise<void> {
    const abandoned = this.store.update(service, (record) => {
      const { lock } = record;
      if (!lock || !this.locks.isAbandoned(lock)) return undefined;
      record.lock = { ...lock, holder: this.locks.self };
      return { record, lock };
    });
    if (!abandoned) return;
    const { record, lock } = abandoned;
    await this.executor.clearAway(
      lock.action === 'start' && !record.wasInactive ? record : { ...record, daemons: [] },
      lock,
    );
    this.store.update(service, (current) => {
      (lock.action === 'start' ? startEnded : stopEnded)(current, false, this.history.now());
      if (lock.action === 'stop') stopCutShort(current);
      this.note(service, `${lock.action} failed`, 'its caller was killed');
    });
  }

  note(service: string, kind: EventKind, cause: string): void {
    this.history.note(service, kind, cause, this.request);
  }

  private claim(record: ServiceRecord, job: Job): Claim {
    const { action, service } = job;
    const isUp = action === 'start' && record.state === 'started';
    // A script may mark itself started early, so that what it calls can go ahead.
    const isMarkedUp = isUp && this.locks.isAround(record.lock);
    // Or inactive, and then wait for its daemon's hook to start it.
    const isCalledBack =
      action === 'start' && job.background && record.state === 'inactive' && record.lock?.action === 'start';
    if (record.lock && !isMarkedUp && !isCalledBack) return { kind: 'locked', lock: record.lock };
    if (action === 'stop' && record.state === 'stopped') return { kind: 'unchanged' };
    if (action === 'start' && record.state === 'inactive' && !job.background)
      return { kind: 'inactive', already: true };
    if (isUp && record.halfStopped && job.isUnneeded?.()) return { kind: 'half stopped' };
    if (isUp && (record.lock || !job.revives?.(record))) return { kind: 'unchanged' };
    if (!job.isAllowed()) return { kind: 'stale' };

    const crashed = isUp ? structuredClone(record) : undefined;
    began(
      record,
      { action, holder: this.locks.self, runner: (job.noted = this.executor.reserve(job)) },
      this.history.now(),
    );
    if (action === 'start')
      Object.assign(record, { path: service.path, revision: service.revision }, job.hotplug && { hotplugged: true });
    job.foreseen = crashed || record.daemons.length > 0 ? undefined : this.executor.foresee(job);
    if (job.foreseen) record.daemons = [job.foreseen];
    this.note(service.name, record.state, crashed ? `${job.cause}, after a crash` : job.cause);
    return { kind: 'claimed', crashed };
  }

  /** Any stop takes the mark away, so one that fails is not tried again. */
  private finishStop(start: Job): Promise<Result> {
    const { service, cause } = start;
    return this.run({
      service,
      action: 'stop',
      command: 'stop',
      cause: `its last stop was cut short (${cause})`,
      keepHotplugged: true,
      isAllowed: () => Boolean(this.store.get(service.name).halfStopped && start.isUnneeded?.()),
    });
  }

  private async carryOut(job: Job, crashed?: ServiceRecord): Promise<Result> {
    const { action, service } = job;
    if (crashed) {
      await this.executor.clearAway(crashed);
      this.store.update(service.name, forgetRun);
    }
    const failure = await this.executor.execute(job);
    return this.store.update(service.name, (record): Result => {
      // A hook has called it back meanwhile, and has the last word.
      if (record.lock && record.lock.holder.pid !== this.locks.self.pid) return { kind: 'inactive', already: false };
      if (job.launched && record.state === 'starting') record.daemons = [job.launched];
      // The supervisor may give up before the script has returned.
      const reason = failure ?? (action === 'start' ? record.failure : undefined);
      if (action === 'start') startEnded(record, reason === undefined, this.history.now());
      else stopEnded(record, reason === undefined, this.history.now(), job);
      if (action === 'stop' && this.executor.interrupted) stopCutShort(record);
      if (action === 'start' && record.state === 'inactive' && (reason === undefined || !record.wasInactive)) {
        this.note(service.name, 'inactive', job.cause);
        return { kind: 'inactive', already: false };
      }
      this.note(service.name, reason === undefined ? record.state : `${action} failed`, reason ?? job.cause);
      return reason === undefined ? { kind: 'done' } : { kind: 'failed', reason };
    });
  }
}
