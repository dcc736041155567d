/** start, stop and restart of named services. Each returns whether it succeeded. */
import { planStop } from '../deptree/plan-stop';
import { UserError } from '../model/errors';
import { describeMasked } from '../model/service';
import type { Action } from '../model/state';
import type { TransactionContext } from './context';
import { startFaults } from './start-faults';
import { Transaction, planFor, succeeded, type Intent, type Outcome, type Outcomes } from './transaction';
import { stopUnneeded } from './unneeded';

function conclude(
  { terminal }: TransactionContext,
  service: string,
  action: Action,
  outcome: Outcome | undefined,
  intent: Intent,
): boolean {
  if (outcome?.kind === 'unchanged')
    terminal.warn(`WARNING: ${service} ${action === 'start' ? 'has already been started' : 'is already stopped'}`);
  if (outcome?.kind === 'inactive' && outcome.already)
    terminal.warn(`WARNING: ${service} has already started, but is inactive`);
  if (outcome?.kind !== 'blocked') return succeeded(outcome) || outcome?.kind === 'declined';
  const state = outcome.by === 'start' ? 'starting' : 'stopping';
  terminal.warn(
    `WARNING: ${service} is ${outcome.by === action ? 'already ' : ''}${state}, and that is waiting for this very call`,
  );
  // Scripts use --nodeps to refresh a service that may be the one that called them.
  return Boolean(intent.withoutDependencies);
}

export async function start(context: TransactionContext, service: string, intent: Intent): Promise<boolean> {
  context.pendingStarts.reinstate(service);
  context.records.services.markAskedFor(service);
  const record = context.records.store.get(service);
  const isUp =
    record.state === 'started' &&
    !record.lock &&
    !record.halfStopped &&
    context.executor.statusOf(record) !== 'crashed';
  const outcome = isUp
    ? { kind: 'unchanged' as const }
    : (await new Transaction(context, { ...intent, revive: true }).run('start', [service])).get(service);
  return conclude(context, service, 'start', outcome, intent);
}

function stoppedBy(outcomes: Outcomes): string[] {
  return [...outcomes].flatMap(([service, { kind }]) => (kind === 'done' ? [service] : []));
}

/** The starts that others have queued for the service, or for what a stop of it would take down. */
function cancelStarts(
  { tree, records, locks, pendingStarts, plannerInput }: TransactionContext,
  service: string,
  intent: Intent,
): string[] {
  const { store } = records;
  const queued = new Set(pendingStarts.ofOthers().map((start) => start.service));
  if (queued.size === 0) return [];
  const input = plannerInput((name) => (queued.has(name) ? 'starting' : store.stateOf(name)));
  const going = planStop(tree, input, [service], !intent.withoutDependencies).steps.map((step) => step.service);
  // A stop from inside one of those starts is going to be refused.
  return going.some((name) => locks.isAround(store.get(name).lock)) ? [] : pendingStarts.cancel(going);
}

export async function stop(context: TransactionContext, service: string, intent: Intent): Promise<boolean> {
  const { store, services } = context.records;
  const isBackground = intent.named?.background;
  // In one transaction, so that a queued start has either taken its lock by now or never will.
  const [cancelled, { state, lock, waitingFor }] = store.transaction(
    () => [isBackground ? [] : cancelStarts(context, service, intent), store.get(service)] as const,
  );
  const outcomes: Outcomes =
    state === 'stopped' && !lock
      ? new Map([[service, { kind: 'unchanged' }]])
      : await new Transaction(context, intent).run('stop', [service]);
  const outcome = outcomes.get(service);
  if (isBackground) {
    for (const dependent of stoppedBy(outcomes))
      if (dependent !== service) services.schedule(dependent, [service], context.serviceOf(dependent)?.path);
    return conclude(context, service, 'stop', outcome, intent);
  }
  if (succeeded(outcome)) {
    services.setFailure(service, undefined);
    services.unschedule(service);
    services.unscheduleBehind([service]);
  }
  if (!intent.withoutDependencies) await stopUnneeded(context, outcomes.keys());
  if (outcome?.kind !== 'unchanged' || !(cancelled.includes(service) || waitingFor.length > 0))
    return conclude(context, service, 'stop', outcome, intent);
  context.terminal.warn(`WARNING: ${service} was about to start; that start is cancelled`);
  return true;
}

/** A restart after a bad edit, or from a hook that knows of no mask, must not become an outage. */
async function refuseIfOneCannotReturn(context: TransactionContext, services: string[], intent: Intent): Promise<void> {
  const { store } = context.records;
  const { steps } = planFor(context, { stop: services }, !intent.withoutDependencies);
  const going = steps.map(({ service }) => service).filter((name) => store.stateOf(name) !== 'stopped');
  const faults = await startFaults(context, going, intent.withoutDependencies);
  const isAtStake = (name: string): boolean =>
    services.includes(name) || context.executor.statusOf(store.get(name)) !== 'crashed';
  // The steps have the dependents first, so the last is nearest to the cause.
  const name = going.findLast((each) => faults.has(each) && isAtStake(each));
  if (name === undefined) return;
  const spared = services.includes(name) ? 'it is' : `${services.join(', ')} ${services.length > 1 ? 'are' : 'is'}`;
  throw new UserError(
    `${context.masked.has(name) ? describeMasked(name) : faults.get(name)}\n${name} could not start again, so ${spared} left running`,
  );
}

/** Returns when the dependents that it took down are back, even if a service would not stop. */
export async function restart(context: TransactionContext, services: string[], intent: Intent): Promise<boolean> {
  const { store } = context.records;
  if (store.unrecordable) throw new UserError(store.unrecordable);
  await refuseIfOneCannotReturn(context, services, intent);
  const named = intent.named && { ...intent.named, command: 'restart', keepHotplugged: true };
  const broughtAlong = new Set(store.all().flatMap((record) => (record.broughtAlong ? [record.name] : [])));
  const transaction = new Transaction(context, { ...intent, named, restart: { broughtAlong } });
  // From now on, so that a stop which comes in between holds.
  const { steps } = planFor(context, { stop: services }, !intent.withoutDependencies);
  const going = steps.map(({ service }) => service);
  context.pendingStarts.add(going);
  const { stops, down, starts } = await context.keepingSockets(going, async () => {
    const stops = await transaction.run('stop', services);
    const down = services.filter((service) => succeeded(stops.get(service)));
    const roots = [...new Set([...down, ...stoppedBy(stops).reverse()])];
    return { stops, down, starts: await transaction.run('start', roots) };
  });

  const blocked = services.find((service) => stops.get(service)?.kind === 'blocked');
  if (blocked !== undefined) return conclude(context, blocked, 'stop', stops.get(blocked), intent);
  const isDeclined = (service: string): boolean => [stops, starts].some((of) => of.get(service)?.kind === 'declined');
  return services.every((service) => isDeclined(service) || (down.includes(service) && succeeded(starts.get(service))));
}
