import { Plugins } from '../app/plugins';
import { History } from '../store/history/history';
import { openStore } from '../store/open-store';
import { openWorkspace } from './command-line';

/** The supervisor runs this with the ids of the first and the last event that the plugins have not heard of. */
export async function main([first, last]: string[]): Promise<number> {
  const { workspace, terminal } = openWorkspace({});
  const { root, clock } = workspace;
  const warn = (message: string): void => terminal.warn(message);
  const store = openStore(root, warn);
  const events = new History(store, clock).events({ after: Number(first) - 1 });
  store.close();
  const plugins = new Plugins(root, clock, warn);
  for (const event of events) if (event.id <= Number(last)) await plugins.tellOfIncident(event);
  await plugins.close();
  return 0;
}
