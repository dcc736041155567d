/** One service's start or stop: take its lock if the graph still allows that, execute the job, and record the end. */
import { isUnfinished, messageOf } from '../model/errors';
import { CANCELLED, INTERRUPTED, wasCutShort, type Failure } from '../model/failure';
import { isFromHook, type JobRunner, type Job } from '../model/job';
import { hasSwitched, supervisedDaemonOf, type Action, type Lock, type ServiceRecord } from '../model/state';
import type { Locks } from '../store/records/locks';
import type { Records } from '../store/records/records';

/** Questions about other services. They are asked inside the transaction that takes the lock. */
export interface Guard {
  isAllowed(): boolean;
  /** Whether a stop has overtaken this start. */
  isCancelled?(): boolean;
  /** Called when a stop takes the lock, or finds the service stopped. */
  stopping?(): void;
  /** Whether nothing that is up needs the service. */
  isUnneeded?(): boolean;
  /** Whether a service that is marked started but does not run is to be started anew. */
  revives?(record: ServiceRecord): boolean;
}

export type Result =
  /** With `declined` the action succeeded, but its script marked another state than the one that was asked for. */
  | { kind: 'done' | 'unchanged' | 'declined' }
  | { kind: 'inactive'; already: boolean }
  | { kind: 'failed'; failure: Failure }
  /** Another caller changed a state that the plan relied on. */
  | { kind: 'stale' }
  /** The lock is held by an action that is waiting for this caller. */
  | { kind: 'blocked'; by: Action };

type Claim =
  | Result
  | { kind: 'half stopped' }
  | { kind: 'claimed'; record: ServiceRecord }
  | { kind: 'rolling'; record: ServiceRecord }
  | { kind: 'locked'; lock: Lock };

const ABANDONED: Failure = { reason: 'abandoned', message: 'its caller was killed' };
const NOT_REPLACED: Failure = { reason: 'error', message: 'its start has left no new supervised daemon' };

export class Lifecycle {
  constructor(
    private readonly records: Omit<Records, 'daemons'>,
    private readonly locks: Locks,
    private readonly jobRunner: JobRunner,
  ) {}

  async run(job: Job, guard: Guard): Promise<Result> {
    if (this.wouldRevive(job, guard) && (await this.jobRunner.runsByItsOwnStatus?.(job.service)))
      return { kind: 'unchanged' };
    for (;;) {
      const claim = await this.records.batch.add(() => this.claim(job, guard));
      if (claim.kind === 'rolling') return this.roll(job, claim.record);
      // It may have gone down since a roll or a restart in place was planned, and then only has to start.
      if (claim.kind === 'claimed') {
        const inPlace = job.inPlace && claim.record.state === 'started';
        return this.execute({ ...job, rolls: false, inPlace }, claim.record);
      }
      if (claim.kind === 'half stopped') await this.finishStop(job, guard);
      else if (claim.kind !== 'locked') return claim;
      else if (!(await this.awaitUnlocked(job.service.name, guard))) return { kind: 'blocked', by: claim.lock.action };
    }
  }

  /** False when that would be a deadlock. */
  async awaitUnlocked(service: string, guard?: Guard): Promise<boolean> {
    const givesUp = (): boolean => this.jobRunner.interrupted || Boolean(guard?.isCancelled?.());
    const doneWaiting = this.jobRunner.waiting(service);
    const isFree = await this.locks.waitFor(service, givesUp).finally(doneWaiting);
    if (isFree) await this.recover(service);
    return isFree;
  }

  /** Undoes a start whose caller was killed, or gives up its stop. Does nothing while the caller lives. */
  async recover(service: string): Promise<void> {
    const { store, services } = this.records;
    const record = store.transaction(() => {
      const found = store.get(service);
      if (!found.lock || !this.locks.isAbandoned(found.lock)) return undefined;
      services.takeOverLock(service, this.locks.self);
      return found;
    });
    if (!record?.lock) return;
    const { lock } = record;
    if (lock.rolls) {
      await this.clearAway({ ...record, daemons: [] }, lock);
      return services.endRoll(service, ABANDONED);
    }
    const endsDaemons = lock.action === 'start' && !record.wasInactive;
    await this.clearAway(endsDaemons ? record : { ...record, daemons: [] }, lock);
    services.endAction(service, lock.action, ABANDONED.message, ABANDONED, { cutShort: true });
  }

  /** A daemon that is left is this service's failure alone, and must not keep its lock from being released. */
  private async clearAway(record: ServiceRecord, lock?: Lock): Promise<Failure | undefined> {
    try {
      await this.jobRunner.clearAway(record, lock);
      return undefined;
    } catch (error) {
      if (!isUnfinished(error)) throw error;
      return { reason: 'error', message: messageOf(error) };
    }
  }

  /** Whether this start would revive a crashed service whose script has its own `status`, which is asked first. */
  private wouldRevive({ action, service }: Job, guard: Guard): boolean {
    const record = action === 'start' && service.ownStatus ? this.records.store.get(service.name) : undefined;
    return record?.state === 'started' && !record.lock && !record.halfStopped && Boolean(guard.revives?.(record));
  }

