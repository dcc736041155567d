import { withManager } from '../app/manager';
import { Dependents } from '../deptree/providers';
import { restart } from '../engine/requests';
import { openWorkspace } from './command-line';

/** The supervisor runs this after it has respawned a service that asks for it. */
export function main([service = '']: string[]): Promise<number> {
  const { workspace, terminal } = openWorkspace({});
  return withManager(workspace, terminal, {}, async (manager) => {
    const context = manager.transactionContext();
    const input = context.plannerInput((name) => manager.store.stateOf(name));
    const dependents = new Dependents(manager.tree, input)
      .of(service)
      .filter((name) => input.stateOf(name) === 'started');
    const cause = `${service} was respawned`;
    return dependents.length > 0
      ? Number(!(await manager.recorded(cause, () => restart(context, dependents, { cause }))))
      : 0;
  });
}
