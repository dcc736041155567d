/** start, stop and restart of named services. Each returns whether it succeeded. */
import { planStop } from '../deptree/plan-stop';
import { UserError } from '../model/errors';
import { isFromHook } from '../model/job';
import type { Action } from '../model/state';
import { isUserService } from '../model/user-service';
import type { TransactionContext } from './context';
import { goingWith, groupOf, isReplaceable, toRoll } from './rolling';
import { startFaults } from './start-faults';
import type { Intent } from './intent';
import { Transaction, succeeded, type Outcome, type Outcomes } from './transaction';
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

/** Plans and runs the action, except for the services that are `settled` already. */
async function runWhereDue(
  context: TransactionContext,
  action: Action,
  services: string[],
  intent: Intent,
  settled: string[],
): Promise<Outcomes> {
  const unchanged: Outcomes = new Map(settled.map((service) => [service, { kind: 'unchanged' }]));
  const due = services.filter((service) => !unchanged.has(service));
  return due.length === 0
    ? unchanged
    : new Map([...unchanged, ...(await new Transaction(context, intent).run(action, due))]);
}

export async function start(context: TransactionContext, services: string[], intent: Intent): Promise<boolean> {
  const isUp = (service: string): boolean => {
    const record = context.records.store.get(service);
    return (
      record.state === 'started' &&
      !record.lock &&
      !record.halfStopped &&
      context.jobRunner.statusOf(record) !== 'crashed'
    );
  };
  for (const service of services) {
    context.pendingStarts.reinstate(service);
    context.records.services.markAskedFor(service);
    const lingers = isUserService(service) && !intent.isForLogin && !intent.named?.hotplug;
    if (lingers) context.records.services.clearHotplugged(service);
  }
  const outcomes = await runWhereDue(context, 'start', services, { ...intent, revive: true }, services.filter(isUp));
  return services.map((service) => conclude(context, service, 'start', outcomes.get(service), intent)).every(Boolean);
}

function stoppedBy(outcomes: Outcomes): string[] {
  return [...outcomes].flatMap(([service, { kind }]) => (kind === 'done' ? [service] : []));
}

/** The starts that others have queued for the services, or for what their stop would take down. */
function cancelStarts(
  { tree, records, locks, pendingStarts, plannerInput }: TransactionContext,
  services: string[],
  intent: Intent,
): string[] {
  const { store } = records;
  const queued = pendingStarts.comingUp();
  if (queued.size === 0) return [];
  const input = plannerInput((name) => (queued.has(name) ? 'starting' : store.stateOf(name)));
  const going = planStop(tree, input, services, !intent.withoutDependencies).steps.map((step) => step.service);
  // A stop from inside one of those starts is going to be refused.
  return going.some((name) => locks.isAround(store.get(name).lock)) ? [] : pendingStarts.cancel(going);
}

export async function stop(context: TransactionContext, names: string[], intent: Intent): Promise<boolean> {
  const { store, services } = context.records;
  const isBackground = isFromHook(intent.named);
  // In one transaction, so that a queued start has either taken its lock by now or never will.
  const { cancelled, before, down } = store.transaction(() => {
    const cancelled = isBackground ? [] : cancelStarts(context, names, intent);
    const before = names.map((name) => store.get(name));
    const down = before.flatMap(({ name, state, lock }) => (state === 'stopped' && !lock ? [name] : []));
    for (const name of isBackground ? [] : down) context.pendingStarts.cancelRestarts(name);
    return { cancelled, before, down };
  });
  const outcomes = await runWhereDue(context, 'stop', names, intent, down);
  const concluded = (name: string): boolean => conclude(context, name, 'stop', outcomes.get(name), intent);
  if (isBackground) {
    for (const dependent of stoppedBy(outcomes))
      if (!names.includes(dependent)) services.schedule(dependent, names, context.serviceOf(dependent)?.path);
    return names.map(concluded).every(Boolean);
  }
  const stopped = names.filter((name) => succeeded(outcomes.get(name)));
  for (const name of stopped) {
    services.setFailure(name, undefined);
    services.dropStart(name);
  }
  services.unscheduleBehind(stopped);
  if (!intent.withoutDependencies) await stopUnneeded(context, outcomes.keys());
  const results = before.map(({ name, waitingFor }) => {
    if (outcomes.get(name)?.kind !== 'unchanged' || !(cancelled.includes(name) || waitingFor.length > 0))
      return concluded(name);
    context.terminal.warn(`WARNING: ${name} was about to start; that start is cancelled`);
    return true;
  });
  return results.every(Boolean);
}

/** A restart after a bad edit, or from a hook that knows of no mask, must not become an outage. */
async function refuseIfOneCannotReturn(context: TransactionContext, services: string[], intent: Intent): Promise<void> {
  const { store } = context.records;
  const rolled = toRoll(context, services, intent);
  const others = services.filter((name) => !rolled.includes(name));
  const going = [...goingWith(context, others, intent), ...rolled].filter((name) => store.stateOf(name) !== 'stopped');
  const faults = await startFaults(context, going, intent);
  const isAtStake = (name: string): boolean =>
    services.includes(name) || context.jobRunner.statusOf(store.get(name)) !== 'crashed';
  // The dependents come first, so the last is nearest to the cause.
  const name = going.findLast((each) => faults.has(each) && isAtStake(each));
  if (name === undefined) return;
  const spared = services.includes(name) ? 'it is' : `${services.join(', ')} ${services.length > 1 ? 'are' : 'is'}`;
  throw new UserError(
    `${context.masked.has(name) ? context.describeMasked(name) : faults.get(name)}\n${name} could not start again, so ${spared} left running`,
  );
}

