/**
 * Keeps sockets open from a stop to the start that is to follow it (supervisor/sockets/socket-table.ts). A reservation
 * is a file and not a request, so that it holds for the next supervisor too.
 */
import type { SupervisorClient } from '../control/client';
import { addressesOf, describeAddress } from '../model/activation';
import { entryNameOf, type Service } from '../model/service';
import { supervisedDaemonOf } from '../model/state';
import type { Root } from '../roots/root';
import { definedAddresses } from '../runners/check/address-check';
import type { Store } from '../store/records/store';
import { SocketFiles } from '../store/socket-files';
import { identify } from '../system/processes';

export class SocketReservation {
  private readonly files: SocketFiles;
  private readonly name: string;
  private readonly addresses = new Set<string>();
  private depth = 0;

  constructor(
    root: Root,
    private readonly supervisor: Pick<SupervisorClient, 'tell'>,
    private readonly store: Store,
    private readonly services: Map<string, Service>,
  ) {
    this.files = new SocketFiles(root);
    this.name = this.files.newName('reserved');
  }

  /** What is added lasts until the outermost `during` ends. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    this.depth++;
    try {
      return await work();
    } finally {
      this.depth--;
      if (this.depth === 0 && this.addresses.size > 0) await this.end();
    }
  }

  /** Reserves the addresses that these services will listen on. */
  add(services: string[]): void {
    const { addresses } = this;
    const before = addresses.size;
    for (const address of services.flatMap((name) => this.addressesOf(name))) addresses.add(address);
    if (addresses.size > before)
      this.files.save(this.name, { caller: identify(process.pid), addresses: [...addresses] });
  }

  /**
   * A script may also give its addresses to supervise-daemon itself. Then only its record has them, and they count until
   * the script is edited: its daemon may now bind them itself.
   */
  private addressesOf(name: string): string[] {
    const service = this.services.get(name);
    const { revision, daemons } = this.store.get(name);
    if (service?.unit?.templates?.listen) return this.heldByEntryOf(service);
    if (service?.unit || service?.activation) return definedAddresses(service).map(describeAddress);
    return revision === service?.revision ? addressesOf(supervisedDaemonOf(daemons)?.activation) : [];
  }

  /** Only a start replaces the variables in an address. It may be held under the name from before `copies` came or went. */
  private heldByEntryOf({ name, copyOf = name }: Service): string[] {
    return this.store
      .all()
      .filter((record) => record.name === copyOf || entryNameOf(record.name) === copyOf)
      .flatMap(({ daemons }) => addressesOf(supervisedDaemonOf(daemons)?.activation));
  }

  private async end(): Promise<void> {
    this.addresses.clear();
    this.files.remove(this.name);
    if (this.files.list('open').length > 0) await this.supervisor.tell('close unused sockets');
  }
}
