import type { Action, State } from './state';

/** What the planner may ask about the world. */
export interface PlannerInput {
  stateOf(service: string): State;
  /** In the current runlevel, one stacked in it, or one that it includes (sysinit, boot). */
  isEnabled(service: string): boolean;
  /** Its device is there, so it is the provider to start when the runlevel has none. */
  isHotplugged?(service: string): boolean;
  /** Masked, or its file is broken. Nothing is stopped to make way for it. */
  cannotStart?(service: string): boolean;
  /** When it entered its state. */
  sinceOf?(service: string): number;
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

/** Services that several steps wait for, such as the providers of a name. Those steps share the one array. */
export type Group = readonly string[];

/** What the needs of one name demand. The steps that it holds up share the one object. */
export interface Requirement {
  name: string;
  /** Of each list, one step must have succeeded. */
  lists: string[][];
}

export interface PlanStep {
  service: string;
  action: Action;
  /** The steps of the same action that must have ended first, however they end. */
  after: string[];
  /** Likewise, every member of these. */
  afterGroups: Group[];
  requires: Requirement[];
  /** Another caller is starting or stopping it: it is only waited for. */
  watchOnly?: boolean;
  /** It runs when every step of a lower stage has ended. */
  stage?: number;
  /** Why it cannot even be tried. */
  refusal?: string;
  /** The service that brought it into the plan, and by which word. */
  pulledBy?: { service: string; verb: 'need' | 'want' | 'use' | 'conflict' | 'part of' };
}

export interface Plan {
  /** The stops and then the starts, in an order that is right when they are run one at a time. */
  steps: PlanStep[];
  warnings: string[];
}

export function requiredBy({ requires }: PlanStep): string[] {
  return requires.flatMap(({ lists }) => lists.flat());
}

export function newStep(action: Action, service: string, rest?: Partial<PlanStep>): PlanStep {
  return { service, action, after: [], afterGroups: [], requires: [], ...rest };
}
