/** The commands that change a service's state. */
import { withManager, type Manager } from '../manager';
import { changeServices, type Change } from '../service-changes';
import { restart, start, stop } from '../../engine/requests';
import { toRoll } from '../../engine/rolling';
import { pendingSteps, planFor, type Intent } from '../../engine/intent';
import { isYes } from '../../model/yes-no';
import { UserError } from '../../model/errors';
import { mayHotplug } from '../../model/patterns';
import { newStep, type PlanStep } from '../../model/plan';
import type { Format } from '../../model/service';
import type { ServiceRecord } from '../../model/state';
import { isUserService } from '../../model/user-service';
import { catchUpWithScript } from '../../runners/script/own-status';
import { environmentOf, type ServiceCall } from './call';

function intentOf({ options }: ServiceCall, name: string, command: string): Intent {
  return {
    cause: `rc-service ${name} ${command}`,
    withoutDependencies: options.nodeps || command === 'pause',
    // Only pam_openrc.so passes its lock on such a service.
    isForLogin: options.lockfd !== undefined && isUserService(name),
    // The library runs this command too, and is not bound to OpenRC's exit statuses.
    excusesDependents: process.env.UNITRC_FOR_LIBRARY === undefined,
  };
}

function printPlan(manager: Manager, service: string, command: string, intent: Intent): void {
  const context = manager.transactionContext();
  const rolls = command === 'restart' && toRoll(context, [service], intent).length > 0;
  const plan = planFor(context, { [rolls ? 'start' : command]: [service] }, intent);
  const [stops, starts] = [pendingSteps(context, plan, 'stop'), pendingSteps(context, plan, 'start')];
  const names = (steps: PlanStep[]): string => steps.map((step) => step.service).join(' ');
  if (stops.length > 0) manager.terminal.info(`stop: ${names(stops)}`);
  if (command === 'stop') return;
  const isUp = !starts.some((step) => step.service === service);
  manager.terminal.info(`start: ${names(isUp ? [...starts, newStep('start', service)] : starts)}`);
  const refusal = starts.find((step) => step.refusal)?.refusal;
  if (refusal) throw new UserError(refusal);
}

/** A hook's call that finds nothing to do. As in OpenRC it fails, and says nothing. */
function isIdleCallBack({ state, lock }: ServiceRecord, command: string): boolean {
  if (lock) return false;
  return command === 'start' ? state === 'started' : command === 'stop' && state === 'stopped';
}

/** For IN_HOTPLUG, which says that a device has come or gone. */
function refuseUnlessPluggable({ workspace, store }: Manager, service: string, command: string): void {
  if (!mayHotplug(workspace.config.values.rc_hotplug, service))
    throw new UserError(`${service}: not allowed to be hotplugged`);
  // Its needs would mount again what the shutdown has unmounted.
  if (command !== 'stop' && store.runlevel === 'shutdown')
    throw new UserError(`${service}: not hotplugged, as the system is going down`);
}

/** Records a device's arrival, and returns whether its service is to start now. */
function plugIn({ store, records, terminal }: Manager, service: string, path: string): boolean {
  if (store.stateOf(service) === 'started') return false;
  records.services.setFlag(service, 'hotplugged', path);
  if (store.runlevel !== 'sysinit') return true;
  terminal.warn(`WARNING: ${service} will be started in the next runlevel`);
  return false;
}

/** Returns whether the service of a device that has gone is to stop. A start that has not begun is dropped. */
function unplug({ store, records, pendingStarts }: Manager, service: string): boolean {
  return store.transaction(() => {
    const { state, lock } = store.get(service);
    if (lock || state !== 'stopped') return true;
    pendingStarts.cancel([service]);
    records.services.dropStart(service);
    return false;
  });
}

async function change(manager: Manager, call: ServiceCall, given: string): Promise<boolean> {
  const { workspace, terminal, file, options } = call;
  const { name } = file;
  const [background, hotplug] = [isYes(workspace.caller.IN_BACKGROUND), isYes(workspace.caller.IN_HOTPLUG)];
  const command = given === 'pause' ? 'stop' : given.endsWith('restart') ? 'restart' : given;
  const intent = {
    ...intentOf(call, name, given),
    named: { service: name, background, hotplug, keepHotplugged: hotplug },
  };
  if (workspace.root.kind === 'project' && manager.tree.isExcluded(name) && command !== 'stop' && command !== 'zap')
    throw new UserError(`${name} is for a whole machine (keyword -prefix), so it is not started under RC_ROOT`);
  if (given === 'pause') terminal.warn("WARNING: 'pause' is deprecated; please use '--nodeps stop'");
  const service = manager.services.get(name);
  if (service && command !== 'zap' && !options.dryRun)
    await catchUpWithScript(manager.runnerContext, service, command === 'start');
  if (command === 'restart' && given !== command && manager.store.stateOf(name) !== 'started') return true;
  if (hotplug) refuseUnlessPluggable(manager, name, command);
  if (options.dryRun) {
    if (command === 'zap') terminal.info(`zap: ${name}`);
    else printPlan(manager, name, command, intent);
    return true;
  }

  if (command === 'zap') {
    terminal.info(`Manually resetting ${name} to stopped state`);
    await manager.zap(name);
    return true;
  }
  if (hotplug && command === 'start' && !plugIn(manager, name, file.path)) return false;
  if (hotplug && command === 'stop' && !unplug(manager, name)) return false;
  if (background && isIdleCallBack(manager.store.get(name), command)) return false;
  if (intent.isForLogin && command === 'start') manager.records.services.setFlag(name, 'hotplugged', file.path);
  const context = manager.transactionContext();
  const request = command === 'restart' ? restart : command === 'start' ? start : stop;
  return manager.recorded(intent.cause, () => request(context, [name], intent));
}

export async function runChange(call: ServiceCall, format: Format, command: string): Promise<number> {
  const { workspace, terminal, file, options } = call;
  const env = environmentOf(options);
  const named = { file, format: call.format && format };
  const restarts = command.endsWith('restart') && !options.dryRun;
  const succeeded = await withManager(workspace, terminal, { named, env, restarts }, (manager) =>
    change(manager, call, command),
  );
  return succeeded ? 0 : 1;
}

export function changeCopies(call: ServiceCall, name: string, copies: string[], command: Change): Promise<boolean> {
  const options = { env: environmentOf(call.options), restarts: command === 'restart' };
  return withManager(call.workspace, call.terminal, options, (manager) =>
    changeServices(manager, command, copies, intentOf(call, name, command)),
  );
}
