/** Ends the processes, cgroup and sandbox that a stop, a failed start or a killed command has left. */
import { attempt, isUnfinished } from '../model/errors';
import type { Job } from '../model/job';
import { mayRunAsItIs } from '../model/service';
import { hasSwitched, launchOf, type Lock, type ServiceRecord } from '../model/state';
import { ProcessSet } from '../process/process-set';
import { ServiceCgroups } from '../process/service-cgroups';
import { SharedSandbox } from '../process/shared-sandbox';
import { endProcesses, termThenKill, untilExited } from '../process/stopping';
import { markedSince } from '../system/marks';
import { killTree } from '../system/process-handle';
import { ActionRun } from './action-run';
import type { RunnerContext } from './context';
import { ServiceDaemons } from './service-daemons';

/** A killed process loses its environment, by which we find it, well before it lets go of its locks and ports. */
export const KILLED_EXIT_MS = 1000;

/** How long an interrupted script has before it is killed. */
export const GRACE_MS = 3000;

/** In clock ticks, for a start that was killed before it could name its runner. Finished launches may be an earlier run's. */
function unfinishedLaunchOf({ daemons }: ServiceRecord): number | undefined {
  return daemons.map(launchOf).find(({ launching }) => launching)?.launchedAt;
}

export class CleanUp {
  constructor(
    private readonly context: RunnerContext,
    private readonly daemons: ServiceDaemons,
    private readonly cgroups: ServiceCgroups,
  ) {}

  async afterJob({ service, action, background, rolls }: Job, succeeded: boolean, run?: ActionRun): Promise<void> {
    if (action === 'start' && succeeded) return;
    const record = this.context.records.store.get(service.name);
    if (rolls) {
      if (action === 'start' && !hasSwitched(record)) await this.context.supervisor.endRoll(service.name);
    } else if (action === 'start') {
      // A service that is stopped has no daemon: what the failed start launched goes with it.
      const staysUp = record.state === 'started' && !run?.abortReason;
      if (staysUp || record.state === 'inactive' || record.wasInactive || run?.abortReason?.reason === 'cancelled')
        return;
      await this.clearAway(record, run?.abortReason ? { action, runner: run.runner } : undefined);
    } else if (succeeded && !background && (!record.lock?.marked || record.state === 'stopped')) {
      if (this.context.supervisor.supervises(record)) await this.daemons.endSupervision(record, 'hurried');
      await this.daemons.endLoggers(record);
      const defined = mayRunAsItIs(service) ? service : { ...service, ...record.stop?.service };
      await this.cgroups.afterStop(defined, this.context.records.daemons.killsOf(service.name, 'to empty its cgroup'));
      this.removeSandbox(service.name);
    } else if (!this.context.supervisor.supervises(record)) {
      // The service stays up, and whoever waits for its lock must see that its daemon has gone.
      this.context.records.daemons.supervisionEnded(service.name);
    }
  }

  /** If a daemon refuses to stop, or it cannot tell, it rejects and leaves the daemons on record. */
  async clearAway(record: ServiceRecord, lock?: Pick<Lock, 'action' | 'runner' | 'rolls'>): Promise<void> {
    // Of a roll only the script is ours to end. The supervisor ends the run that is not on record.
    if (lock?.rolls) return void (lock.runner && killTree(lock.runner));
    try {
      await this.endProcessesOf(record, lock);
    } catch (error) {
      if (record.daemons.length > 0 && isUnfinished(error)) this.context.records.services.keepForLaterStop(record.name);
      throw error;
    }
  }

  private async endProcessesOf(record: ServiceRecord, lock?: Pick<Lock, 'action' | 'runner'>): Promise<void> {
    const { root, clock } = this.context.workspace;
    const killed = lock?.runner ? killTree(lock.runner) : [];
    await this.daemons.endAll(record);
    const began = lock?.action === 'start' ? (lock.runner?.startTime ?? unfinishedLaunchOf(record)) : undefined;
    if (began !== undefined) {
      // Older processes, such as an earlier sshd's sessions, stay.
      const remains = ProcessSet.ofSearch(() => [
        ...this.cgroups.members(record.name).filter(({ startTime }) => startTime >= began),
        ...markedSince(root, record.name, began, lock?.runner),
      ]);
      await untilExited(clock, killed, KILLED_EXIT_MS);
      killed.push(...remains.members());
      await endProcesses(clock, remains, termThenKill(GRACE_MS), {
        killed: this.context.records.daemons.killsOf(record.name, 'as a part of a start that was given up'),
      });
      // What was left of the script may have had a daemon supervised since the record was read.
      if (!record.wasInactive)
        await this.daemons.endSupervision(this.context.records.store.get(record.name), 'hurried');
    }
    await untilExited(clock, killed, KILLED_EXIT_MS);
    this.cgroups.remove(record.name);
    // A stop that was killed may have left the daemon running.
    if (lock?.action !== 'stop' && !record.wasInactive) this.removeSandbox(record.name);
  }

  /** A private /tmp that cannot be removed keeps no service from stopping. */
  removeSandbox(service: string): void {
    const { workspace, terminal } = this.context;
    attempt(
      () => new SharedSandbox(workspace.root, service).remove(),
      (why) => terminal.warn(`${service}: ${why}`),
    );
  }
}
