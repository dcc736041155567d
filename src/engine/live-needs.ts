import { Dependents, needsAreMet } from '../deptree/providers';
import type { PlannerInput } from '../model/plan';
import type { TransactionContext } from './context';

/**
 * Who needs whom at this moment, for the guards. A name may have hundreds of providers and of dependents, so what was
 * found out about it is kept, and the history says which services have changed since, by this command or another.
 */
export class LiveNeeds {
  private readonly input: PlannerInput;
  private readonly withFinished: PlannerInput;
  private readonly changes: () => string[] | undefined;
  private readonly metNames = new Set<string>();
  private dependents: Dependents;

  /** A service that `hasFinished` meets a need, though it is stopped. */
  constructor(
    private readonly context: TransactionContext,
    hasFinished: (service: string) => boolean,
  ) {
    const { store, history } = context.records;
    this.input = context.plannerInput((name) => store.stateOf(name));
    this.withFinished = { ...this.input, stateOf: (name) => (hasFinished(name) ? 'started' : store.stateOf(name)) };
    this.changes = history.follow();
    this.dependents = new Dependents(context.tree, this.input);
  }

  areMet(service: string): boolean {
    this.catchUp();
    return needsAreMet(this.context.tree, this.withFinished, service, this.metNames);
  }

  /** The services, not stopped, that cannot do without this one. */
  dependentsOf(service: string): string[] {
    this.catchUp();
    return this.dependents.of(service);
  }

  private catchUp(): void {
    const { tree } = this.context;
    const changed = this.changes();
    if (!changed || tree !== this.dependents.tree) {
      this.metNames.clear();
      this.dependents = new Dependents(tree, this.input);
    }
    for (const service of new Set(changed)) {
      for (const name of tree.namesOf(service)) this.metNames.delete(name);
      this.dependents.update(service);
    }
  }
}
