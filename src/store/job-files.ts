/** What a scheduled job must know after a restart or a reboot, when its record has gone. It is kept beside the logs. */
import type { JobRun } from '../model/activation';
import type { Root } from '../roots/root';
import { bestEffort, ifPermitted } from '../system/files';
import { JsonFolder } from './json-folder';

/** Times are wall-clock milliseconds. */
export interface JobMemory {
  /** The text of the schedule that gave `nextRun`. */
  schedule: string;
  nextRun?: number;
  /** When a run that it owes was to begin. */
  owedAt?: number;
  runningSince?: number;
  lastRun?: JobRun;
  /** It was stopped only to be started again. */
  isRestarting?: boolean;
}

export class JobFiles {
  private readonly folders: JsonFolder<JobMemory>[];

  constructor({ logFolders }: Root) {
    this.folders = logFolders.map((folder) => new JsonFolder(`${folder}/jobs`));
  }

  /** A later folder has one only while an earlier one cannot be written to, so its file is the newer. */
  load(service: string): JobMemory | undefined {
    return this.folders.map((folder) => ifPermitted(service, () => folder.load(service))).findLast(Boolean);
  }

  /** False when no folder can be written to. */
  save(service: string, memory: JobMemory): boolean {
    const saves = (folder: JsonFolder<JobMemory>): boolean => {
      folder.save(service, memory);
      return true;
    };
    const used = this.folders.findIndex((folder) => bestEffort(() => saves(folder)));
    if (used < 0) return false;
    for (const folder of this.folders.slice(used + 1)) bestEffort(() => folder.remove(service));
    return true;
  }
}
