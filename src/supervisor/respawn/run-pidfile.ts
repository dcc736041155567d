import type { Supervision } from '../../model/supervision';
import type { ProcessId } from '../../model/launch';
import { removePidfile, writePidfile } from '../../process/pidfile';
import { bestEffort, removeFile } from '../../system/files';

/**
 * Where a run's pid is written, so that the next supervisor finds it. The service's pidfile names the run that serves.
 * Any other run, and one of a service with no pidfile, has a private file.
 */
export class RunPidfile {
  private readonly services: Pick<Supervision, 'pidfile' | 'pidfileIsOurs'>;

  constructor(
    private readonly own: string,
    { pidfile, pidfileIsOurs }: Supervision,
    private isAside: boolean,
  ) {
    this.services = { pidfile, pidfileIsOurs };
  }

  /** In the private folder, a launch goes ahead even if the disk is full. */
  get place(): { pidfile: string; pidfileIsOurs?: boolean } {
    const { pidfile, pidfileIsOurs } = this.services;
    return pidfile === undefined || this.isAside
      ? { pidfile: this.own, pidfileIsOurs: true }
      : { pidfile, pidfileIsOurs };
  }

  /** A full disk must not keep a daemon from being supervised. */
  write(id: ProcessId): void {
    bestEffort(() => writePidfile(this.place.pidfile, id.pid));
  }

  remove(): void {
    const { pidfile, pidfileIsOurs } = this.place;
    if (pidfileIsOurs) removeFile(pidfile);
    else removePidfile(pidfile);
  }

  /** Moves to the private file, or back. The service's file stays, for the other run to write. */
  setAside(isAside: boolean, id: ProcessId | undefined): void {
    this.isAside = isAside;
    if (id) this.write(id);
  }

  /** After a roll: removes the service's old pidfile, if the new run has it elsewhere. */
  removeUnlessSharedWith(other: RunPidfile): void {
    const { pidfile } = this.services;
    if (pidfile !== undefined && pidfile !== other.services.pidfile) removePidfile(pidfile);
  }
}
