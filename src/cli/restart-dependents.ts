import { dependentsOf } from '../deptree/providers';
import { withEngine } from '../engine/engine';
import { restart } from '../engine/requests';
import { openWorkspace } from './command-line';

/** The supervisor runs this after it has respawned a service that asks for it. */
export function main([service = '']: string[]): Promise<number> {
  const { workspace, terminal } = openWorkspace({});
  return withEngine(workspace, terminal, {}, async (engine) => {
    const machinery = engine.machinery();
    const situation = machinery.situation((name) => engine.store.stateOf(name));
    const dependents = dependentsOf(engine.tree, situation, service).filter(
      (name) => situation.stateOf(name) === 'started',
    );
    const cause = `${service} was respawned`;
    return dependents.length > 0
      ? Number(!(await engine.recorded(cause, () => restart(machinery, dependents, { cause }))))
      : 0;
  });
}
