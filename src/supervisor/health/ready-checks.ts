/** The `ready` key of a supervised daemon, and `start check: healthy`. Each of its launches is waited for. */
import { LogMatch, logOffsetsOf, type LogOffsets } from '../../checks/log-match';
import { targetOf } from '../../checks/network-probe';
import { couldNotRun, type HealthProblem, type Verdict } from '../../checks/probes';
import { LONGEST_PAUSE_MS, checkBeforeLaunch, listenPortsOf, untilReady } from '../../checks/readiness';
import { UserError } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import type { Readiness, RunId, Supervision } from '../../model/supervision';
import { decodeLine } from '../../store/logs/logs';
import { sleep, type Cancel, type Clock } from '../../system/clock';
import { secondsSince } from '../../system/processes';
import type { SupervisorContext } from '../context';
import { describeEnd, type Run } from '../respawn/ending';
import type { RunFile } from '../respawn/run-file';
import type { RunReports } from '../respawn/run-reports';
import type { HealthChecks } from './health-checks';

const ACCEPT_MS = 5000;
/** For a socket on which we cannot see who accepts. */
const UNSEEN_MS = 3000;
const LOOPBACK_FOR: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };
const ERRORS_MS = 3000;
/** By this status a server says that it is not ready yet. */
const UNAVAILABLE = 503;

function sharesItsPort({ probe }: Readiness, { activation }: Supervision): boolean {
  return probe !== undefined && 'http' in probe && listenPortsOf(activation).includes(targetOf(probe).port);
}

/** A new run that answers with errors on a shared socket gives them to real clients too, so it is not waited for. */
function failureAfterErrors(clock: Clock, name: string): (problem?: HealthProblem) => HealthProblem | undefined {
  let since: number | undefined;
  return (problem) => {
    if (problem?.status === undefined) return problem;
    since = problem.status === UNAVAILABLE ? undefined : (since ?? clock.now());
    if (since !== undefined && clock.now() - since >= ERRORS_MS)
      throw new UserError(`its ${name} ${problem.summary} for ${ERRORS_MS / 1000} s`);
    return problem;
  };
}

function readinessOf({ ready, readyWhenHealthy, health }: Supervision): Readiness | undefined {
  if (!readyWhenHealthy || !health) return ready;
  const { probe, timeoutMs, intervalMs } = health;
  // Dependents are waiting, so a long interval does not apply yet.
  return { probe, timeoutMs, intervalMs: intervalMs < LONGEST_PAUSE_MS ? intervalMs : undefined };
}

export class ReadyChecks {
  private passedBeforeLaunch = false;
  /** Unset once the pattern has been seen, or the run has ended. */
  private listening?: { match: LogMatch; cancel: Cancel };

  constructor(
    private readonly context: SupervisorContext,
    private readonly owner: RunId,
    private readonly checks: HealthChecks,
    private readonly reports: RunReports,
    private readonly file: RunFile,
  ) {}

  /** Rejects if a stranger holds the port that is to be checked. */
  async beforeLaunch(supervision: Supervision): Promise<void> {
    const ready = readinessOf(supervision);
    if (!ready) return;
    this.passedBeforeLaunch = await checkBeforeLaunch(ready, (timeoutMs) =>
      this.ask({ ...ready, timeoutMs }, supervision),
    );
    if (ready.log === undefined) return;
    const offsets = logOffsetsOf(supervision.launch);
    // The run that it replaces writes to the same files.
    this.passedBeforeLaunch = supervision.replaces !== undefined && Object.keys(offsets).length > 0;
    this.context.notes.update(this.owner, { awaitsLine: offsets });
    this.listen(ready.log, offsets);
  }

  /** From an earlier supervisor, which may have read the line already. */
  resume(supervision: Supervision): void {
    const { probe, log } = readinessOf(supervision) ?? {};
    // Nobody knows any more whether a command had passed.
    this.passedBeforeLaunch = probe !== undefined && 'launch' in probe;
    const offsets = log === undefined ? undefined : this.context.notes.of(this.owner).awaitsLine;
    if (log !== undefined && offsets) this.listen(log, offsets);
  }

  /** Rejects if the run ends first. */
  async wait(run: Run, isOnTrial: boolean): Promise<void> {
    await this.waitAsDefined(run, await this.file.read(), isOnTrial);
  }

  private async waitAsDefined(run: Run, supervision: Supervision, isOnTrial: boolean): Promise<void> {
    const { clock } = this.context;
    const ready = readinessOf(supervision);
    if (!ready) return;
    const name = supervision.readyWhenHealthy ? 'health check' : 'ready check';
    const judge = isOnTrial && sharesItsPort(ready, supervision) ? failureAfterErrors(clock, name) : undefined;
    await untilReady(clock, ready, {
      name,
      launchedAt: clock.now() - 1000 * secondsSince()(run.id),
      passedBeforeLaunch: this.passedBeforeLaunch,
      ended: run.ended.then((exit) => `it ${describeEnd(exit)}`),
      ask: (needsProof) => this.ask(ready, supervision, run.id, needsProof).catch(couldNotRun).then(judge),
      notYet: (problem) => this.reports.notHealthyYet(problem, name),
    }).finally(() => this.reports.waitEnded());
  }

  /** For the new run of a roll, whatever its start check is. The old one is there to pass a command for it. */
  async waitForHealth(run: Run): Promise<void> {
    const supervision = await this.file.read();
    this.passedBeforeLaunch = supervision.health !== undefined && 'launch' in supervision.health.probe;
    await this.waitAsDefined(run, { ...supervision, readyWhenHealthy: true }, true);
  }

  /**
   * For the new run of a roll. A master may say that it is ready before a worker has loaded the application, and only a
   * worker takes clients. Some servers cannot be seen to, as when they close a connection at once, so this never fails.
   */
  async waitForAccept({ id }: Run): Promise<void> {
    const supervision = await this.file.read();
    const address = supervision.activation?.listen?.find((each) => each.address.protocol === 'tcp')?.address;
    if (!address || 'path' in address) return supervision.activation?.listen && sleep(this.context.clock, UNSEEN_MS);
    const { host = '0.0.0.0', port } = address;
    const probe = { tcp: { host: LOOPBACK_FOR[host] ?? host, port } };
    await this.checks.check({ probe, timeoutMs: ACCEPT_MS }, supervision, id).catch(couldNotRun);
  }

  stopListening(): void {
    if (!this.listening) return;
    this.listening.cancel();
    this.listening = undefined;
    this.context.notes.update(this.owner, { awaitsLine: undefined });
  }

  private async ask(
    { probe, timeoutMs }: Readiness,
    supervision: Supervision,
    main?: ProcessId,
    needsProof?: boolean,
  ): Verdict {
    if (probe) return this.checks.check({ probe, timeoutMs }, supervision, main, needsProof);
    const problem = this.listening?.match.problem();
    if (!problem) this.stopListening();
    return problem;
  }

  /** To this run's own pipes: the service's log also has the lines of the run that it replaces. */
  private listen(pattern: string, offsets: LogOffsets): void {
    const match = new LogMatch(pattern, offsets);
    const cancel = this.context.capture.listen(this.owner.token, (lines) => {
      match.hear(lines.map(decodeLine));
      if (match.hasMatched) this.stopListening();
    });
    this.listening = { match, cancel };
  }
}
