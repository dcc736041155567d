/** Follows a service's reasons to their ends: up to whatever asked for it, or down to what holds it back. */
import { commandFor } from '../catalog/advice';
import { readContext } from '../catalog/catalog';
import { readServices } from '../catalog/read-services';
import { requirementsOf } from '../deptree/providers';
import { includedRunlevels } from '../deptree/runlevel-change';
import { postorder } from '../deptree/traverse';
import type { PlannerInput } from '../model/plan';
import { showsFailedStart, supervisedDaemonOf, type ServiceRecord } from '../model/state';
import { activationOf, isWaiting } from '../query/activation';
import { isInCrashLoop } from '../query/status';
import { describeStatus, reasonsOf, type Account, type Explanation, type Reason } from '../report/explanation';
import { formatMoment } from '../report/measures';
import { describeRefusal, describeSandbox } from '../report/sandbox';
import { sandboxOf } from './confinement';
import type { Inspection } from './inspection';
import { orderingOf } from './loops';
import { isUp, obstaclesOf } from './obstacles';
import { lastExitOf, lastRunOf } from './problems';

const OUTPUT_LINES = 10;
const PARTICIPLES = { need: 'needed', want: 'wanted' };

/** A reason that speaks of another service. */
const about = (kind: Reason['kind'], service: string, text: string) => ({ kind, service, text });

/** Why a service that is up has, or has not, a process just now. */
function activationReasons(record: ServiceRecord, { workspace, journal }: Inspection): Reason[] {
  const { listen, onDemand, respawnOn, schedule, nextRun, runningSince } = activationOf(record, workspace.clock);
  const run = lastRunOf(record, journal);
  const launch = isWaiting(record) ? ', and its first client will launch it' : ', and a client has launched it';
  const next = nextRun ? `, and runs next at ${formatMoment(nextRun)}` : '';
  const now = runningSince ? `, and has been running since ${formatMoment(runningSince)}` : next;
  return reasonsOf(
    ['listening', listen.length > 0 && `it listens on ${listen.join(', ')}${onDemand ? launch : ''}`],
    ['respawn-on', respawnOn === 'failure' && 'it is respawned only after a failure: a clean exit will stop it'],
    ['respawn-on', respawnOn === 'never' && 'it is never respawned: an exit will leave it stopped or failed'],
    ['job', schedule && `it has the schedule '${schedule}'${now}`],
    [
      run?.failed ? 'run-failed' : 'job',
      run && `its last run, at ${formatMoment(run.time)}, ${run.cause.replace(/^it /, '')}`,
    ],
  );
}

class Inquiry {
  private readonly input: PlannerInput;
  private readonly loops: Map<string, string[]>;
  private readonly heldBack = new Set<string>();

  constructor(
    private readonly inspection: Inspection,
    private readonly asked: readonly string[],
  ) {
    this.input = inspection.statuses.plannerInput();
    this.loops = orderingOf(inspection.tree, this.input).needLoops;
    // A need that is merely stopped is no cause: a start would bring it along.
    for (const name of postorder(asked, (service) => this.unmetNeeds(service)))
      if (this.obstacles(name).length > 0 || this.unmetNeeds(name).some((need) => this.heldBack.has(need)))
        this.heldBack.add(name);
  }

