/** What must be known of services' sockets beyond the life of one supervisor: which are open, and which a restart keeps. */
import { socketFileOf, type SocketAddress } from '../model/activation';
import type { ProcessId } from '../model/launch';
import { explained, listFolder, makeFolder, readJson, removeFile, replaceFile } from '../system/files';
import type { Root } from '../roots/root';

export interface OpenSocket {
  address: SocketAddress;
  /** Whose it is, or was last: a service, or the name that stands for all its copies. */
  group: string;
  /** The network namespace, if it is not the supervisor's. */
  network?: string;
  /** The file that the bind made. */
  fileId?: string;
}

/** A restart that is under way. The sockets of these groups stay open while its caller lives. */
export interface Reservation {
  caller: ProcessId;
  groups: string[];
}

type Kind = 'open' | 'reserved';

let namesMade = 0;

export class SocketFiles {
  private readonly folder: string;

  constructor({ secret }: Root) {
    this.folder = `${secret}/listeners`;
  }

  /** Returns the file's name, which is a new one unless it is given. */
  save(kind: 'open', value: OpenSocket, name?: string): string;
  save(kind: 'reserved', value: Reservation): string;
  save(kind: Kind, value: object, name = `${Date.now().toString(36)}-${process.pid}-${++namesMade}.${kind}`): string {
    explained(`cannot write to ${this.folder}`, () => {
      makeFolder(this.folder, 0o700);
      replaceFile(`${this.folder}/${name}`, JSON.stringify(value), 0o600);
    });
    return name;
  }

  list(kind: 'open'): [name: string, OpenSocket][];
  list(kind: 'reserved'): [name: string, Reservation][];
  list(kind: Kind): [string, unknown][] {
    return listFolder(this.folder).flatMap((name): [string, unknown][] => {
      const contents = name.endsWith(`.${kind}`) ? readJson(`${this.folder}/${name}`) : undefined;
      return contents === undefined ? [] : [[name, contents]];
    });
  }

  hasOpenSocketIn(folder: string): boolean {
    return this.list('open').some(([, { address }]) => socketFileOf(address)?.startsWith(`${folder}/`));
  }

  /** Where the holder of an open socket is reached. */
  holderOf(name: string): string {
    return `${this.folder}/${name}.holder`;
  }

  remove(name: string): void {
    removeFile(this.holderOf(name));
    removeFile(`${this.folder}/${name}`);
  }
}
