/** Keeps services' sockets open from the stop to the start of a restart (supervisor/socket-table.ts). */
import { addressesOf } from '../model/activation';
import type { ServiceRecord } from '../model/state';
import { SocketFiles } from '../store/socket-files';
import { identify } from '../system/processes';
import type { Root } from '../system/root';
import type { SupervisorClient } from './client';

/** A reservation is a file and not a request, so that it holds for the next supervisor too. */
export async function keepingSockets<T>(
  root: Root,
  supervisor: Pick<SupervisorClient, 'ask'>,
  records: ServiceRecord[],
  restart: () => Promise<T>,
): Promise<T> {
  const addresses = records.flatMap(({ daemons }) => daemons.flatMap(({ activation }) => addressesOf(activation)));
  if (addresses.length === 0) return restart();
  const files = new SocketFiles(root);
  const name = files.add('reserved', { caller: identify(process.pid), addresses });
  try {
    return await restart();
  } finally {
    files.remove(name);
    await supervisor.ask('close unused sockets').catch(() => {});
  }
}
