import type { Workspace } from '../../catalog/workspace';
import { SupervisorClient } from '../../control/client';
import type { Terminal } from '../../report/terminal';
import { MirrorReader } from '../../store/mirror-reader';
import { openStore } from '../../store/open-store';
import { recordsOf, type Records } from '../../store/records';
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
      const file = workspace.files.find(name);
      if (!file) return {};
      const { readContext } = await import('../../catalog/catalog');
      const { readServices } = await import('../../catalog/read-services');
      const [service] = await readServices(readContext(workspace, new MirrorReader(workspace.root).runlevel), [file]);
      return service?.settings ?? {};
    },
    async close() {
      await supervisor.close();
      records?.store.close();
    },
  };
}
