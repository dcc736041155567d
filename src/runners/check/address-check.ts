/** Which addresses a service will listen on, and whether it can have them. */
import { resolve } from 'node:path';
import { describeAddress, overlap, socketFileOf, withAbsolutePaths, type SocketAddress } from '../../model/activation';
import { UserError, attempt } from '../../model/errors';
import type { Problem, Service } from '../../model/service';
import type { Root } from '../../roots/root';
import { SocketFiles } from '../../store/socket-files';
import { close } from '../../system/descriptors';
import { bindSocket } from '../../system/listening';
import { pathIn } from '../unit/context';

/** By its file as it is now. A script runs in the root folder. */
export function definedAddresses(service: Service): SocketAddress[] {
  const absolute = (path: string): string => (service.unit ? pathIn(service, path) : resolve('/', path));
  return withAbsolutePaths(service.activation ?? {}, absolute).listen?.map(({ address }) => address) ?? [];
}

/**
 * What would keep the `starting` services from their new addresses, once the `stopping` ones are down. A service is
 * checked only if we hold its sockets now: otherwise its own daemon may be what is using the address.
 */
export function addressObstacles(root: Root, starting: Service[], stopping: string[]): Map<string, Problem[]> {
  const listening = starting.filter(({ activation }) => activation?.listen);
  const open = listening.length === 0 ? [] : new SocketFiles(root).list('open').map(([, socket]) => socket);
  const staysOn = (address: SocketAddress, user: string): boolean =>
    !stopping.includes(user) ||
    listening.some((each) => each.name === user && definedAddresses(each).some((own) => overlap(own, address)));
  const requireFree = (address: SocketAddress): void => {
    const inTheWay = open.filter((socket) => socket.network === undefined && overlap(socket.address, address));
    const rival = inTheWay.flatMap(({ users }) => users).find((user) => staysOn(address, user));
    if (rival !== undefined)
      throw new UserError(`cannot listen on ${describeAddress(address)}: the address is in use by ${rival}`);
    if (inTheWay.length === 0 && socketFileOf(address) === undefined) close(bindSocket(address));
  };
  const problemsOf = (service: Service): Problem[] => {
    const own = open.filter(({ group }) => group === (service.copyOf ?? service.name));
    if (own.length === 0 || own.some(({ network }) => network !== undefined)) return [];
    const problems: Problem[] = [];
    const report = (message: string) => problems.push({ file: service.path, message });
    for (const address of definedAddresses(service))
      if (!own.some((socket) => overlap(socket.address, address))) attempt(() => requireFree(address), report);
    return problems;
  };
  return new Map(listening.map((service) => [service.name, problemsOf(service)]));
}
