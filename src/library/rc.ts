import { Workspace } from '../catalog/workspace';
import { planStart } from '../deptree/plan-start';
import { isQuery, neighboursOf, trace } from '../deptree/queries';
import { StatusReader } from '../query/status-reader';
import { History } from '../store/history/history';
import { isAlive } from '../system/processes';
import type { Root } from '../roots/root';
import { guarded, rethrow, runCommand, withStore } from './access';
import type { Condition, Deptree, Rc, Relation, Service, ServiceEvent } from './api';
import { RcError } from './error';
import { toPublicEvent, watchEvents } from './events';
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
    return this.#reader().workspace.config.values[name];
  }

  runlevel(): string {
    return this.#reader().runlevel;
  }

  runlevels(): string[] {
    return this.#reader().workspace.runlevels.list();
  }

  services({ runlevel, state }: { runlevel?: string; state?: Condition } = {}): string[] {
    const statuses = this.#reader();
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
    const statuses = this.#reader();
    const tree = statuses.treeOf(await statuses.services().catch(rethrow));
    const input = statuses.plannerInput();
    // The mirror is read lazily. Reading it now fixes the states that the result answers from.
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
    const changer = withStore(this.#root, (store) => store.runlevelChanger);
    return changer !== undefined && isAlive(changer);
  }

  history(service?: string): ServiceEvent[] {
    const { clock } = this.#reader().workspace;
    return withStore(this.#root, (store) => new History(store, clock).events({ service })).map(toPublicEvent);
  }

  watch(listener: (event: ServiceEvent) => void): () => void {
    return guarded(() => watchEvents(this.#root, listener));
  }

  #reader(): StatusReader {
    return new StatusReader(new Workspace(this.#root));
  }
}
