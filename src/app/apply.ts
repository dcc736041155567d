/** Brings what runs into line with the files: stops what left the runlevel, restarts what changed, starts what joined. */
import type { Manager } from './manager';
import { RunlevelChange, changeRunlevel } from './runlevel';
import { hasChanged } from '../catalog/revision';
import { trace } from '../deptree/queries';
import { servicesToLeave } from '../deptree/runlevel-change';
import { restart } from '../engine/requests';
import { successorsOf, toRoll } from '../engine/rolling';
import { startFaults } from '../engine/start-faults';
import { planFor } from '../engine/intent';
import { Transaction, succeeded } from '../engine/transaction';
import { splitWords } from '../model/patterns';
import { newStep, requiredBy, type PlanStep } from '../model/plan';
import type { Action } from '../model/state';
import type { Terminal } from '../report/terminal';

interface Hold {
  name: string;
  reason: string;
  isFault: boolean;
}

/** The JSON of `unitrc apply`, which man/unitrc.8 describes; fields are only ever added. */
export interface ApplyPlan {
  runlevel: string;
  stop: string[];
  changed: string[];
  /** The changed ones and their dependents. */
  restart: string[];
  start: string[];
  /** Changed, but left running. */
  held: Hold[];
}

const INTENT = { cause: 'unitrc apply' };

const namesOf = (steps: PlanStep[]): string[] =>
  steps.flatMap(({ service, watchOnly }) => (watchOnly ? [] : [service]));

export function announceHeld(terminal: Terminal, held: Hold[]): void {
  for (const { name, reason, isFault } of held)
    terminal[isFault ? 'error' : 'warn'](`${name} has changed, but is left running: ${reason}`);
}

export class Application {
  private readonly neverStopped: string[];

  constructor(private readonly manager: Manager) {
    this.neverStopped = splitWords(manager.workspace.config.values.rc_nostop);
  }

  async plan(): Promise<ApplyPlan> {
    const { store, services, runlevel } = this.manager;
    const { start: entering, stop: displaced } = this.isInRunlevel
      ? new RunlevelChange(this.manager, { runlevel, noStop: true }).preview()
      : { start: [], stop: [] };
    const stop = this.isInRunlevel ? namesOf(this.steps('stop', [...new Set([...this.leaving(), ...displaced])])) : [];
    const outdated = store
      .all()
      .filter((record) => services.has(record.name) && hasChanged(record, services.get(record.name)))
      .flatMap(({ name }) => (stop.includes(name) ? [] : [name]));
    const held = await this.toHold(outdated, stop);
    const changed = outdated.filter((name) => held.every((each) => each.name !== name));
    const restarted = this.withDependents(changed, stop);
    const starts = [...namesOf(this.steps('start', restarted)), ...entering];
    const isDown = (name: string): boolean => store.stateOf(name) === 'stopped' || displaced.includes(name);
    const start = [
      ...new Set([...starts.filter(isDown), ...this.crashed().filter((name) => !restarted.includes(name))]),
    ];
    return { runlevel, stop, changed, restart: restarted, start, held };
  }

  /** Returns the services that failed. */
  carryOut(plan: ApplyPlan): Promise<string[]> {
    const { sockets } = this.manager;
    return sockets.during(() => {
      sockets.add([...plan.restart, ...plan.start]);
      return this.stopAndStart(plan);
    });
  }

  private async stopAndStart({ runlevel, stop, changed, restart: restarted, start }: ApplyPlan): Promise<string[]> {
    const { manager } = this;
    const failed: string[] = [];
    const context = manager.transactionContext();
    const outgoing = stop.filter((name) => successorsOf(context, name).length > 0);
    const joining = new Set(
      outgoing
        .flatMap((name) => successorsOf(context, name))
        .filter((name) => manager.store.stateOf(name) === 'stopped' && manager.enabledIn(runlevel).has(name)),
    );
    const stopAll = async (names: string[]): Promise<void> => {
      const stops = await new Transaction(context, INTENT).run('stop', names);
      failed.push(...names.filter((name) => !succeeded(stops.get(name))));
    };
    const isCurrent = (name: string): boolean => {
      const { state, revision } = manager.store.get(name);
      return state !== 'stopped' && (!changed.includes(name) || revision === manager.services.get(name)?.revision);
    };
    let hasRestarted = true;
    const change = async (): Promise<void> => {
      await stopAll(stop.filter((name) => !outgoing.includes(name)));
      if (joining.size > 0) await restart(context, [...joining], { ...INTENT, fromRunlevel: true });
      if (changed.length > 0) hasRestarted = await restart(context, changed, INTENT);
      failed.push(...[...joining, ...restarted].filter((name) => !isCurrent(name)));
      const stays = (name: string): boolean => successorsOf(context, name).some((other) => failed.includes(other));
      await stopAll(outgoing.filter((name) => !stays(name)));
      failed.push(...outgoing.filter(stays));
    };
    if (stop.length + changed.length > 0) await manager.recorded(INTENT.cause, change);
    // A roll can fail after the new run has taken over, as by its start post.
    if (!hasRestarted && failed.length === 0) failed.push(...changed);
    const isDue = (name: string): boolean => manager.jobRunner.statusOf(manager.store.get(name)) !== 'started';
    const input = context.plannerInput((name) => manager.store.stateOf(name));
    const except = trace(manager.tree, input, [...joining].filter(isDue), ['needsme']);
    if (this.isInRunlevel && start.some(isDue))
      failed.push(...(await changeRunlevel(manager, { runlevel, noStop: true, except })));
    return [...new Set(failed)];
  }

