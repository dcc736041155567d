import { Workspace } from '../catalog/workspace';
import { planStart } from '../deptree/plan-start';
import { isQuery, neighboursOf, trace } from '../deptree/queries';
import { StatusReader } from '../query/status-reader';
import { History } from '../store/history';
import { isAlive } from '../system/processes';
import type { Root } from '../system/root';
import { guarded, rethrow, runCommand, withStore } from './access';
import type { Condition, Deptree, Rc, Relation, Service, ServiceEvent } from './api';
import { RcError } from './error';
import { published, watchEvents } from './events';
import { ServiceHandle } from './service';

function checkRelation(relation: Relation): Relation {
  if (!isQuery(relation)) throw new RcError(`\`${String(relation)}' is not a kind of dependency`);
  return relation;
}

function membersOf({ runlevels }: Workspace, runlevel: string): string[] {
  if (!runlevels.exists(runlevel)) throw new RcError(`runlevel \`${runlevel}' does not exist`);
  return runlevels.membersOf(runlevel);
}

export class RootHandle implements Rc {
  readonly #root: Root;

  constructor(root: Root) {
    this.#root = root;
  }

  setting(name: string): string | undefined {
    return this.#survey().workspace.config.values[name];
  }

  runlevel(): string {
    return this.#survey().runlevel;
  }

  runlevels(): string[] {
    return this.#survey().workspace.runlevels.list();
  }

  services({ runlevel, state }: { runlevel?: string; state?: Condition } = {}): string[] {
    const statuses = this.#survey();
    const { workspace, mirror } = statuses;
    const all = (): string[] => [...workspace.files.list().map(({ name }) => name), ...mirror.active()];
    const names = runlevel === undefined ? guarded(all) : membersOf(workspace, runlevel);
    return [...new Set(names)].filter((name) => state === undefined || statuses.statusOf(name) === state).sort();
  }

  service(name: string): Service {
    return new ServiceHandle(this.#root, name);
  }

  async deptree({ refresh = false } = {}): Promise<Deptree> {
    if (refresh) await runCommand(this.#root, 'rc-update', ['--update'], []);
    const statuses = this.#survey();
    const tree = statuses.treeOf(await statuses.services().catch(rethrow));
    const input = statuses.plannerInput();
    // The mirror is read lazily, and this is to be one moment's view.
    statuses.mirror.active();
    return {
      direct: (service, relation) => [...new Set(neighboursOf(tree, input, service, checkRelation(relation)))],
      trace: (services, relations = ['ineed', 'iwant', 'iuse']) =>
        trace(
          tree,
          input,
          services.filter((name) => tree.has(name)),
          relations.map(checkRelation),
        ),
      order(runlevel) {
        const members = membersOf(statuses.workspace, runlevel).filter((name) => tree.has(name));
        const { steps } = planStart(tree, statuses.plannerInput(runlevel), members);
        return steps.flatMap(({ service, watchOnly }) => (watchOnly ? [] : [service]));
      },
      providers: (name) => [...tree.providersOf(name)],
    };
  }

  enter(runlevel: string): Promise<void> {
    return runCommand(this.#root, 'openrc', [], [runlevel]);
  }

  isChangingRunlevel(): boolean {
    const [pid, startTime] =
      withStore(this.#root, (store) => store.meta('changing'))
        ?.split(' ')
        .map(Number) ?? [];
    return pid !== undefined && startTime !== undefined && isAlive({ pid, startTime });
  }

  history(service?: string): ServiceEvent[] {
    const { clock } = this.#survey().workspace;
    return withStore(this.#root, (store) => new History(store, clock).events({ service })).map(published);
  }

  watch(listener: (event: ServiceEvent) => void): () => void {
    return watchEvents(this.#root, listener);
  }

  #survey(): StatusReader {
    return new StatusReader(new Workspace(this.#root));
  }
}
