/** The processes of runs' checks and hooks. Each writes its own pid, so that the next supervisor can end it. */
import type { Spawned } from '../../control/launcher';
import type { Launch, ProcessId } from '../../model/launch';
import type { RunId } from '../../model/supervision';
import { spawnWithPidfile } from '../../process/launching';
import { writerOfPidfile } from '../../process/main-process';
import type { SupervisionFiles } from '../../store/supervision-files';
import { removeFile } from '../../system/files';

export class HookProcesses {
  /** By the run's token: the end of what an earlier supervisor was waiting for. */
  private readonly leftOver = new Map<string, Promise<void>>();

  constructor(
    private readonly files: SupervisionFiles,
    private readonly endGroup: (leader: ProcessId) => Promise<void>,
    private readonly workEnded: () => void,
  ) {}

  get isIdle(): boolean {
    return this.leftOver.size === 0;
  }

  /** Call `forget` once it has ended. */
  async spawn(run: RunId, launch: Launch, spawn: (launch: Launch) => Promise<Spawned>): Promise<Spawned> {
    await this.leftOverEnded(run);
    return spawnWithPidfile({ launch, pidfile: this.files.hookPidfileOf(run), pidfileIsOurs: true }, spawn);
  }

  forget(run: RunId): void {
    removeFile(this.files.hookPidfileOf(run));
  }

  endLeftOver(run: RunId): void {
    if (this.leftOver.has(run.token)) return;
    const id = writerOfPidfile(this.files.hookPidfileOf(run));
    // A launch that has yet to write to the file must not overwrite the next one's pid.
    if (!id) return this.forget(run);
    const ended = this.endGroup(id).then(() => {
      this.forget(run);
      this.leftOver.delete(run.token);
      this.workEnded();
    });
    this.leftOver.set(run.token, ended);
  }

  leftOverEnded(run: RunId): Promise<void> | undefined {
    return this.leftOver.get(run.token);
  }
}