  explain(): Explanation {
    const services: Account[] = [];
    const rootCauses: string[] = [];
    const queue = new Set(this.asked);
    for (const name of queue) {
      const { statuses, journal } = this.inspection;
      const state = statuses.statusOf(name);
      const { reasons, leadsTo } = isUp(state) ? this.whyUp(name) : this.whyDown(name);
      for (const next of leadsTo) queue.add(next);
      const isCause = !isUp(state) && (this.obstacles(name).length > 0 || leadsTo.length === 0);
      if (isCause) rootCauses.push(name);
      const hasRun = reasons.some(({ kind }) =>
        ['failed', 'crashed', 'crash-loop', 'inactive', 'run-failed'].includes(kind),
      );
      const sandbox = (hasRun || isUp(state)) && sandboxOf(this.inspection, name);
      if (sandbox) reasons.push({ kind: 'confined', text: `it is confined by a sandbox: ${describeSandbox(sandbox)}` });
      const lastStart = journal?.eventsOf(name).findLast(({ kind }) => kind === 'starting');
      // A job's failed run may be from before its start, as after a reboot.
      const run = hasRun ? lastRunOf(statuses.mirror.glance(name), journal) : undefined;
      const since = run?.failed ? Math.min(run.time, lastStart?.time ?? Infinity) : lastStart?.time;
      const output = hasRun ? (journal?.lastOutput(name, OUTPUT_LINES, since) ?? []) : [];
      if (sandbox && sandbox.refused) reasons.push({ kind: 'refused-call', text: describeRefusal(sandbox.refused) });
      services.push({ name, state, reasons, output });
    }
    return { services, rootCauses };
  }

  private obstacles(name: string): Reason[] {
    return obstaclesOf(this.inspection, name, this.loops.get(name));
  }

  private unmetNeeds(name: string): string[] {
    const { tree, statuses } = this.inspection;
    const needs = tree.edgesFrom(name).filter(({ kind }) => kind === 'need');
    const unmet = needs
      .flatMap(({ to }) => requirementsOf(tree, this.input, to))
      .filter((anyOf) => !anyOf.some((provider) => isUp(statuses.statusOf(provider))));
    return [...new Set(unmet.flat())];
  }

  private need(service: string): Reason {
    const state = describeStatus(this.inspection.statuses.statusOf(service));
    return about('need', service, `it needs ${service}, which ${state}`);
  }

  private rivals(name: string): Reason[] {
    const running = this.inspection.tree.conflictsOf(name).filter((rival) => this.input.stateOf(rival) !== 'stopped');
    return running.map((rival) => about('conflict', rival, `it conflicts with ${rival}, which a start would stop`));
  }

  /** The runlevels that hold it and are in force. */
  private runlevels(name: string): Reason[] {
    const { workspace, statuses } = this.inspection;
    const { runlevels } = workspace;
    return [...includedRunlevels(statuses.runlevel), statuses.runlevel].flatMap((level) =>
      runlevels
        .stackOf(level)
        .filter((each) => runlevels.servicesIn(each).includes(name))
        .map((each): Reason => ({
          kind: 'runlevel',
          text: `it is in runlevel ${each}${each === level ? '' : `, which is stacked in ${level}`}`,
        })),
    );
  }

  /** How its daemon has died. One that was given up has that in the reason for it. */
  private deaths(record: ServiceRecord): Reason[] {
    const { respawns = 0 } = supervisedDaemonOf(record.daemons) ?? {};
    const last = record.failure === undefined && lastExitOf(record, this.inspection.journal);
    const count = respawns === 0 ? '' : `, and has been respawned ${respawns} time${respawns === 1 ? '' : 's'}`;
    const loop = `it is in a crash loop${count}`;
    return reasonsOf(
      ['crash-loop', isInCrashLoop(record) && loop],
      ['last-exit', last && `its last recorded exit was at ${formatMoment(last.time)}: ${last.cause}`],
    );
  }

