import { withManager } from '../app/manager';
import { Transaction } from '../engine/transaction';
import { openWorkspace } from './command-line';

/** Runs when a service has been marked started with no request to start it. Every start goes on to what is due. */
export function main([trigger]: string[]): Promise<number> {
  const { workspace, terminal } = openWorkspace({});
  const cause = `${trigger} was marked started`;
  return withManager(workspace, terminal, {}, async (manager) => {
    await manager.recorded(cause, () => new Transaction(manager.transactionContext(), { cause }).run('start', []));
    return 0;
  });
}
