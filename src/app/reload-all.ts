/** What SIGHUP asks of a container: each running service that can be reloaded is, after those that it depends on. */
import { readContext, refreshCatalog } from '../catalog/catalog';
import { extraCommandsOf } from '../catalog/extra-commands';
import type { Workspace } from '../catalog/workspace';
import { inDependencyOrder } from '../deptree/queries';
import { UserError, messageOf } from '../model/errors';
import { StatusReader } from '../query/status-reader';
import type { Terminal } from '../report/terminal';
import { openStore } from '../store/open-store';
import { runServiceCommands } from './service-commands/run';

/** One that fails is named, and keeps no other from its reload. */
export async function reloadAll(workspace: Workspace, terminal: Terminal): Promise<number> {
  terminal.stopWaitingForRoom();
  const store = openStore(workspace.root, (message) => terminal.warn(message));
  const services = await refreshCatalog(workspace, store).finally(() => store.close());
  const reader = new StatusReader(workspace);
  const context = readContext(workspace, reader.runlevel);
  const running = [...services.keys()].filter((name) => reader.statusOf(name) === 'started');
  let tried = 0;
  for (const name of inDependencyOrder(reader.treeOf(services), running)) {
    const [service, file] = [services.get(name), workspace.files.find(name)];
    try {
      if (service?.problem) throw new UserError(service.problem);
      if (!service || !file || !('reload' in (await extraCommandsOf(workspace, context, service)))) continue;
      tried++;
      if ((await runServiceCommands({ workspace, terminal, file, options: {} }, ['reload'])) !== 0)
        terminal.error(`${name} failed to reload`);
    } catch (error) {
      terminal.error(`${name} was not reloaded: ${messageOf(error)}`);
    }
  }
  if (tried === 0) terminal.info('SIGHUP: no running service can be reloaded');
  return 0;
}
