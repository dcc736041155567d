/**
 * Which services a restart rolls, and how. A roll replaces one service or copy at a time, while its dependents run on.
 *
 * The supervisor replaces a daemon of its own: the service stays started, and its old run is kept until the new one is
 * ready. Any other service is stopped and started. requests.ts carries both out.
 */
import { addressesOf } from '../model/activation';
import { isFromHook } from '../model/job';
import { entryNameOf, type Service } from '../model/service';
import { supervisedDaemonOf, type ServiceRecord } from '../model/state';
import { isYes } from '../model/yes-no';
import type { TransactionContext } from './context';
import { planFor, type Intent } from './intent';

/** The services, and what a stop of them takes down, the dependents first. */
export function goingWith(context: TransactionContext, services: string[], intent: Partial<Intent>): string[] {
  return planFor(context, { stop: services }, intent).steps.map(({ service }) => service);
}

function listens(service: Service | undefined): boolean {
  return Boolean(service?.activation?.listen ?? service?.unit?.templates?.listen);
}

/**
 * Those of `services` that hold an address which another of them is to get. A daemon that no supervisor has, as after
 * its state was removed, cannot share its sockets even with a copy.
 */
function handingOver(context: TransactionContext, services: string[]): string[] {
  const { records, jobRunner, serviceOf } = context;
  const takers = new Map<string, string>();
  for (const service of services.flatMap((name) => serviceOf(name) ?? []))
    for (const address of jobRunner.addressesOf(service)) takers.set(address, groupOf(context, service.name));
  return services.filter((name) => {
    const { daemons } = records.store.get(name);
    const supervised = supervisedDaemonOf(daemons);
    if (!supervised) return daemons.length > 0 && listens(serviceOf(name));
    const group = groupOf(context, name);
    return addressesOf(supervised.activation).some((address) => (takers.get(address) ?? group) !== group);
  });
}

/** A one-shot whose stop undoes nothing, such as a migration. What needs it loses nothing while it is run again. */
function leavesNothingToStop(service: Service | undefined): boolean {
  const unit = service?.unit;
  return unit?.startCheck === 'done' && (unit.stopCommand ?? unit.stopProgram ?? unit.stopPost) === undefined;
}

/**
 * Those that a restart of `services` rolls. One that has to go down with something that it needs is not among them, nor
 * is one that has to give up an address first.
 */
export function toRoll(context: TransactionContext, services: string[], intent: Partial<Intent> = {}): string[] {
  const asksForIt = (name: string): boolean => {
    const { unit, settings } = context.serviceOf(name) ?? {};
    return intent.rolling || (unit?.rolling ?? isYes(settings?.rc_rolling));
  };
  const precedesOne = (name: string): boolean =>
    leavesNothingToStop(context.serviceOf(name)) &&
    goingWith(context, [name], intent).some((other) => services.includes(other) && asksForIt(other));
  if (isFromHook(intent.named) || !services.some(asksForIt)) return [];
  const asking = services.filter((name) => asksForIt(name) || precedesOne(name));
  const others = [...services.filter((name) => !asking.includes(name)), ...handingOver(context, services)];
  const going = goingWith(context, others, intent);
  const rolled = new Set(asking.filter((name) => !going.includes(name)));
  // In the order of their starts. A copy that is down goes first, since trying the new release on it risks nothing.
  const ordered = planFor(context, { start: [...rolled] }).steps.flatMap(({ service }) =>
    rolled.has(service) ? [service] : [],
  );
  const isDown = (name: string): boolean => context.jobRunner.statusOf(context.records.store.get(name)) !== 'started';
  const groups = new Set([...ordered, ...rolled].map((name) => groupOf(context, name)));
  return [...groups].flatMap((group) => {
    const copies = [...rolled].filter((name) => groupOf(context, name) === group);
    copies.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
    return [...copies.filter(isDown), ...copies.filter((name) => !isDown(name))];
  });
}

/** The copies of a service take turns to be rolled, whichever commands roll them. */
export function awaitsOtherCopy({ records, locks, serviceOf }: TransactionContext, service: string): boolean {
  const copyOf = serviceOf(service)?.copyOf;
  const isRolling = ({ name, lock }: ServiceRecord): boolean =>
    lock?.rolls !== undefined && serviceOf(name)?.copyOf === copyOf && locks.mustWaitFor(lock.holder);
  return copyOf !== undefined && records.store.all().some(isRolling);
}

/** The name that stands for all the copies of a service. */
export function groupOf({ serviceOf }: TransactionContext, name: string): string {
  return serviceOf(name)?.copyOf ?? name;
}

/**
 * For a running service that a change of `copies` has taken away: those that take its place, if they are rolled and
 * share its sockets. It then serves until they are up.
 */
export function successorsOf(context: TransactionContext, name: string, intent: Partial<Intent> = {}): string[] {
  const { tree, records, serviceOf } = context;
  const { state, path } = records.store.get(name);
  if (state !== 'started' || serviceOf(name)?.entry) return [];
  const groups = [name, entryNameOf(name)];
  const isSuccessor = (other: string): boolean =>
    groups.includes(groupOf(context, other)) &&
    other !== name &&
    serviceOf(other)?.path === path &&
    listens(serviceOf(other));
  return toRoll(context, tree.names.filter(isSuccessor), intent);
}

/** Whether the supervisor can replace this service's daemon. */
export function isReplaceable(service: Service | undefined, { state, halfStopped, daemons }: ServiceRecord): boolean {
  const old = supervisedDaemonOf(daemons);
  if (!old || daemons.length > 1 || state !== 'started' || halfStopped || !service?.isSupervised) return false;
  const { activation, unit, plainStop } = service;
  if (activation?.schedule ?? old.activation?.schedule) return false;
  if (listens(service) && old.activation?.listen) return true;
  // With no socket to share, the old run ends first. The supervisor does that by signals alone, and runs no hook.
  return unit ? (unit.stopCommand ?? unit.stopProgram ?? unit.stopPost) === undefined : plainStop !== undefined;
}
