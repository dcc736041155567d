import { withManager } from '../app/manager';
import { stopUnneeded } from '../engine/unneeded';
import { openWorkspace } from './command-line';

/** The supervisor runs this when a service has stopped with no request to do so. */
export function main(services: string[]): Promise<number> {
  const { workspace, terminal } = openWorkspace({});
  return withManager(workspace, terminal, {}, (manager) =>
    stopUnneeded(manager.transactionContext(), services).then(() => 0),
  );
}
