import { withManager } from '../app/manager';
import type { Workspace } from '../catalog/workspace';
import { KILL_AT_ONCE } from '../process/stop-definition';
import type { Terminal } from '../report/terminal';
import type { Store } from '../store/records/store';
import { killDaemons } from './killing';

/** Ends the daemons that a shutdown has left, because their stops failed or its time ran out. */
export async function endLeftoverDaemons(
  workspace: Workspace,
  terminal: Terminal,
  store: Store,
  only?: string[],
): Promise<void> {
  const leftovers = () =>
    store.all().filter(({ name, daemons }) => daemons.length > 0 && (!only || only.includes(name)));
  if (leftovers().length === 0) return;
  for (const record of leftovers())
    if (killDaemons(store, record, 'as the shutdown had not stopped it'))
      terminal.warn(`killing ${record.name}: it has not stopped`);
  // Zap the services, so that the supervisor does not respawn the daemons just killed.
  await withManager(workspace, terminal, {}, (manager) =>
    Promise.all(leftovers().map(({ name }) => manager.zap(name, KILL_AT_ONCE))),
  );
}
