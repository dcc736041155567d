/** start, stop and restart of named services. Each returns whether it succeeded. */
import { UserError } from '../model/errors';
import { describeMasked, mayRunAsItIs } from '../model/service';
import type { Action } from '../model/state';
import type { TransactionContext } from './context';
import { Transaction, succeeded, type Intent, type Outcome, type Outcomes } from './transaction';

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
  if (outcome?.kind !== 'blocked') return succeeded(outcome);
  const state = outcome.by === 'start' ? 'starting' : 'stopping';
  terminal.warn(
    `WARNING: ${service} is ${outcome.by === action ? 'already ' : ''}${state}, and that is waiting for this very call`,
  );
  // Scripts use --nodeps to refresh a service that may be the one that called them.
  return Boolean(intent.withoutDependencies);
}

export async function start(context: TransactionContext, service: string, intent: Intent): Promise<boolean> {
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

export async function stop(context: TransactionContext, service: string, intent: Intent): Promise<boolean> {
  const { store, services } = context.records;
  const { state, lock } = store.get(service);
  const outcomes: Outcomes =
    state === 'stopped' && !lock
      ? new Map([[service, { kind: 'unchanged' }]])
      : await new Transaction(context, intent).run('stop', [service]);
  if (intent.named?.background) {
    for (const dependent of stoppedBy(outcomes))
      if (dependent !== service) services.schedule(dependent, [service], context.serviceOf(dependent)?.path);
  } else if (succeeded(outcomes.get(service))) {
    services.setFailure(service, undefined);
    services.unscheduleBehind([service]);
  }
  return conclude(context, service, 'stop', outcomes.get(service), intent);
}

/** A restart after a bad edit, or from a hook that knows of no mask, must not become an outage. */
function refuseIfItCannotReturn({ records, masked, serviceOf }: TransactionContext, name: string): void {
  if (records.store.stateOf(name) === 'stopped') return;
  const service = serviceOf(name);
  const reason = masked.has(name) ? describeMasked(name) : service && !mayRunAsItIs(service) && service.problem;
  if (reason) throw new UserError(`${reason}\n${name} could not start again, so it is left running`);
}

/** Returns when the dependents that it took down are back, even if a service would not stop. */
export async function restart(context: TransactionContext, services: string[], intent: Intent): Promise<boolean> {
  const { store } = context.records;
  if (store.unrecordable) throw new UserError(store.unrecordable);
  for (const service of services) refuseIfItCannotReturn(context, service);
  const named = intent.named && { ...intent.named, command: 'restart', keepHotplugged: true };
  const broughtAlong = new Set(store.all().flatMap((record) => (record.broughtAlong ? [record.name] : [])));
  const transaction = new Transaction(context, { ...intent, named, broughtAlong });
  const stops = await transaction.run('stop', services);
  const down = services.filter((service) => succeeded(stops.get(service)));
  const roots = [...new Set([...down, ...stoppedBy(stops).reverse()])];
  const starts = await transaction.run('start', roots);

  const blocked = services.find((service) => stops.get(service)?.kind === 'blocked');
  if (blocked !== undefined) return conclude(context, blocked, 'stop', stops.get(blocked), intent);
  return down.length === services.length && services.every((service) => succeeded(starts.get(service)));
}
