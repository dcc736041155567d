/** What plugins are told. man/unitrc-plugins.5 describes it; only add to it. */
import type { Environment } from './launch';
import type { EventKind } from './state';

/** The events that no command asked for, and that plugins therefore hear of from the supervisor. */
const INCIDENT_HOOKS = {
  exited: 'service-exited',
  unhealthy: 'service-unhealthy',
  respawned: 'service-respawned',
  failed: 'service-given-up',
  'run failed': 'service-run-failed',
} as const satisfies Partial<Record<EventKind, string>>;

export type Hook =
  | `${'runlevel' | 'service'}-${'start' | 'stop'}-${'before' | 'after'}`
  | (typeof INCIDENT_HOOKS)[keyof typeof INCIDENT_HOOKS];

export function incidentHookOf(kind: EventKind): Hook | undefined {
  return (INCIDENT_HOOKS as Partial<Record<EventKind, Hook>>)[kind];
}

export interface HookEvent {
  hook: Hook;
  /** The runlevel or the service. */
  name: string;
  /** After a service's start or stop. */
  succeeded?: boolean;
  /** What is set here reaches every script that this command runs from now on. */
  env: Environment;
  /** The rest is for incidents. */
  time?: Date;
  cause?: string;
  /** As a shell gives it. */
  status?: number;
  /** As in SIGKILL. */
  signal?: string;
  /** Of the process that a respawn launched. */
  pid?: number;
}

/** The socket on which a plugin's process reads events and writes answers. */
export const PLUGIN_FD = 3;

export interface Answer {
  /** What the plugin left in `env`, as text. */
  env?: Record<string, string>;
  /** Why this call failed. */
  failure?: string;
  /** Why the plugin cannot go on. This may come between two calls. */
  fatal?: string;
}
