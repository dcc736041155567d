/** The commands that change a service's state. */
import { withManager, type Manager } from '../app/manager';
import { catchUpWithScript } from '../runners/own-status';
import { restart, start, stop, zap } from '../engine/requests';
import { unitPidfile } from '../runners/unit-launch';
import { Transaction, type Intent } from '../engine/transaction';
import { isYes } from '../formats/scalars';
import { UserError } from '../model/errors';
import { mayHotplug } from '../model/patterns';
import type { Format } from '../model/service';
import { removePidfile } from '../process/pidfile';
import { environmentOf, type ServiceCall } from './service-command';

function printPlans(manager: Manager, service: string, command: string, intent: Intent): void {
  const context = manager.transactionContext();
  const stops =
    command === 'start'
      ? []
      : new Transaction(context, 'stop', intent).plan([service]).steps.map((step) => step.service);
  if (stops.length > 0) manager.terminal.info(`stop: ${stops.join(' ')}`);
  if (command === 'stop') return;
  const records = manager.store.all().filter(({ name }) => !stops.includes(name));
  const isUp = (name: string): boolean =>
    name !== service && records.some((record) => record.name === name && record.state === 'started');
  const { steps } = new Transaction(context, 'start', intent).plan(
    [...new Set([service, ...stops.toReversed()])],
    records,
  );
  manager.terminal.info(
    `start: ${steps
      .map((step) => step.service)
      .filter((name) => !isUp(name))
      .join(' ')}`,
  );
  const refusal = steps.find((step) => step.refusal && !isUp(step.service))?.refusal;
  if (refusal) throw new UserError(refusal);
}

async function change(manager: Manager, call: ServiceCall, given: string): Promise<boolean> {
  const { workspace, terminal, file, options } = call;
  const { name } = file;
  const [background, hotplug] = [isYes(workspace.caller.IN_BACKGROUND), isYes(workspace.caller.IN_HOTPLUG)];
  const command = given === 'pause' ? 'stop' : given.endsWith('restart') ? 'restart' : given;
  const intent: Intent = {
    cause: `rc-service ${name} ${given}`,
    withoutDependencies: options.nodeps || given === 'pause',
    named: { service: name, background, hotplug, keepHotplugged: hotplug },
  };
  if (workspace.root.kind === 'project' && manager.tree.isExcluded(name) && command !== 'stop' && command !== 'zap')
    throw new UserError(`${name} is for a whole machine (keyword -prefix), so it is not started under RC_ROOT`);
  if (given === 'pause') terminal.warn("WARNING: 'pause' is deprecated; please use '--nodeps stop'");
  if (command !== 'zap' && !options.dryRun) await catchUpWithScript(manager, file, command === 'start');
  if (command === 'restart' && given !== command && manager.store.stateOf(name) !== 'started') return true;
  if (hotplug && command === 'start' && !mayHotplug(workspace.config.values.rc_hotplug, name))
    throw new UserError(`${name}: not allowed to be hotplugged`);
  if (options.dryRun) {
    if (command === 'zap') terminal.info(`zap: ${name}`);
    else printPlans(manager, name, command, intent);
    return true;
  }

  if (command === 'zap') {
    terminal.info(`Manually resetting ${name} to stopped state`);
    await zap(manager, name);
    const unit = manager.services.get(name)?.unit;
    if (unit) removePidfile(unitPidfile(workspace.root, file, unit));
    return true;
  }
  const context = manager.transactionContext();
  return manager.recorded(intent.cause, () =>
    command === 'restart'
      ? restart(context, [name], intent)
      : (command === 'start' ? start : stop)(context, name, intent),
  );
}

export async function runChange(call: ServiceCall, format: Format, command: string): Promise<number> {
  const { workspace, terminal, file, options } = call;
  const env = environmentOf(options);
  const named = { file, format: call.format && format };
  return Number(!(await withManager(workspace, terminal, { named, env }, (manager) => change(manager, call, command))));
}