  private claim(job: Job, guard: Guard): Claim {
    if (this.jobRunner.interrupted) return { kind: 'failed', failure: INTERRUPTED };
    const { action, service } = job;
    const record = this.records.store.get(service.name);
    if (guard.isCancelled?.()) {
      this.records.services.noteFailure(service.name, action, CANCELLED);
      return { kind: 'failed', failure: CANCELLED };
    }
    const isUp = action === 'start' && record.state === 'started';
    // A script may mark itself started early, so that the services which it starts can go ahead.
    const isMarkedUp = isUp && this.locks.isAround(record.lock);
    // Or it may mark itself inactive, and then wait for its daemon's hook to start it.
    const isCalledBack =
      action === 'start' && job.background && record.state === 'inactive' && record.lock?.action === 'start';
    // What needs a service that is being rolled has it all the while.
    if (isUp && record.lock?.rolls && !job.rolls) return { kind: 'unchanged' };
    if (record.lock && !isMarkedUp && !isCalledBack) return { kind: 'locked', lock: record.lock };
    if (action === 'stop' && record.state === 'stopped') {
      guard.stopping?.();
      return { kind: 'unchanged' };
    }
    if (action === 'start' && record.state === 'inactive' && !isFromHook(job))
      return { kind: 'inactive', already: true };
    const replaced = isUp && job.rolls && !record.lock ? supervisedDaemonOf(record.daemons) : undefined;
    if (replaced) {
      if (!guard.isAllowed()) return { kind: 'stale' };
      const rolls = { from: replaced.run, revision: service.revision };
      this.records.services.beginRoll(service.name, { action, holder: this.locks.self, rolls }, job.cause);
      return { kind: 'rolling', record };
    }
    if (isUp && record.halfStopped && guard.isUnneeded?.()) return { kind: 'half stopped' };
    if (isUp && (record.lock || !(job.inPlace || guard.revives?.(record)))) return { kind: 'unchanged' };
    if (!guard.isAllowed()) return { kind: 'stale' };

    guard.stopping?.();
    const details = action === 'start' && {
      path: service.path,
      revision: service.revision,
      ...(record.state === 'stopped' && job.broughtAlong && { broughtAlong: true }),
      ...(job.fromRunlevel && { fromRunlevel: true }),
    };
    const cause = isUp && !job.inPlace ? `${job.cause}, after a crash` : job.cause;
    const lock = { action, holder: this.locks.self, ...(action === 'stop' && job.isRestart && { isRestart: true }) };
    this.records.services.beginAction(service.name, lock, cause, details || {});
    return { kind: 'claimed', record };
  }

  /** Any stop clears `halfStopped`, so one that fails is not tried again. */
  private finishStop({ service, cause }: Job, guard: Guard): Promise<Result> {
    const why = `its last stop was cut short (${cause})`;
    return this.run(
      { service, action: 'stop', command: 'stop', cause: why, keepHotplugged: true },
      { isAllowed: () => Boolean(this.records.store.get(service.name).halfStopped && guard.isUnneeded?.()) },
    );
  }

  private async execute(job: Job, record: ServiceRecord): Promise<Result> {
    const hasCrashed = job.action === 'start' && record.state === 'started' && !job.inPlace;
    if (hasCrashed) {
      const failure = await this.clearAway(record);
      if (failure) return this.records.batch.add(() => this.release(job, failure));
      this.records.services.forgetRun(record.name);
    }
    const failure = await this.jobRunner.execute(job, record);
    if (failure?.reason === 'cancelled') return this.stopCancelled(job, failure);
    return this.records.batch.add(() => this.release(job, failure));
  }

  /** `record` names the old run. Once the new one has taken its place, the old one is ended whatever else has failed. */
  private async roll(job: Job, record: ServiceRecord): Promise<Result> {
    const { store, batch, services } = this.records;
    const ofStart = await this.jobRunner.execute(job, record);
    const ofStop = hasSwitched(store.get(record.name))
      ? await this.jobRunner.execute({ ...job, action: 'stop' }, record)
      : NOT_REPLACED;
    // The supervisor finishes a stop of the old run that was cut short.
    const failure = ofStart ?? (wasCutShort(ofStop?.reason) ? undefined : ofStop);
    await batch.add(() => services.endRoll(record.name, failure));
    return failure ? { kind: 'failed', failure } : { kind: 'done' };
  }

  /** The daemon of a cancelled start is stopped like any other, with its hooks and its `retry`, under the same lock. */
  private async stopCancelled({ service }: Job, failure: Failure): Promise<Result> {
    const { batch, services } = this.records;
    const stop: Job = { service, action: 'stop', command: 'stop', cause: 'its start was cancelled' };
    await batch.add(() => {
      services.noteFailure(service.name, 'start', failure);
      services.beginAction(service.name, { action: 'stop', holder: this.locks.self }, stop.cause);
    });
    await this.execute(stop, this.records.store.get(service.name));
    return { kind: 'failed', failure };
  }

  private release(job: Job, given?: Failure): Result {
    const { action, cause, keepHotplugged } = job;
    const { name } = job.service;
    const background = isFromHook(job);
    const record = this.records.store.get(name);
    // A hook has taken the lock meanwhile, to mark the service started. A lock with no holder is our own, from a
    // database that was rebuilt during the action.
    if (record.lock && record.lock.holder.pid !== this.locks.self.pid && !this.locks.isAbandoned(record.lock))
      return { kind: 'inactive', already: false };
    // The supervisor may give up before the script has returned.
    const gaveUp = action === 'start' && record.failure !== undefined;
    const failure = given ?? (gaveUp ? { reason: 'error', message: record.failure ?? '' } : undefined);
    const circumstances = { background, keepHotplugged, cutShort: this.jobRunner.interrupted };
    const state = this.records.services.endAction(name, action, cause, failure, circumstances);
    if (action === 'start' && state === 'inactive' && (!failure || !record.wasInactive))
      return { kind: 'inactive', already: false };
    if (failure) return { kind: 'failed', failure };
    const expected = action === 'start' ? 'started' : background ? 'inactive' : 'stopped';
    return { kind: state === expected || (action === 'stop' && state === 'stopped') ? 'done' : 'declined' };
  }
}
