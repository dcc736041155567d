/**
 * What changes too often for the database, or matters only while a daemon runs: a small file a run, which most
 * runs never need. It may quote the daemon, so only the owner can read it.
 */
import { dirname } from 'node:path';
import type { CgroupLimit } from '../model/cgroup-settings';
import type { ProcessId } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import { supervisedDaemonOf, type ServiceRecord } from '../model/state';
import { bestEffort, listFolder, makeFolder, readJson, removeFile, replaceFile } from '../system/files';
import type { Root } from '../roots/root';
import { runFile } from './supervision-files';

/** With no token, the service itself: its cgroup, and its daemons that are not supervised. */
export interface NotesOwner {
  service: string;
  token?: string;
}

export interface NotifyNote {
  /** Unset for a pipe. */
  address?: string;
  uid?: number;
  /** It has not said yet that it is ready. */
  awaited?: boolean;
  /** How often it must send WATCHDOG=1: as configured, or as it has said since. */
  watchdogMs?: number;
  /** Of a daemon that is not supervised: the socket stays open while one of these runs. */
  processes?: ProcessId[];
}

/** The name under which the holder keeps a notify end. */
export function heldAs({ service, token }: NotesOwner, { address }: NotifyNote): string {
  return address ?? `${token}.${service}`;
}

export interface Notes {
  /** Its last STATUS=. */
  status?: string;
  /** What its check finds while it is not ready. */
  waiting?: string;
  /** Set until `ready: log` has seen its line: how long each of its own log files was at the launch. */
  awaitsLine?: Record<string, number>;
  /** The last failure of a logger, a hook or a check that could not be made. */
  warning?: string;
  /** The cgroup settings that it was started without, and why. */
  unapplied?: string;
  /** The limits that its starts have set on its cgroups, which may outlast a stop. */
  limits?: CgroupLimit[];
  /** What confined its last start. */
  sandbox?: Sandbox;
  /** What its script has had checkpath make since its start began, if it has `rc_sandbox`. */
  checkedPaths?: string[];
  /** The run of a failed start whose exit `respawn unless` lists. */
  finalRun?: string;
  notify?: NotifyNote;
  /** Until when it has asked to be waited for, on the monotonic clock. */
  extendedUntil?: number;
  /** Its process is still the one that is to fork the daemon and exit. */
  isYetToFork?: boolean;
  /** Where the links among its folders led at its last launch. */
  linkedFolders?: Record<string, string>;
  stdoutLogger?: ProcessId;
  stderrLogger?: ProcessId;
}

export class DaemonNotes {
  constructor(private readonly root: Root) {}

  /** Those that have notes of their own. */
  services(): string[] {
    return listFolder(`${this.root.secret}/notes`).flatMap((name) => /^(.*)\.json$/s.exec(name)?.[1] ?? []);
  }

  of(owner: NotesOwner): Notes {
    return readJson(this.pathOf(owner)) ?? {};
  }

  /** The service's own, and those of the run that is on record. */
  ofRecord({ name: service, daemons }: ServiceRecord): Notes {
    const token = supervisedDaemonOf(daemons)?.run;
    const own = this.of({ service });
    return token === undefined ? own : { ...own, ...this.of({ service, token }) };
  }

  /** Does nothing when the run folder is full or the notes cannot be read, or unless the present ones pass `onlyIf`. */
  update(owner: NotesOwner, changes: Notes, onlyIf: (notes: Notes) => boolean = () => true): void {
    const path = this.pathOf(owner);
    bestEffort(() => {
      const notes = this.of(owner);
      if (!onlyIf(notes)) return;
      const text = JSON.stringify({ ...notes, ...changes });
      if (text === JSON.stringify(notes)) return;
      if (text === '{}') return void removeFile(path);
      makeFolder(dirname(path), 0o700);
      replaceFile(path, text, 0o600);
    });
  }

  /** Takes note of an EXTEND_TIMEOUT_USEC, which holds until the daemon is ready. */
  hearOfTime(owner: NotesOwner, key: string, value: string, now: number): void {
    const isExtended = ({ extendedUntil }: Notes): boolean => extendedUntil !== undefined;
    if (key === 'READY') this.update(owner, { extendedUntil: undefined }, isExtended);
    else if (key === 'EXTEND_TIMEOUT_USEC' && /^\d{1,20}$/.test(value))
      this.update(owner, { extendedUntil: now + Number(value) / 1000 });
  }

  private pathOf({ service, token }: NotesOwner): string {
    return `${this.root.secret}/${token === undefined ? `notes/${service}.json` : runFile({ service, token }, 'notes')}`;
  }
}
