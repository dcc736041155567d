/**
 * A rolling restart of one service. The new run is launched on trial beside the old one, on the same sockets. Where the
 * two cannot share, the old one is paused first: its processes are ended, and all else is kept.
 *
 *     new run:  on trial ──► serving           old run:  serving or paused ──► retiring ──► gone
 *                  └──► retiring ──► gone                       └──► serving again
 *
 * The switch is one change of the record, which always names the one run that serves. So whoever is killed, and
 * whenever, what is left to do is the same: to end the run that is not on record.
 */
import { AskAgain } from '../../control/protocol';
import { describeAddress, overlap } from '../../model/activation';
import { UserError, messageOf } from '../../model/errors';
import { supervisedDaemonOf, type SupervisedDaemon } from '../../model/state';
import type { RunId, Supervision } from '../../model/supervision';
import { decodeLine } from '../../store/logs/logs';
import type { SupervisorContext } from '../context';
import { pinned } from './linked-folders';
import type { Entry, RunTable } from './run-table';
import type { SupervisedProcess } from './supervised-process';

const LAST_LINES = 10;

interface Roll {
  /** The connection of its command. */
  caller: unknown;
  giveUp: () => void;
  outcome: Promise<void>;
}

/** Whether both can run at once: each gets its sockets from us, and no address of one is in the way of the other's. */
export function mayOverlap(old: Supervision, next: Supervision): boolean {
  const [ours, theirs] = [old, next].map(({ activation }) => activation?.listen?.map(({ address }) => address));
  if (!ours || !theirs) return false;
  return !ours.some((a) => theirs.some((b) => overlap(a, b) && describeAddress(a) !== describeAddress(b)));
}

export class Rolls {
  /** By service, from a roll's request until its end. */
  private readonly rolls = new Map<string, Roll>();
  private readonly leaving = new Map<Entry, Promise<void>>();

  constructor(
    private readonly context: SupervisorContext,
    private readonly runs: RunTable,
  ) {}

  /** Resolves when the new run is ready and on record, as `daemon`. */
  async roll(run: RunId, daemon: SupervisedDaemon, caller: unknown, progressed: (text: string) => void): Promise<void> {
    // An earlier supervisor got as far as the switch.
    if (this.context.records.daemons.has(run)) return;
    let giveUp = (): void => {};
    const givenUp = new Promise<never>((_, reject) => (giveUp = () => reject(new UserError('it was given up'))));
    const outcome = Promise.race([givenUp, this.settle(run.service)]).then(() =>
      this.carryOut(run, daemon, givenUp, progressed),
    );
    this.rolls.set(run.service, { caller, giveUp, outcome });
    return outcome;
  }

  /** Gives up a roll that has not come to its switch, and ends the run that is not on record. */
  async end(service: string): Promise<void> {
    const { files, store } = this.context;
    const ending = this.rolls.get(service);
    await this.settle(service);
    if (this.rolls.get(service) !== ending) return;
    this.rolls.delete(service);
    // Its command may have got no further than to write the new run's file, or to set the new limits.
    const recorded = supervisedDaemonOf(store.get(service).daemons)?.run;
    if (recorded === undefined) return;
    for (const run of files.runs())
      if (run.service === service && run.token !== recorded && !this.runs.find(run)) files.remove(run);
    const serving = this.runs.serving(service);
    serving?.control.applyLimits();
    if (serving) this.pinReleases(serving);
  }

  /** For a command that has gone. A run that refuses to end stays in the table until it does. */
  abandon(caller: unknown): void {
    for (const [service, roll] of this.rolls) if (roll.caller === caller) this.end(service).catch(() => {});
  }

  /** Ends a run that does not serve. The old one gets its own stop, and one on trial must not go on taking clients. */
  retire(entry: Entry): Promise<void> {
    const { control } = entry;
    const wasOnTrial = control.standing === 'on trial';
    const end = async (): Promise<void> => {
      control.standing = 'retiring';
      try {
        await this.runs.dismiss(entry, wasOnTrial ? 'hurried' : undefined);
      } catch (error) {
        const { main } = control.processes;
        if (!wasOnTrial || !main) throw error;
        await control.processes.kill(main, 'as the new run of a roll that failed');
        await this.runs.dismiss(entry, 'hurried');
      }
    };
    const leaving = this.leaving.get(entry) ?? end().finally(() => this.leaving.delete(entry));
    this.leaving.set(entry, leaving);
    return leaving;
  }

