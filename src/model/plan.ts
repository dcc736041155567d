import type { Action, State } from './state';

/** What the planner may ask about the world. */
export interface PlannerInput {
  stateOf(service: string): State;
  /** In the current runlevel, one stacked in it, one that it includes (sysinit, boot), or hotplugged. */
  isEnabled(service: string): boolean;
  /** Masked, or its file is broken. Nothing is stopped to make way for it. */
  cannotStart?(service: string): boolean;
  /** rc_depend_strict */
  strict: boolean;
}

/** The services that a request names. */
export interface Goal {
  stop?: string[];
  /** The dependents that go down with these come back too. */
  restart?: string[];
  start?: string[];
}

export interface PlanStep {
  service: string;
  action: Action;
  /** The steps of the same action that must have ended first, however they end. */
  after: string[];
  /** Of each list, one step must have succeeded. */
  requires: string[][];
  /** Another caller is starting or stopping it: it is only waited for. */
  watchOnly?: boolean;
  /** Why it cannot even be tried. */
  refusal?: string;
  /** The service that brought it into the plan, and by which word. */
  pulledBy?: { service: string; verb: 'need' | 'want' | 'use' | 'conflict' };
}

export interface Plan {
  /** The stops and then the starts, in an order that is right when they are run one at a time. */
  steps: PlanStep[];
  warnings: string[];
}

export function newStep(action: Action, service: string, rest?: Partial<PlanStep>): PlanStep {
  return { service, action, after: [], requires: [], ...rest };
}
