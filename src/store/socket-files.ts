/** What must be known of sockets beyond the life of one supervisor: which are open, which are reserved, and their holder. */
import { socketFileOf, type SocketAddress } from '../model/activation';
import type { ProcessId } from '../model/launch';
import { explained, listFolder, makeFolder, readJson, removeFile, replaceFile } from '../system/files';
import type { Root } from '../roots/root';

/** The holder has its descriptor, under the name of this file. */
export interface OpenSocket {
  address: SocketAddress;
  /** The services that listen on it. */
  users: string[];
  /** Whose it is, or was last: a service, or the name that stands for all its copies. */
  group: string;
  /** The network namespace, if it is not the supervisor's. */
  network?: string;
  /** The file that the bind made. */
  fileId?: string;
}

/** The addresses of the services that a command is going to start. Their sockets stay open while it lives. */
export interface Reservation {
  caller: ProcessId;
  /** As `describeAddress` gives them. */
  addresses: string[];
}

interface Contents {
  open: OpenSocket;
  reserved: Reservation;
}

let namesMade = 0;

export class SocketFiles {
  readonly folder: string;
  readonly holderSocket: string;
  private readonly holderFile: string;

  constructor({ secret }: Root) {
    this.folder = `${secret}/listeners`;
    this.holderSocket = `${secret}/holder.sock`;
    this.holderFile = `${secret}/holder.json`;
  }

  newName(kind: keyof Contents): string {
    return `${Date.now().toString(36)}-${process.pid}-${++namesMade}.${kind}`;
  }

  save(name: string, value: OpenSocket | Reservation): void {
    explained(`cannot write to ${this.folder}`, () => {
      makeFolder(this.folder, 0o700);
      replaceFile(`${this.folder}/${name}`, JSON.stringify(value), 0o600);
    });
  }

  list<Kind extends keyof Contents>(kind: Kind): [name: string, Contents[Kind]][] {
    return listFolder(this.folder).flatMap((name): [string, Contents[Kind]][] => {
      const contents = name.endsWith(`.${kind}`) ? readJson(`${this.folder}/${name}`) : undefined;
      return contents === undefined ? [] : [[name, contents as Contents[Kind]]];
    });
  }

  remove(name: string): void {
    removeFile(`${this.folder}/${name}`);
  }

  hasOpenSocketIn(folder: string): boolean {
    return this.list('open').some(([, { address }]) => socketFileOf(address)?.startsWith(`${folder}/`));
  }

  /** It may have been killed. */
  holder(): ProcessId | undefined {
    return readJson(this.holderFile) as ProcessId | undefined;
  }

  saveHolder(id: ProcessId): void {
    replaceFile(this.holderFile, JSON.stringify(id), 0o600);
  }

  removeHolder(): void {
    removeFile(this.holderSocket);
    removeFile(this.holderFile);
  }
}
