import type { Terminal } from '../../report/terminal';
import { openStore } from '../../store/open-store';
import type { Store } from '../../store/store';
import { SupervisorClient } from '../../control/client';
import type { Workspace } from '../../catalog/workspace';
import type { HelperHost } from './helper-call';

/** For helpers that run with no engine about them. Most never need the store, and any user may call those. */
export function lazyHost(workspace: Workspace, terminal: Terminal): HelperHost & { close(): Promise<void> } {
  const supervisor = new SupervisorClient(workspace);
  let store: Store | undefined;
  return {
    workspace,
    supervisor,
    store: () => (store ??= openStore(workspace.root, (message) => terminal.warn(message))),
    async close() {
      await supervisor.close();
      store?.close();
    },
  };
}