  private async settle(service: string): Promise<void> {
    const roll = this.rolls.get(service);
    roll?.giveUp();
    await roll?.outcome.catch(() => {});
    const aside = this.runs.of(service).filter(({ control }) => control.standing === 'retiring');
    await Promise.all(aside.map((entry) => this.retire(entry)));
  }

  private async carryOut(
    run: RunId,
    daemon: SupervisedDaemon,
    givenUp: Promise<never>,
    progressed: (text: string) => void,
  ): Promise<void> {
    const { context, runs } = this;
    const old = runs.serving(run.service);
    const [was, next] = [old && context.files.load(old.control.runId), context.files.load(run)];
    if (!next) throw new AskAgain('the supervisor was replaced');
    if (!old || !was) throw new UserError('it has no supervised run to replace');
    if (was.activation?.schedule ?? next.activation?.schedule) throw new UserError('a scheduled job cannot be rolled');
    this.pinReleases(old);
    const supervision = { ...next, replaces: was.token };
    context.files.save(supervision);
    const trial = runs.admit(supervision, 'on trial');
    const lines = context.capture.lastLinesOf(run.token, LAST_LINES);
    try {
      if (!mayOverlap(was, next)) await this.pause(old, next);
      if (!runs.find(run)) throw new UserError('its start was cancelled');
      trial.control.reports.progressed = progressed;
      trial.control.prepare();
      await Promise.race([givenUp, (trial.supervised as SupervisedProcess).tryOut()]);
      await this.switchTo(trial, old, { ...daemon, activation: next.activation });
    } catch (error) {
      await this.retire(trial).catch(() => {});
      await this.restore(old, trial, was);
      throw new UserError([messageOf(error), ...lines.read().map((line) => `  ${decodeLine(line)}`)].join('\n'));
    } finally {
      trial.control.reports.progressed = undefined;
      lines.close();
    }
  }

  /** Its copies too: a failure leaves those that have not had their turn. */
  private pinReleases({ control: { runId } }: Entry): void {
    const { files, notes } = this.context;
    const copyOf = files.load(runId)?.copyOf;
    for (const run of copyOf === undefined ? [runId] : files.runs()) {
      if (run !== runId && !(run.service.startsWith(`${copyOf}.`) && this.runs.find(run))) continue;
      const { linkedFolders } = notes.of(run);
      const supervision = linkedFolders && files.load(run);
      const launch = supervision && pinned(supervision.launch, linkedFolders);
      if (launch) files.save({ ...supervision, launch });
    }
  }

  private async pause({ control, supervised }: Entry, next: Supervision): Promise<void> {
    control.standing = 'paused';
    await supervised.stop().catch((error: unknown) => {
      if (control.standing === 'paused') control.standing = 'serving';
      throw error;
    });
    control.pidfile.remove();
    // The new program may bind those addresses itself.
    if (!next.activation?.listen) control.closeSockets();
  }

  private async switchTo(trial: Entry, old: Entry, daemon: SupervisedDaemon): Promise<void> {
    const { batch, daemons } = this.context.records;
    const process = trial.supervised.process;
    // Before the record changes, so that the next supervisor could find the old run by it.
    old.control.pidfile.setAside(true, old.supervised.process);
    const { healthy, shortRuns } = trial.control.reports;
    const isRecorded =
      process && (await batch.add(() => daemons.rolled(old.control.runId, { ...daemon, healthy, shortRuns }, process)));
    if (!isRecorded) throw new UserError('it was stopped meanwhile');
    old.control.standing = 'retiring';
    old.control.pidfile.removeUnlessSharedWith(trial.control.pidfile);
    trial.control.serve(old.control);
  }

  private async restore(old: Entry, trial: Entry, supervision: Supervision): Promise<void> {
    const { control } = old;
    // The service has been stopped meanwhile.
    if (control.standing === 'retiring') return;
    const wasPaused = control.standing === 'paused';
    control.serve(trial.control);
    if (wasPaused && this.runs.find(control.runId)) await this.runs.renew(old, supervision).launchAgain();
  }
}