/** Whether a dependent is up again after a restart, or will be once an inactive service has started. */
function isComingBack(outcome: Outcome | undefined): boolean {
  return succeeded(outcome) || outcome?.kind === 'inactive' || outcome?.kind === 'scheduled';
}

/** Returns when the dependents that it took down are back, even if a service would not stop. */
export async function restart(context: TransactionContext, asked: string[], intent: Intent): Promise<boolean> {
  const { records, pendingStarts, terminal } = context;
  const { store } = records;
  if (store.unrecordable) throw new UserError(store.unrecordable);
  pendingStarts.announceRestart();
  await refuseIfOneCannotReturn(context, asked, intent);
  pendingStarts.reinstateRunning();
  const overtaken = asked.filter((name) => pendingStarts.isCancelled(name));
  for (const name of overtaken) terminal.error(`ERROR: the start of ${name} was cancelled by a stop`);
  const services = asked.filter((name) => !overtaken.includes(name));
  return (await restartInTurns(context, services, intent)) && overtaken.length === 0;
}

/** The plain restarts come first, since they may free an address. Those of services that need a rolled one come last. */
async function restartInTurns(context: TransactionContext, services: string[], intent: Intent): Promise<boolean> {
  const rolled = toRoll(context, services, intent);
  const dependents = rolled.length > 0 ? goingWith(context, rolled, intent) : [];
  const plain = services.filter((name) => !rolled.includes(name));
  const restartPlainly = async (names: string[]) => names.length === 0 || (await stopAndStart(context, names, intent));
  const isFirstUp = await restartPlainly(plain.filter((name) => !dependents.includes(name)));

  /** After a failure: the other copies, and what needs them. */
  const left = new Set<string>();
  for (const name of rolled) {
    if (left.has(name) || context.jobRunner.interrupted || (await roll(context, name, intent))) continue;
    const copies = rolled.filter((other) => groupOf(context, other) === groupOf(context, name));
    const rest = [
      ...copies.slice(copies.indexOf(name) + 1),
      ...goingWith(context, copies, intent).filter((other) => !copies.includes(other)),
    ];
    const untouched = rest.filter((other) => services.includes(other) && !left.has(other));
    if (untouched.length > 0)
      context.terminal.error(`ERROR: not restarted, since ${name} has failed: ${untouched.join(', ')}`);
    for (const other of [name, ...rest]) left.add(other);
  }
  const isLastUp = await restartPlainly(plain.filter((name) => dependents.includes(name) && !left.has(name)));
  return isFirstUp && isLastUp && left.size === 0 && !context.jobRunner.interrupted;
}

async function roll(context: TransactionContext, name: string, intent: Intent): Promise<boolean> {
  const record = context.records.store.get(name);
  if (!isReplaceable(context.serviceOf(name), record)) {
    const spared = new Set(goingWith(context, [name], intent).filter((other) => other !== name));
    return stopAndStart(context, [name], { ...intent, spared });
  }
  const named = intent.named && { ...intent.named, command: 'restart' };
  const transaction = new Transaction(context, { ...intent, named, restart: new Map([[name, record]]), rolled: name });
  const outcome = (await transaction.run('start', [name])).get(name);
  if (outcome?.kind === 'unchanged') context.terminal.error(`ERROR: ${name} has changed meanwhile, and was not rolled`);
  return outcome?.kind === 'done';
}

/** A script that checks its configuration before it stops the daemon must get the chance: sshd may be the only way in. */
function restartsInPlace(context: TransactionContext, name: string, services: string[], intent: Intent): boolean {
  if (!context.serviceOf(name)?.hasCheckedRestart) return false;
  const record = context.records.store.get(name);
  const others = services.filter((other) => other !== name);
  const isRunning =
    record.daemons.length > 0 && !record.halfStopped && context.jobRunner.statusOf(record) === 'started';
  return isRunning && !goingWith(context, others, intent).includes(name);
}

async function stopAndStart(context: TransactionContext, services: string[], intent: Intent): Promise<boolean> {
  const { store } = context.records;
  const named = intent.named && { ...intent.named, command: 'restart', keepHotplugged: true };
  const before = new Map(store.all().map((record) => [record.name, record]));
  const inPlace = services.filter((name) => restartsInPlace(context, name, services, intent));
  const transaction = new Transaction(context, { ...intent, named, restart: before, inPlace });
  context.pendingStarts.add(goingWith(context, services, intent));
  const { stops, down, starts } = await context.sockets.during(async () => {
    const stops = await transaction.run('stop', services);
    const down = services.filter((service) => succeeded(stops.get(service)));
    const roots = [...new Set([...down, ...stoppedBy(stops).reverse()])];
    return { stops, down, starts: await transaction.run('start', roots) };
  });

  const lost = stoppedBy(stops).filter((name) => !services.includes(name) && !isComingBack(starts.get(name)));
  if (lost.length > 0)
    context.terminal.error(`ERROR: ${lost.join(', ')} did not come back after the restart of ${services.join(', ')}`);
  const blocked = services.find((service) => stops.get(service)?.kind === 'blocked');
  if (blocked !== undefined) return conclude(context, blocked, 'stop', stops.get(blocked), intent);
  if (lost.length > 0 && !intent.excusesDependents) return false;
  const isDeclined = (service: string): boolean => [stops, starts].some((of) => of.get(service)?.kind === 'declined');
  return services.every((service) => isDeclined(service) || (down.includes(service) && succeeded(starts.get(service))));
}
