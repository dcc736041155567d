/** The command that the supervisor starts before a job's run, for its `run need`, `run want` and `run conflict`. */
import type { Workspace } from '../catalog/workspace';
import { requirementsOf } from '../deptree/providers';
import { CONFLICT_STAYS } from '../model/activation';
import { supervisedDaemonOf } from '../model/state';
import type { Terminal } from '../report/terminal';
import { withManager } from './manager';
import { changeServices } from './service-changes';

export function prepareRun(workspace: Workspace, terminal: Terminal, [job = '']: string[]): Promise<number> {
  return withManager(workspace, terminal, {}, async (manager) => {
    const { store, tree, jobRunner } = manager;
    const relations = supervisedDaemonOf(store.get(job).daemons)?.activation?.runRelations;
    if (!relations || store.runlevel === 'shutdown') return 1;
    const { need = [], want = [], conflict = [] } = relations;
    const intent = { cause: `${job} is about to run` };
    const isUp = (name: string): boolean => jobRunner.statusOf(store.get(name)) === 'started';

    const rivals = conflict
      .flatMap((name) => (tree.has(name) ? [name] : tree.providersOf(name)))
      .filter((name) => name !== job && store.stateOf(name) !== 'stopped');
    if (rivals.length > 0 && !(await changeServices(manager, 'stop', rivals, intent))) return CONFLICT_STAYS;

    const input = manager.transactionContext().plannerInput((name) => store.stateOf(name));
    const needed = need.map((name) => requirementsOf(tree, input, name));
    if (needed.some((requirements) => requirements.length === 0)) return 1;
    const wanted = want.flatMap((name) => requirementsOf(tree, input, name));
    const unmet = [...needed.flat(), ...wanted].filter((anyOf) => !anyOf.some(isUp));
    const down = [...new Set(unmet.flat())].filter((name) => !manager.masked.has(name));
    if (down.length > 0) await changeServices(manager, 'start', down, intent);
    return needed.flat().every((anyOf) => anyOf.some(isUp)) ? 0 : 1;
  });
}
