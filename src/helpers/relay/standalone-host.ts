import type { Workspace } from '../../catalog/workspace';
import { SupervisorClient } from '../../control/client';
import type { Terminal } from '../../report/terminal';
import { MirrorReader } from '../../store/mirror/reader';
import { openStore } from '../../store/open-store';
import { recordsOf, type Records } from '../../store/records/records';
import type { HelperHost } from './helper-call';

/** For a helper that no running command answers. Most helpers never need the store, and any user may call those. */
export function standaloneHost(workspace: Workspace, terminal: Terminal): HelperHost & { close(): Promise<void> } {
  const supervisor = new SupervisorClient(workspace);
  let records: Records | undefined;
  return {
    workspace,
    supervisor,
    records: () =>
      (records ??= recordsOf(
        openStore(workspace.root, (message) => terminal.warn(message)),
        workspace.clock,
      )),
    isStandalone: true,
    async settingsOf(name) {
      const { settingsIn } = await import('../../catalog/catalog');
      return settingsIn(workspace, workspace.runlevelOr(new MirrorReader(workspace.root).runlevel), name);
    },
    async close() {
      await supervisor.close();
      records?.store.close();
    },
  };
}
