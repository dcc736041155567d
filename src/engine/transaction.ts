/**
 * One request from plan to outcome. It plans again whenever another caller has changed a state that the plan relied on.
 */
import { describeConflict } from '../deptree/conflicts';
import type { Deptree } from '../deptree/deptree';
import { hasSameEdges } from '../deptree/queries';
import { endsCleanly } from '../model/activation';
import { INTERRUPTED, type Failure } from '../model/failure';
import { memoize } from '../model/maps';
import type { Group, Plan, PlanStep, Requirement } from '../model/plan';
import type { Service } from '../model/service';
import type { Action, ServiceRecord } from '../model/state';
import { every, sleep } from '../system/clock';
import type { TransactionContext } from './context';
import { startGuard, stopGuard, type Progress } from './guards';
import { jobFor, planFor, stopsForGood, type Intent } from './intent';
import type { Result } from './lifecycle';
import { LiveNeeds } from './live-needs';
import { dueStarts } from './scheduled';
import { runSteps } from './scheduler';
import { stopUnneeded } from './unneeded';

export type Outcome = Result | { kind: 'scheduled'; behind: string[] };
export type Outcomes = Map<string, Outcome>;

export function succeeded(outcome: Outcome | undefined): boolean {
  return outcome?.kind === 'done' || outcome?.kind === 'unchanged';
}

/** Callers that undo one another's work each get their way in the end; this only guards against the unforeseen. */
const MOST_ROUNDS = 1000;
const LONGEST_BACKOFF_MS = 2000;
/** How often a running start checks whether a stop has cancelled it. A start that ends sooner is not cancelled. */
const CANCELLATION_MS = 500;
export class Transaction implements Progress {
  /** An action that has failed is not tried again. */
  private readonly outcomes: Record<Action, Outcomes> = { start: new Map(), stop: new Map() };
  readonly needs: LiveNeeds;
  private readonly verdicts = { start: this.verdictsOn('start'), stop: this.verdictsOn('stop') };
  private readonly warnOnce = memoize((warning: string) => this.context.terminal.warn(`WARNING: ${warning}`));
  private asked = new Set<string>();
  /** The deptree from which the present plan was made. */
  private planned: Deptree;
  /** The first stage of the present plan that has a stale step. Later stages wait for the next plan too. */
  private staleStage = Infinity;

  constructor(
    private readonly context: TransactionContext,
    private readonly intent: Intent,
  ) {
    this.planned = context.tree;
    this.needs = new LiveNeeds(context, (service) => this.hasFinished(service) || this.isSpared(service));
  }

  async run(action: Action, roots: string[]): Promise<Outcomes> {
    const { terminal, jobRunner, clock } = this.context;
    const outcomes = this.outcomes[action];
    this.asked = new Set(roots);
    let pending = action === 'start' && roots.length === 0 ? this.nowDue() : roots;
    for (let round = 0; pending.length > 0 && !jobRunner.interrupted; round++) {
      this.planned = this.context.tree;
      this.staleStage = Infinity;
      await this.runPlan(planFor(this.context, { [action]: pending }, this.intent));
      pending = pending.filter((service) => outcomes.get(service)?.kind === 'stale');
      // A start and a stop could undo one another for ever, so the start backs off.
      const isContested = pending.length > 0 && this.planned === this.context.tree;
      if (action === 'start' && isContested) await sleep(clock, Math.min(2 ** round, LONGEST_BACKOFF_MS));
      if (action === 'start') pending.push(...this.nowDue());
      if (round < MOST_ROUNDS) continue;
      terminal.error(`ERROR: gave up on ${pending.join(', ')}: other callers keep undoing this`);
      break;
    }
    if (action === 'start') {
      await this.context.records.batch.add(() => this.context.pendingStarts.clear());
      const failed = [...outcomes].flatMap(([service, outcome]) => (succeeded(outcome) ? [] : [service]));
      await stopUnneeded(this.context, [...this.outcomes.stop.keys(), ...failed]);
    }
    return outcomes;
  }

  private async runPlan({ steps, warnings }: Plan): Promise<void> {
    const { records, jobRunner, width, tree, pendingStarts } = this.context;
    warnings.forEach(this.warnOnce);
    const isUp = (record: ServiceRecord): boolean =>
      record.state === 'started' &&
      record.name !== this.intent.rolled &&
      !this.awaitsOwnRestart(record.name) &&
      !(this.intent.revive && jobRunner.statusOf(record) === 'crashed');
    const recordOf = records.store.snapshot();
    const acting = steps.filter(
      ({ action, service }) => !this.isSpared(service) && (action === 'stop' || !isUp(recordOf(service))),
    );
    this.context.prepare(acting.map(({ service }) => service));
    const namesOf = (action: Action): string[] =>
      acting.flatMap((step) => (step.action === action && !step.watchOnly ? [step.service] : []));
    pendingStarts.add(namesOf('start'));
    if (this.intent.restart) this.context.sockets.add(namesOf('stop'));
    if (stopsForGood(this.intent)) pendingStarts.cancel(namesOf('stop'));
    for (const action of ['stop', 'start'] as const)
      for (const stage of new Set(steps.map((step) => step.stage)))
        await runSteps(
          steps.filter((step) => step.action === action && step.stage === stage),
          width,
          async (step) => this.conclude(step, await this.runStep(step)),
          ({ service }) => action === 'start' && tree.hasKeyword(service, 'interactive'),
        );
  }

