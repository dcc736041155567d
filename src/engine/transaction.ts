/** One request from plan to outcome. It plans again whenever another caller has changed what the plan stood on. */
import type { Deptree } from '../deptree/deptree';
import { planStart } from '../deptree/plan-start';
import { planStop } from '../deptree/plan-stop';
import { dependentsOf, needsAreMet } from '../deptree/providers';
import { shortestPath } from '../deptree/traverse';
import type { Plan, PlannerInput, PlanStep } from '../model/plan';
import { describeMasked, type Service } from '../model/service';
import type { Action, ServiceRecord, State } from '../model/state';
import type { Terminal } from '../report/terminal';
import type { Store } from '../store/store';
import type { Job, Lifecycle, Executor, Result } from './lifecycle';
import type { Locks } from '../store/locks';
import { runSteps } from './scheduler';

export interface TransactionContext {
  store: Store;
  locks: Locks;
  lifecycle: Lifecycle;
  executor: Executor;
  terminal: Pick<Terminal, 'warn' | 'error'>;
  tree: Deptree;
  masked: Set<string>;
  /** How many actions may run at once. */
  width: number;
  serviceOf: (name: string) => Service | undefined;
  plannerInput(stateOf: (service: string) => State): PlannerInput;
  /** Told before a plan runs which services it will act on. */
  planned(services: string[]): void;
}

export interface Intent {
  /** For the history: what asked for this. */
  cause: string;
  withoutDependencies?: boolean;
  /** What applies to the service that was named, and not to those that it brings along. */
  named?: { service: string } & Partial<Pick<Job, 'command' | 'background' | 'hotplug' | 'keepHotplugged'>>;
  /** Start anew a service that was asked for, if it has crashed. */
  revive?: boolean;
  /** Going down: a dependent that will not stop holds nothing up. */
  regardless?: boolean;
}

export type Outcome = Result | { kind: 'scheduled'; behind: string[] };

export function succeeded(outcome: Outcome | undefined): boolean {
  return outcome?.kind === 'done' || outcome?.kind === 'unchanged';
}

/** Callers that undo one another's work each get their way in the end; this is only against the unforeseen. */
const MOST_ROUNDS = 1000;

export class Transaction {
  /** A service that has failed is not tried again. */
  readonly outcomes = new Map<string, Outcome>();
  private readonly live: PlannerInput;
  private readonly warned = new Set<string>();
  private asked = new Set<string>();

  constructor(
    private readonly context: TransactionContext,
    private readonly action: Action,
    private readonly intent: Intent,
  ) {
    this.live = context.plannerInput((service) => context.store.stateOf(service));
  }

  plan(roots: string[], records = this.context.store.all()): Plan {
    const states = new Map(records.map(({ name, state }) => [name, state]));
    const input = this.context.plannerInput((service) => states.get(service) ?? 'stopped');
    return (this.action === 'start' ? planStart : planStop)(
      this.context.tree,
      input,
      roots,
      !this.intent.withoutDependencies,
    );
  }

  async run(roots: string[]): Promise<Map<string, Outcome>> {
    const { store, terminal, executor, width } = this.context;
    this.asked = new Set(roots);
    for (let round = 0, pending = roots; pending.length > 0 && !executor.interrupted; round++) {
      const records = store.all();
      const { steps, warnings } = this.plan(pending, records);
      for (const warning of warnings)
        if (!this.warned.has(warning) && this.warned.add(warning)) terminal.warn(`WARNING: ${warning}`);
      const isUp = (record: ServiceRecord): boolean =>
        record.state === 'started' && !(this.intent.revive && executor.conditionOf(record) === 'crashed');
      const up = new Set(this.action === 'start' ? records.filter(isUp).map(({ name }) => name) : []);
      this.context.planned(steps.map(({ service }) => service).filter((service) => !up.has(service)));
      await runSteps(steps, width, async (step) => void this.outcomes.set(step.service, await this.settle(step)));

      pending = pending.filter((service) => this.outcomes.get(service)?.kind === 'stale');
      if (this.action === 'start') pending.push(...this.nowDue());
      if (round < MOST_ROUNDS) continue;
      terminal.error(`ERROR: gave up on ${pending.join(', ')}: other callers keep undoing this`);
      break;
    }
    return this.outcomes;
  }

  /** Those whose starts were scheduled behind services that are now up. */
  private nowDue(): string[] {
    const { store, serviceOf } = this.context;
    const isDue = ({ name, waitingFor, state }: ServiceRecord): boolean =>
      state === 'stopped' &&
      waitingFor.length > 0 &&
      waitingFor.every((trigger) => store.stateOf(trigger) === 'started') &&
      serviceOf(name) !== undefined;
    const due = store
      .all()
      .filter(isDue)
      .map(({ name }) => name);
    for (const name of due) {
      store.update(name, (record) => (record.waitingFor = []));
      if (this.outcomes.get(name)?.kind !== 'failed') this.outcomes.delete(name);
    }
    return due;
  }

