/**
 * What changes too often for the database, or matters only while a daemon runs: a small file a service, which most
 * services never need. It may quote the daemon, so only the owner can read it.
 */
import type { ProcessId } from '../model/launch';
import { bestEffort, listFolder, makeFolder, readJson, removeFile, replaceFile } from '../system/files';
import type { Root } from '../roots/root';

export interface NotifyNote {
  /** Unset for a pipe. */
  address?: string;
  uid?: number;
  /** It has not said yet that it is ready. */
  awaited?: boolean;
  /** Of a daemon that is not supervised: the socket stays open while one of these runs. */
  processes?: ProcessId[];
}

export interface Notes {
  /** Its last STATUS=. */
  status?: string;
  /** What its health check finds while it is not ready. */
  waiting?: string;
  /** The last failure of a logger, a hook or a check that could not be made. */
  warning?: string;
  /** The cgroup settings that it was started without, and why. */
  unapplied?: string;
  notify?: NotifyNote;
  /** The health check or hook that is running. */
  hook?: ProcessId;
  stdoutLogger?: ProcessId;
  stderrLogger?: ProcessId;
}

export class DaemonNotes {
  private readonly folder: string;

  constructor({ secret }: Root) {
    this.folder = `${secret}/notes`;
  }

  services(): string[] {
    return listFolder(this.folder).flatMap((name) => /^(.*)\.json$/s.exec(name)?.[1] ?? []);
  }

  of(service: string): Notes {
    return readJson(this.pathOf(service)) ?? {};
  }

  /** Does nothing when the run folder is full or the notes cannot be read, or unless the present ones pass `onlyIf`. */
  update(service: string, changes: Notes, onlyIf: (notes: Notes) => boolean = () => true): void {
    bestEffort(() => {
      const notes = this.of(service);
      if (!onlyIf(notes)) return;
      const text = JSON.stringify({ ...notes, ...changes });
      if (text === '{}') return this.remove(service);
      makeFolder(this.folder, 0o700);
      replaceFile(this.pathOf(service), text, 0o600);
    });
  }

  remove(service: string): void {
    removeFile(this.pathOf(service));
  }

  private pathOf(service: string): string {
    return `${this.folder}/${service}.json`;
  }
}
