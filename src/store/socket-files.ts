/** What must be known of sockets beyond the life of one supervisor: which are open, which are reserved, and their holder. */
import { socketFileOf, type SocketAddress } from '../model/activation';
import type { ProcessId } from '../model/launch';
import { readJson, removeFile, replaceFile } from '../system/files';
import type { Root } from '../roots/root';
import { JsonFolder } from './json-folder';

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

export class SocketFiles extends JsonFolder<OpenSocket | Reservation> {
  readonly holderSocket: string;
  private readonly holderFile: string;

  constructor({ secret }: Root) {
    super(`${secret}/listeners`, '');
    this.holderSocket = `${secret}/holder.sock`;
    this.holderFile = `${secret}/holder.json`;
  }

  newName(kind: keyof Contents): string {
    return `${Date.now().toString(36)}-${process.pid}-${++namesMade}.${kind}`;
  }

  list<Kind extends keyof Contents>(kind: Kind): [name: string, Contents[Kind]][] {
    return this.entries(this.keys().filter((name) => name.endsWith(`.${kind}`))) as [string, Contents[Kind]][];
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