  private async settle(step: PlanStep): Promise<Outcome> {
    const { lifecycle, executor, store, masked } = this.context;
    const name = step.service;
    const earlier = this.outcomes.get(name);
    if (earlier && !succeeded(earlier) && earlier.kind !== 'stale') return earlier;
    if (executor.interrupted) return { kind: 'failed', reason: 'interrupted' };
    if (step.watchOnly) return lifecycle.awaitUnlocked(name).then(() => ({ kind: 'unchanged' }));
    if (step.after.some((other) => this.outcomes.get(other)?.kind === 'stale')) return { kind: 'stale' };

    const service = this.context.serviceOf(name);
    const isThere = (): boolean => store.stateOf(name) === (this.action === 'start' ? 'started' : 'stopped');
    const unmet = this.intent.regardless
      ? undefined
      : step.requires.filter((anyOf) => !anyOf.some((other) => this.isOutOfTheWay(other)));
    const refusal =
      step.refusal ??
      (this.action === 'start' && masked.has(name)
        ? describeMasked(name)
        : this.action === 'start'
          ? store.unrecordable
          : undefined);
    if (refusal || unmet?.length || !service) {
      if (isThere()) return { kind: 'unchanged' };
      if (refusal || !service) return this.refuse(name, refusal ?? `${name} does not exist`);
      return this.heldBack(name, unmet?.flat() ?? []);
    }
    const result = await lifecycle.run(this.jobFor(service, step));
    this.announce(name, result);
    return result.kind === 'unchanged' && earlier?.kind === 'done' ? earlier : result;
  }

  /** A dependent whose own stop is calling us has had its say. */
  private isOutOfTheWay(service: string): boolean {
    const outcome = this.outcomes.get(service);
    return succeeded(outcome) || (outcome?.kind === 'blocked' && this.action === 'stop' && outcome.by === 'stop');
  }

  private jobFor(service: Service, { pulledBy }: PlanStep): Job {
    const { tree, executor, locks, store } = this.context;
    const { cause, named, withoutDependencies, regardless, revive } = this.intent;
    const { name } = service;
    const participle = { need: 'needed', want: 'wanted', use: 'used' };
    const because =
      pulledBy &&
      (this.action === 'start' ? `${participle[pulledBy.verb]} by ${pulledBy.service}` : `needs ${pulledBy.service}`);
    const holdsOn = (dependent: string): boolean =>
      this.outcomes.get(dependent)?.kind !== 'blocked' &&
      !locks.isAround(store.get(dependent).lock) &&
      !this.isOnLoopWith(name, dependent);
    return {
      command: this.action,
      ...(named?.service === name && named),
      service,
      action: this.action,
      cause: because ? `${because} (${cause})` : cause,
      isAllowed: () =>
        Boolean(withoutDependencies || regardless) ||
        (this.action === 'start'
          ? needsAreMet(tree, this.live, name)
          : !dependentsOf(tree, this.live, name).some(holdsOn)),
      isUnneeded: () => dependentsOf(tree, this.live, name).length === 0,
      // A `command` that just does its work and exits reads as crashed too; only one seen running is revived for others.
      revives: (record) =>
        Boolean(revive) &&
        (this.asked.has(name) || record.daemons.some(({ process }) => process)) &&
        executor.conditionOf(record) === 'crashed',
    };
  }

  /** Services that need one another, and were started with --nodeps: one of them has to go first. */
  private isOnLoopWith(service: string, dependent: string): boolean {
    const needers = (name: string): string[] => dependentsOf(this.context.tree, this.live, name);
    return shortestPath(dependent, service, needers) !== undefined;
  }

  private refuse(service: string, reason: string): Outcome {
    this.context.terminal.error(`ERROR: ${reason}`);
    this.context.lifecycle.note(service, `${this.action} failed`, reason);
    return { kind: 'failed', reason };
  }

  private heldBack(service: string, obstacles: string[]): Outcome {
    if (this.action === 'stop') return this.refuse(service, `cannot stop ${service} as ${obstacles[0]} is still up`);
    const failed = obstacles.find((other) => this.outcomes.get(other)?.kind === 'failed');
    if (failed !== undefined) return this.refuse(service, `cannot start ${service} as ${failed} would not start`);

    const { store, lifecycle, terminal, serviceOf } = this.context;
    const triggersOf = (other: string, outcome = this.outcomes.get(other)): string[] =>
      outcome?.kind === 'scheduled' ? outcome.behind : [other];
    const behind = [...new Set(obstacles.flatMap((other) => triggersOf(other)))];
    store.update(service, (record) =>
      Object.assign(record, { waitingFor: behind, path: serviceOf(service)?.path ?? record.path }),
    );
    lifecycle.note(service, 'scheduled', `waits for ${behind.join(', ')}`);
    terminal.warn(`WARNING: ${service} will start when ${behind.join(', ')} has started`);
    return { kind: 'scheduled', behind };
  }

  private announce(service: string, result: Result): void {
    const { terminal } = this.context;
    if (result.kind === 'failed') terminal.error(`ERROR: ${service} failed to ${this.action}`);
    else if (result.kind === 'inactive' && !result.already)
      terminal.warn(`WARNING: ${service} has started, but is inactive`);
  }
}
