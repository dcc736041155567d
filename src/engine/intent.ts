/** What a request wants beyond its services' names, and the plan and the jobs that follow from that. */
import { plan } from '../deptree/plan';
import { inStages } from '../deptree/stages';
import { isFromHook, type Job } from '../model/job';
import type { Goal, Plan, PlanStep } from '../model/plan';
import { mayRunAsItIs, type Service } from '../model/service';
import type { Action, ServiceRecord } from '../model/state';
import type { TransactionContext } from './context';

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
  /** The devices of the services that it stops are still there, so those start again on the way back up. */
  keepsHotplugged?: boolean;
  /** Left as they are. The rest goes on, in the same order, as if these had stopped or started. */
  spared?: Set<string>;
  /** The services of each stacked runlevel, the deepest first. */
  stages?: string[][];
  /** A restart succeeds though a dependent does not come back, as OpenRC's does. */
  excusesDependents?: boolean;
  /** A login starts `user.NAME`. Any other start makes that service linger. */
  isForLogin?: boolean;
  /** It is a change of runlevel. */
  fromRunlevel?: boolean;
  /** Set for a restart, whose stops cancel no start: the records from before it, whose marks the services keep. */
  restart?: Map<string, ServiceRecord>;
  /** A restart rolls every service that it names, and not only those that ask for that. */
  rolling?: boolean;
  /** The service whose start is a roll. */
  rolled?: string;
  /** The services that a restart does not stop, since their scripts restart them. Their dependents still stop. */
  inPlace?: string[];
}

const PULLS = {
  start: { need: 'needed by', want: 'wanted by', use: 'used by', conflict: 'conflicts with', 'part of': 'is part of' },
  stop: { need: 'needs', want: 'wants', use: 'uses', conflict: 'conflicts with', 'part of': 'is part of' },
};

/** A restart and a hook stop services that are to come back, so they cancel nobody's start. */
export function stopsForGood({ restart, named }: Intent): boolean {
  return !restart && !isFromHook(named);
}

/** The plan that a transaction with this intent carries out. */
export function planFor(context: TransactionContext, goal: Goal, intent: Partial<Intent> = {}): Plan {
  const { withoutDependencies, stages = [] } = intent;
  const recordOf = context.records.store.snapshot();
  const input = context.plannerInput((service) => recordOf(service).state);
  const cannotStart = (name: string, service = context.serviceOf(name)): boolean =>
    context.masked.has(name) || !service || !mayRunAsItIs(service);
  const whole = plan(context.tree, { ...input, cannotStart }, goal, !withoutDependencies);
  return stages.length > 1 ? inStages(context.tree, whole, stages) : whole;
}

/** The steps that would change something, which is what a dry run shows. */
export function pendingSteps({ records }: TransactionContext, { steps }: Plan, action: Action): PlanStep[] {
  const stopped = new Set(steps.flatMap((step) => (step.action === 'stop' ? [step.service] : [])));
  const staysUp = (service: string): boolean => !stopped.has(service) && records.store.stateOf(service) === 'started';
  return steps.filter((step) => step.action === action && !staysUp(step.service));
}

export function jobFor(
  { records }: TransactionContext,
  { cause, named, keepsHotplugged, fromRunlevel, restart, rolled }: Intent,
  service: Service,
  { action, pulledBy }: PlanStep,
): Job {
  const because = pulledBy && `${PULLS[action][pulledBy.verb]} ${pulledBy.service}`;
  return {
    command: action,
    keepHotplugged: keepsHotplugged && records.store.stateOf(service.name) === 'started',
    ...(named?.service === service.name && named),
    service,
    action,
    cause: because ? `${because} (${cause})` : cause,
    isRestart: restart !== undefined,
    rolls: action === 'start' && service.name === rolled,
    fromRunlevel: fromRunlevel ?? restart?.get(service.name)?.fromRunlevel,
  };
}
