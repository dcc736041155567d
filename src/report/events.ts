import { isClean } from '../model/launch';
import type { EventKind, ServiceEvent } from '../model/state';

type Announcement = [level: 'info' | 'warn' | 'error', text: string];

/** `withResults` adds those of starts and stops, for someone who did not see the command that ran them. */
export function announce({ service, kind, cause, exit }: ServiceEvent, withResults: boolean): Announcement | undefined {
  const ending = cause.replace(/^it /, '');
  const incidents: Partial<Record<EventKind, Announcement>> = {
    exited: [isClean(exit) ? 'info' : 'warn', `${service} ${ending}`],
    launched: ['info', `${service} was launched ${cause}`],
    'run failed': ['warn', `a run of ${service} ${ending}`],
    unhealthy: ['warn', `${service} is unhealthy: ${cause}`],
    respawned: ['info', `${service} was respawned ${cause}`],
    failed: ['error', `${service} has failed and is given up: ${cause}`],
  };
  const results: typeof incidents = {
    started: ['info', `${service} has started: ${cause}`],
    stopped: ['info', `${service} has stopped: ${cause}`],
    'start failed': ['error', `${service} failed to start: ${cause}`],
    rolling: ['info', `${service} is being replaced: ${cause}`],
    'roll failed': ['error', `${service} failed to roll: ${cause}`],
    'stop failed': ['error', `${service} failed to stop: ${cause}`],
  };
  return incidents[kind] ?? (withResults ? results[kind] : undefined);
}
