/** Keeps services' sockets open from the stop to the start of a restart (supervisor/sockets/socket-table.ts). */
import type { Service } from '../model/service';
import { isSupervised, type ServiceRecord } from '../model/state';
import { SocketFiles } from '../store/socket-files';
import { identify } from '../system/processes';
import type { Root } from '../roots/root';
import type { SupervisorClient } from './client';

interface Restarted {
  record: ServiceRecord;
  service?: Service;
}

/** Looks at the service's file as well as its record, since another caller's restart may have just stopped it. */
function listens({ record, service }: Restarted): boolean {
  return [service, ...record.daemons.filter(isSupervised)].some((each) => each?.activation?.listen);
}

/** A reservation is a file and not a request, so that it holds for the next supervisor too. */
export async function keepingSockets<T>(
  root: Root,
  supervisor: Pick<SupervisorClient, 'ask'>,
  restarted: Restarted[],
  restart: () => Promise<T>,
): Promise<T> {
  const groups = restarted.filter(listens).map(({ record, service }) => service?.copyOf ?? record.name);
  if (groups.length === 0) return restart();
  const files = new SocketFiles(root);
  const name = files.save('reserved', { caller: identify(process.pid), groups });
  try {
    return await restart();
  } finally {
    files.remove(name);
    if (files.list('open').length > 0) await supervisor.ask('close unused sockets').catch(() => {});
  }
}
