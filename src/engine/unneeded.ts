/** rc_stop_when_unneeded: a service that was only brought along stops with the last one that needs or wants it. */
import type { Edge } from '../deptree/deptree';
import { memoize } from '../model/maps';
import type { TransactionContext } from './context';

const keepsUp = ({ kind }: Edge): boolean => kind === 'need' || kind === 'want';

/** `services` may have just stopped, or failed to start. What they brought along is stopped if nothing else needs it. */
export async function stopUnneeded(context: TransactionContext, services: Iterable<string>): Promise<void> {
  const { tree, records, pendingStarts, lifecycle, terminal, serviceOf } = context;
  const { store } = records;
  const input = context.plannerInput((service) => store.stateOf(service));
  const isUnneeded = (name: string): boolean => {
    if (!store.get(name).broughtAlong || input.isEnabled(name)) return false;
    const coming = pendingStarts.comingUp();
    const isInUse = ({ from }: Edge): boolean =>
      coming.has(from) || store.stateOf(from) !== 'stopped' || store.get(from).waitingFor.length > 0;
    return !tree.edgesTo(name).filter(keepsUp).some(isInUse);
  };

  const candidatesFor = memoize((name: string) =>
    tree.providersOf(name).filter((provider) => serviceOf(provider)?.stopsWhenUnneeded),
  );
  const queue = [...services];
  for (const gone of queue) {
    for (const name of tree.edgesFrom(gone).flatMap((edge) => (keepsUp(edge) ? candidatesFor(edge.to) : []))) {
      const service = serviceOf(name);
      if (!service || !isUnneeded(name)) continue;
      context.prepare([name]);
      const job = { service, action: 'stop', command: 'stop', cause: `no longer needed by ${gone}` } as const;
      const { kind } = await lifecycle.run(job, { isAllowed: () => isUnneeded(name) });
      if (kind === 'done') queue.push(name);
      else if (kind === 'failed') terminal.error(`ERROR: ${name} failed to stop`);
    }
  }
}
