/** start, stop and restart of named services. Each returns whether it succeeded. */
import { UserError } from '../model/errors';
import { describeMasked, mayRunAsItIs } from '../model/service';
import type { Action } from '../model/state';
import type { Manager } from '../app/manager';
import { zapped } from '../store/state-machine';
import { Transaction, succeeded, type Intent, type TransactionContext, type Outcome } from './transaction';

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
  const record = context.store.get(service);
  const isUp =
    record.state === 'started' &&
    !record.lock &&
    !record.halfStopped &&
    context.executor.conditionOf(record) !== 'crashed';
  const outcome = isUp
    ? { kind: 'unchanged' as const }
    : (await new Transaction(context, 'start', { ...intent, revive: true }).run([service])).get(service);
  return conclude(context, service, 'start', outcome, intent);
}

function stoppedBy(outcomes: Map<string, Outcome>): string[] {
  return [...outcomes].flatMap(([service, { kind }]) => (kind === 'done' ? [service] : []));
}

export async function stop(context: TransactionContext, service: string, intent: Intent): Promise<boolean> {
  const { store } = context;
  const { state, lock } = store.get(service);
  const wasDown = state === 'stopped' && !lock;
  const outcomes = wasDown
    ? new Map<string, Outcome>([[service, { kind: 'unchanged' }]])
    : await new Transaction(context, 'stop', intent).run([service]);
  if (intent.named?.background) {
    for (const dependent of stoppedBy(outcomes))
      if (dependent !== service)
        store.update(dependent, (record) =>
          Object.assign(record, { waitingFor: [service], path: context.serviceOf(dependent)?.path }),
        );
  } else if (succeeded(outcomes.get(service))) {
    store.update(service, (record) => delete record.failure);
    cancelScheduledBehind(context, [service]);
  }
  return conclude(context, service, 'stop', outcomes.get(service), intent);
}

export function cancelScheduledBehind({ store }: Pick<TransactionContext, 'store'>, triggers: string[]): void {
  const cancelled = new Set(triggers);
  for (const { name, waitingFor } of store.all())
    if (waitingFor.some((trigger) => cancelled.has(trigger))) store.update(name, (record) => (record.waitingFor = []));
}

/** A restart after a bad edit, or from a hook that knows of no mask, must not become an outage. */
function refuseIfItCannotReturn({ store, masked, serviceOf }: TransactionContext, name: string): void {
  if (store.stateOf(name) === 'stopped') return;
  const service = serviceOf(name);
  const reason = masked.has(name) ? describeMasked(name) : service && !mayRunAsItIs(service) && service.problem;
  if (reason) throw new UserError(`${reason}\n${name} could not start again, so it is left running`);
}

/** Returns when the dependents that it took down are back, even if a service would not stop. */
export async function restart(context: TransactionContext, services: string[], intent: Intent): Promise<boolean> {
  if (context.store.unrecordable) throw new UserError(context.store.unrecordable);
  for (const service of services) refuseIfItCannotReturn(context, service);
  const named = intent.named && { ...intent.named, command: 'restart', keepHotplugged: true };
  const stops = await new Transaction(context, 'stop', { ...intent, named }).run(services);
  const down = services.filter((service) => succeeded(stops.get(service)));
  const roots = [...new Set([...down, ...stoppedBy(stops).reverse()])];
  const starts = await new Transaction(context, 'start', { ...intent, named }).run(roots);

  const blocked = services.find((service) => stops.get(service)?.kind === 'blocked');
  if (blocked !== undefined) return conclude(context, blocked, 'stop', stops.get(blocked), intent);
  return down.length === services.length && services.every((service) => succeeded(starts.get(service)));
}

/** Forgets a service's run without stopping it. Only a supervised daemon is ended: it would respawn for ever. */
export async function zap(engine: Manager, service: string): Promise<void> {
  const { store, history, executor } = engine;
  await executor.daemons.endSupervision(store.get(service));
  store.update(service, (record) => {
    if (record.state !== 'stopped') history.note(service, 'stopped', 'zap');
    zapped(record, history.now());
  });
  cancelScheduledBehind(engine, [service]);
  executor.cgroups.remove(service);
}