  /** A machine that has not booted, or is going down, has no runlevel to bring up to date. */
  private get isInRunlevel(): boolean {
    const { store, workspace, runlevel } = this.manager;
    return runlevel !== 'shutdown' && (store.runlevel !== undefined || workspace.root.kind !== 'system');
  }

  private steps(action: Action, roots: string[]): PlanStep[] {
    return planFor(this.manager.transactionContext(), { [action]: roots }).steps.filter(
      (step) => step.action === action,
    );
  }

  /** What a restart of these services ends, the dependents first. Those of a service that is rolled run on. */
  private restartSteps(names: string[]): PlanStep[] {
    const rolled = toRoll(this.manager.transactionContext(), names);
    const others = names.filter((name) => !rolled.includes(name));
    return [...this.steps('stop', others), ...rolled.reverse().map((name) => newStep('stop', name))];
  }

  /** In the order of their starts. */
  private withDependents(names: string[], stopped: string[]): string[] {
    return namesOf(this.restartSteps(names))
      .filter((name) => !stopped.includes(name))
      .reverse();
  }

  /** The runlevel's services that entering it again would revive. */
  private crashed(): string[] {
    const { workspace, store, jobRunner, runlevel, masked } = this.manager;
    if (!this.isInRunlevel || !workspace.config.flag('rc_crashed_start', true)) return [];
    return workspace.runlevels
      .membersOf(runlevel)
      .filter((name) => !masked.has(name) && jobRunner.statusOf(store.get(name)) === 'crashed');
  }

  /** What a runlevel started and no longer holds. What was started by hand stays, with all that it needs. */
  private leaving(): string[] {
    const { workspace, store, tree, runlevel } = this.manager;
    const active = store.all().flatMap(({ name, state }) => (state === 'stopped' ? [] : [name]));
    const enabled = this.manager.enabledIn(runlevel);
    const input = workspace.plannerInput(enabled, (service) => store.stateOf(service));
    // A service that was taken out of a project file goes, whoever started it.
    const isDropped = (name: string): boolean =>
      workspace.files.isProjectFile(store.get(name).path) && !workspace.files.find(name);
    const kept = [...enabled, ...active.filter((name) => !store.get(name).fromRunlevel && !isDropped(name))];
    return servicesToLeave(tree, input, { runlevel, active, enabled: kept, neverStopped: this.neverStopped });
  }

  /** Holds a service back if it, or a dependent that would stop with it, is protected or could not start again. */
  private async toHold(outdated: string[], stopped: string[]): Promise<Hold[]> {
    const going = this.withDependents(outdated, stopped);
    const faults = await startFaults(this.manager.transactionContext(), going, { stoppingForGood: stopped });
    const ownHold = (name: string): Omit<Hold, 'name'> | undefined => {
      if (this.neverStopped.includes(name) || this.manager.tree.hasKeyword(name, 'stop'))
        return { reason: `rc_nostop or "keyword -stop" keeps ${name} from being stopped`, isFault: false };
      const reason = faults.get(name);
      return reason === undefined ? undefined : { reason, isFault: true };
    };
    const holds = new Map<string, Omit<Hold, 'name'> | undefined>();
    // A stop's steps have the dependents first.
    for (const step of this.restartSteps(outdated)) {
      const ofDependents = requiredBy(step).map((dependent) => holds.get(dependent));
      holds.set(step.service, ownHold(step.service) ?? ofDependents.find(Boolean));
    }
    const held = outdated.flatMap((name) => {
      const hold = holds.get(name);
      return hold ? [{ name, ...hold }] : [];
    });
    if (held.length === 0) return [];
    // A service that is held keeps its addresses, which another may have counted on.
    const rest = outdated.filter((name) => !holds.get(name));
    return [...held, ...(await this.toHold(rest, stopped))];
  }
}
