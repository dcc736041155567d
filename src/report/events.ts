import type { ServiceEvent } from '../model/state';

export interface Announcement {
  level: 'info' | 'warn' | 'error';
  text: string;
}

/** What happened to a daemon without anyone asking for it. */
export function announceIncident({ service, kind, cause, exit }: ServiceEvent): Announcement | undefined {
  switch (kind) {
    case 'exited':
      return { level: exit?.status === 0 ? 'info' : 'warn', text: `${service} ${cause.replace(/^it /, '')}` };
    case 'launched':
      return { level: 'info', text: `${service} was launched ${cause}` };
    case 'run failed':
      return { level: 'warn', text: `a run of ${service} ${cause.replace(/^it /, '')}` };
    case 'unhealthy':
      return { level: 'warn', text: `${service} is unhealthy: ${cause}` };
    case 'respawned':
      return { level: 'info', text: `${service} was respawned ${cause}` };
    case 'failed':
      return { level: 'error', text: `${service} has failed and is given up: ${cause}` };
    default:
      return undefined;
  }
}

/** The result of a start or a stop, for someone who did not see the command that ran it. */
export function announceResult({ service, kind, cause }: ServiceEvent): Announcement | undefined {
  switch (kind) {
    case 'started':
    case 'stopped':
      return { level: 'info', text: `${service} has ${kind}: ${cause}` };
    case 'start failed':
    case 'stop failed':
      return { level: 'error', text: `${service} failed to ${kind === 'start failed' ? 'start' : 'stop'}: ${cause}` };
    default:
      return undefined;
  }
}