  private whyUp(name: string): { reasons: Reason[]; leadsTo: string[] } {
    const { workspace, services, tree, statuses, journal } = this.inspection;
    const reasons = this.runlevels(name);
    if (statuses.mirror.hotplugged().includes(name)) reasons.push({ kind: 'hotplugged', text: 'it was hotplugged' });
    const standsAlone = reasons.length > 0;
    const dependents = tree.edgesTo(name).flatMap(({ from, to, kind }) => {
      if ((kind !== 'need' && kind !== 'want') || statuses.mirror.stateOf(from) === 'stopped') return [];
      return [about('dependent', from, `it is ${PARTICIPLES[kind]} by ${from}${to === name ? '' : `, as ${to}`}`)];
    });
    reasons.push(...dependents);
    const record = statuses.mirror.record(name);
    const isPassenger = !standsAlone && services.get(name)?.stopsWhenUnneeded && record.broughtAlong;
    const origin = journal?.originOf(name);
    const latest = journal?.eventsOf(name).findLast(({ kind }) => kind === 'starting' || kind === 'rolling');
    const restart = latest === origin ? undefined : latest;
    const cure = `"${commandFor(workspace.root, 'unitrc', 'reexec')}" starts another`;
    reasons.push(
      ...reasonsOf(
        ['not-asked', reasons.length === 0 && 'no runlevel in force holds it, and no running service needs it'],
        ['brought-along', isPassenger && 'it was only brought along, and stops when nothing needs it'],
        ['started', origin && `it was started at ${formatMoment(origin.time)}: ${origin.cause}`],
        ['restarted', restart && `its last restart was at ${formatMoment(restart.time)}: ${restart.cause}`],
      ),
      ...activationReasons(record, this.inspection),
      ...this.deaths(record),
      ...reasonsOf(['failed', journal?.store.get(name).failedAction?.message]),
      ...reasonsOf(['unsupervised', statuses.statusOf(name) === 'unsupervised' && `its supervisor is gone; ${cure}`]),
    );
    if (this.asked.includes(name)) reasons.push(...this.unmetNeeds(name).map((need) => this.need(need)));
    return { reasons, leadsTo: standsAlone ? [] : dependents.map(({ service }) => service) };
  }

  private whyDown(name: string): { reasons: Reason[]; leadsTo: string[] } {
    const { statuses, journal } = this.inspection;
    const record = statuses.mirror.glance(name);
    const { waitingFor } = record;
    // Without the history, a need whose start failed looks like one whose start was refused.
    const causes = this.unmetNeeds(name).filter((need) => !journal || this.heldBack.has(need));
    const reasons = [
      ...this.obstacles(name),
      ...waitingFor.map((service) => about('scheduled', service, `it will start when ${service} has started`)),
      ...this.rivals(name),
      ...causes.filter((need) => !waitingFor.includes(need)).map((need) => this.need(need)),
    ];
    const last = journal?.lastChangeOf(name);
    if (last?.kind === 'stopped')
      reasons.push({ kind: 'stopped', text: `it was stopped at ${formatMoment(last.time)}: ${last.cause}` });
    else if (last?.kind === 'start failed' && reasons.every(({ kind }) => kind === 'conflict'))
      reasons.push({ kind: 'stopped', text: `its start was refused at ${formatMoment(last.time)}: ${last.cause}` });

    if (!journal && showsFailedStart(record)) reasons.push({ kind: 'failed', text: 'its start failed' });
    if (reasons.length === 0 && journal) reasons.push({ kind: 'not-asked', text: 'nothing has asked for it to start' });
    const held = this.runlevels(name);
    const others = statuses.memberships.get(name)?.join(', ');
    const text = others
      ? `it is in runlevel ${others}, but the runlevel is ${statuses.runlevel}`
      : 'it is in no runlevel';
    if (held.length === 0 && this.asked.includes(name)) held.push({ kind: 'runlevel', text });
    return { reasons: [...reasons, ...this.deaths(record), ...held], leadsTo: [...waitingFor, ...causes] };
  }
}

/** The published outline says only that a file has a mistake; reading it again tells which. */
async function withMistakes(inspection: Inspection, asked: readonly string[]): Promise<Inspection> {
  const { workspace, statuses, tree, services } = inspection;
  const needed = postorder(asked, (name) =>
    tree.edgesFrom(name).flatMap(({ kind, to }) => (kind === 'need' ? tree.providersOf(to) : [])),
  );
  const faulty = needed.flatMap((name) => (services.get(name)?.problem && workspace.files.find(name)) || []);
  const read = await readServices(readContext(workspace, statuses.mirror.runlevel), faulty);
  return { ...inspection, services: new Map([...services, ...read.map((each) => [each.name, each] as const)]) };
}

export async function explain(inspection: Inspection, names: readonly string[]): Promise<Explanation> {
  return new Inquiry(await withMistakes(inspection, names), names).explain();
}