  isAsked(service: string): boolean {
    return this.asked.has(service);
  }

  isPassedOver(service: string): boolean {
    return this.isSpared(service) || this.outcomes.stop.get(service)?.kind === 'blocked';
  }

  private isSpared(service: string): boolean {
    return this.intent.spared?.has(service) ?? false;
  }

  /** A later plan may have a step for it again. */
  private awaitsOwnRestart(service: string): boolean {
    const isDone = this.outcomes.start.get(service)?.kind === 'done';
    return Boolean(this.intent.inPlace?.includes(service)) && this.asked.has(service) && !isDone;
  }

  private conclude({ service, action, stage = Infinity }: PlanStep, outcome: Outcome): void {
    const { records, pendingStarts } = this.context;
    this.outcomes[action].set(service, outcome);
    if (outcome.kind === 'stale') this.staleStage = Math.min(this.staleStage, stage);
    if (action !== 'start' || outcome.kind === 'stale') return;
    // Not awaited, so that it shares a transaction with later steps. `run` awaits a later write before it returns.
    records.batch
      .add(() => {
        pendingStarts.remove(service);
        if (this.isAskedFor(service)) records.services.markAskedFor(service);
      })
      .catch(() => {});
  }

  private isAskedFor(service: string): boolean {
    return this.asked.has(service) && !this.intent.restart?.get(service)?.broughtAlong;
  }

  /** Takes on the scheduled starts that can go ahead. */
  private nowDue(): string[] {
    const { records } = this.context;
    const due = dueStarts(this.context);
    for (const name of due) {
      records.services.unschedule(name);
      this.asked.add(name);
      if (this.outcomes.start.get(name)?.kind !== 'failed') this.outcomes.start.delete(name);
    }
    return due;
  }

  private async runStep(step: PlanStep): Promise<Outcome> {
    const { lifecycle, jobRunner, records, masked, serviceOf } = this.context;
    const { service: name, action } = step;
    const outcomes = this.outcomes[action];
    const earlier = outcomes.get(name);
    if (this.isSpared(name)) return { kind: 'unchanged' };
    // A hook may have brought it up since it went inactive.
    const hasComeUp = (): boolean =>
      action === 'start' && earlier?.kind !== 'failed' && records.store.stateOf(name) === 'started';
    if (earlier && !succeeded(earlier) && earlier.kind !== 'stale' && !hasComeUp()) return earlier;
    if (jobRunner.interrupted) return { kind: 'failed', failure: INTERRUPTED };
    if (step.watchOnly) return lifecycle.awaitUnlocked(name).then(() => ({ kind: 'unchanged' }));
    if ([step.after, ...step.afterGroups].some(this.verdicts[action].hasStale)) return { kind: 'stale' };
    if ((step.stage ?? 0) > this.staleStage) return { kind: 'stale' };
    await this.context.reread(name, action);
    if (action === 'start' && this.planned !== this.context.tree) {
      const { tree } = this.context;
      // Only a start by name overrules a keyword.
      const isNamed = this.asked.has(name) && !this.intent.stages;
      if (tree.isExcluded(name) && !isNamed) return { kind: 'unchanged' };
      const deciding = [name, step.pulledBy?.service ?? name];
      if (deciding.some((each) => !hasSameEdges(this.planned, tree, each))) return { kind: 'stale' };
    }

    const service = serviceOf(name);
    const unmet = this.intent.regardless || step.refusal ? [] : step.requires.flatMap(this.verdicts[action].unmetOf);
    const cannotStart = masked.has(name) ? this.context.describeMasked(name) : records.store.unrecordable;
    const refusal = step.refusal ?? (action === 'start' ? (cannotStart ?? this.unsettledConflict(name)) : undefined);
    if (refusal || unmet.length > 0 || !service) {
      if (name === this.intent.rolled || (action === 'start' && this.awaitsOwnRestart(name)))
        return this.refuse(step, refusal ?? `${unmet[0]?.[0]} has not started`);
      if (records.store.stateOf(name) === (action === 'start' ? 'started' : 'stopped')) return { kind: 'unchanged' };
      if (refusal || !service) return this.refuse(step, refusal ?? `${name} does not exist`);
      return this.heldBack(step, unmet);
    }
    if (action === 'stop' && this.awaitsOwnRestart(name)) return { kind: 'unchanged' };
    const result = await this.runJob(service, step);
    this.announce(step, result);
    return result.kind === 'unchanged' && earlier?.kind === 'done' ? earlier : result;
  }

