/** What `unitrc up` asks for beyond a change of runlevel. */
import { hasChanged } from '../catalog/revision';
import { trace } from '../deptree/queries';
import { stop } from '../engine/requests';
import { planFor } from '../engine/intent';
import { Application, announceHeld } from './apply';
import type { Manager } from './manager';
import { changeRunlevel, type RunlevelRequest } from './runlevel';
import { surplusCopies } from './service-changes';

/** Restarts what has changed, as `unitrc apply` does. With names, only they and what they bring along count. */
async function applyEdits(manager: Manager, { runlevel, only }: RunlevelRequest): Promise<string[]> {
  const { store, services, terminal } = manager;
  if (!store.all().some((record) => hasChanged(record, services.get(record.name)))) return [];
  // The restarts must not get the settings of a stage that has just been passed through.
  if (['sysinit', 'boot'].includes(manager.runlevel)) manager.enter(runlevel);
  const meant = planFor(manager.transactionContext(runlevel), {
    start: only ?? [...manager.enabledIn(runlevel)].filter((name) => services.has(name)),
  });
  const isMeant = (name: string): boolean => meant.steps.some(({ service }) => service === name);
  const application = new Application(manager);
  const plan = await application.plan();
  const changed = plan.changed.filter(isMeant);
  const held = plan.held.filter(({ name }) => isMeant(name));
  if (changed.length > 0) terminal.info(`Changed since the start: ${changed.join(', ')}`);
  announceHeld(terminal, held);
  // What is to go stops first, since a changed service may have been given its port.
  const leaving = only ? surplusCopies(manager, only) : plan.runlevel === runlevel ? plan.stop : [];
  // The starts come later, and may take over the sockets of what stops now.
  manager.sockets.add(plan.start.filter(isMeant));
  const failed = await application.carryOut({ ...plan, stop: leaving, changed, start: [] });
  return [...failed, ...held.flatMap(({ name, isFault }) => (isFault ? [name] : []))];
}

function withDependents(manager: Manager, runlevel: string, names: string[]): string[] {
  const input = manager.workspace.plannerInput(manager.enabledIn(runlevel), (name) => manager.store.stateOf(name));
  return trace(manager.tree, input, names, ['needsme']);
}

/** Returns the services that failed. A shutdown with `only` stops just those, and stays in the runlevel. */
export async function makeChange(manager: Manager, request: RunlevelRequest, appliesEdits = false): Promise<string[]> {
  const { store, workspace } = manager;
  const { runlevel, only } = request;
  if (runlevel === 'shutdown' && only) {
    const intent = { cause: 'the end of unitrc up', regardless: true };
    await manager.recorded(intent.cause, () => stop(manager.transactionContext(), only, intent));
    return only.filter((name) => store.stateOf(name) !== 'stopped');
  }
  return manager.sockets.during(async () => {
    const failed = appliesEdits ? await applyEdits(manager, request) : [];
    const down = failed.filter((name) => store.stateOf(name) === 'stopped');
    const except = down.length > 0 ? withDependents(manager, runlevel, down) : [];
    // One that is no longer defined may still serve, in place of copies that have failed.
    const noStop = request.noStop || failed.some((name) => !workspace.files.find(name));
    return [...failed, ...(await changeRunlevel(manager, { ...request, except, noStop }))];
  });
}