  /** Steps share their groups and requirements, and run only when all in those have ended. So each is judged once. */
  private verdictsOn(action: Action) {
    return {
      hasStale: memoize((group: Group) => group.some((other) => this.outcomes[action].get(other)?.kind === 'stale')),
      unmetOf: memoize(({ lists }: Requirement) =>
        lists.filter((anyOf) => !anyOf.some((other) => this.isOutOfTheWay(action, other))),
      ),
    };
  }

  private runJob(service: Service, step: PlanStep): Promise<Result> {
    const { context, intent } = this;
    const { lifecycle, jobRunner, clock } = context;
    const job = jobFor(context, intent, service, step);
    job.broughtAlong = !this.isAskedFor(service.name);
    job.inPlace = this.awaitsOwnRestart(service.name);
    const guard = (step.action === 'stop' ? stopGuard : startGuard)(context, intent, this, service.name);
    const look = (): unknown => guard.isCancelled?.() && jobRunner.cancelIfWaiting(job.service.name);
    return lifecycle.run(job, guard).finally(guard.isCancelled && every(clock, CANCELLATION_MS, look));
  }

  /** Set when a service that conflicts with this one was to make way, and did not. */
  private unsettledConflict(service: string): string | undefined {
    const rival = this.context.tree.conflictsOf(service).find((other) => {
      const outcome = this.outcomes.stop.get(other);
      return outcome && !succeeded(outcome) && outcome.kind !== 'stale';
    });
    return rival && describeConflict(service, rival);
  }

  /** A dependent whose own stop is calling us counts as stopped, and a need that has refused to restart as started. */
  private isOutOfTheWay(action: Action, service: string): boolean {
    const outcome = this.outcomes[action].get(service);
    if (action === 'start' && outcome?.kind === 'failed' && this.intent.inPlace?.includes(service))
      return this.context.records.store.stateOf(service) === 'started';
    return succeeded(outcome) || (outcome?.kind === 'blocked' && action === 'stop' && outcome.by === 'stop');
  }

  /** This request started it and it has exited cleanly, so it is not run again. A stop would have cancelled its dependents. */
  private hasFinished(service: string): boolean {
    if (!endsCleanly(this.context.serviceOf(service)?.activation?.respawnOn)) return false;
    const { state, failure } = this.context.records.store.get(service);
    return this.outcomes.start.get(service)?.kind === 'done' && state === 'stopped' && failure === undefined;
  }

  private refuse({ service, action }: PlanStep, message: string): Outcome {
    const failure: Failure = { reason: 'refused', message };
    // A service whose roll is refused runs on, so it has not failed.
    const isRoll = service === this.intent.rolled;
    this.context.terminal.error(`ERROR: ${isRoll ? `cannot roll ${service}: ` : ''}${message}`);
    if (!isRoll) this.context.records.services.noteFailure(service, action, failure);
    return { kind: 'failed', failure };
  }

  /** A start behind an inactive service is scheduled. Any other step whose requirements are unmet is refused. */
  private heldBack(step: PlanStep, unmet: string[][]): Outcome {
    const { service } = step;
    if (step.action === 'stop') return this.refuse(step, `cannot stop ${service} as ${unmet[0]?.[0]} is still up`);
    const hasFailed = (other: string): boolean =>
      ['failed', 'declined'].includes(this.outcomes.start.get(other)?.kind ?? '');
    const failed = unmet.find((anyOf) => anyOf.every(hasFailed))?.[0];
    if (failed !== undefined) return this.refuse(step, `cannot start ${service} as ${failed} would not start`);

    const { records, terminal, serviceOf } = this.context;
    const triggersOf = (other: string, outcome = this.outcomes.start.get(other)): string[] =>
      outcome?.kind === 'scheduled' ? outcome.behind : [other];
    const obstacles = unmet.flat().filter((other) => !hasFailed(other));
    const behind = [...new Set(obstacles.flatMap((other) => triggersOf(other)))];
    records.services.schedule(service, behind, serviceOf(service)?.path);
    terminal.warn(`WARNING: ${service} will start when ${behind.join(', ')} has started`);
    return { kind: 'scheduled', behind };
  }

  private announce({ service, action }: PlanStep, result: Result): void {
    const { terminal } = this.context;
    if (result.kind === 'failed' && result.failure.reason === 'cancelled')
      terminal.error(`ERROR: the start of ${service} was cancelled by a stop`);
    else if (result.kind === 'failed' && this.awaitsOwnRestart(service))
      terminal.error(`ERROR: ${service} failed to restart`);
    else if (result.kind === 'failed')
      terminal.error(`ERROR: ${service} failed to ${service === this.intent.rolled ? 'roll' : action}`);
    else if (result.kind === 'inactive' && !result.already)
      terminal.warn(`WARNING: ${service} has started, but is inactive`);
  }
}
