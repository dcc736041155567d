/** What `unitrc metrics` prints: Prometheus's text format. man/unitrc.8 describes each; names are only ever added. */
import { printable } from './colour';
import type { ServiceStatus } from './service-status';

interface Context {
  isEnabled: (service: string) => boolean;
  /** Without the history, a job's success from before its start is not known. */
  hasHistory: boolean;
}

/** A service for which the value is null has no sample. */
type Metric = [help: string, value: (status: ServiceStatus, context: Context) => number | boolean | null];

const secondsOf = (time: string | null | undefined): number | null => (time ? Date.parse(time) / 1000 : null);

/** A name that ends in _total is a counter, and any other a gauge. */
const METRICS: Record<string, Metric> = {
  unitrc_service_up: [
    'Whether the service is started, and not in a crash loop.',
    ({ state, crashLoop }) => (state === 'started' || state === 'unsupervised') && !crashLoop,
  ],
  unitrc_service_enabled: [
    'Whether the present runlevel is meant to have the service up.',
    ({ name }, { isEnabled }) => isEnabled(name),
  ],
  unitrc_service_failed: [
    'Whether its start or its last run has failed, or its daemon has crashed or keeps dying.',
    ({ problem }) => problem !== null,
  ],
  unitrc_service_healthy: ['Whether it passed its last health check.', ({ health }) => health && health === 'healthy'],
  unitrc_service_respawns_total: ['How often its daemon was respawned since its start.', ({ respawns }) => respawns],
  unitrc_service_memory_bytes: ['The resident memory of its processes.', ({ memoryBytes }) => memoryBytes],
  unitrc_service_state_change_timestamp_seconds: ['When its state last changed.', ({ since }) => secondsOf(since)],
  unitrc_job_last_success_timestamp_seconds: [
    'When a run of the job last ended in success, or 0 if none has.',
    ({ schedule, lastSuccess }, { hasHistory }) => {
      if (schedule === null) return null;
      return secondsOf(lastSuccess) ?? (hasHistory ? 0 : null);
    },
  ],
  unitrc_job_next_run_timestamp_seconds: ['When the job runs next.', ({ nextRun }) => secondsOf(nextRun)],
};

/** The format is UTF-8, and one stray byte would have the collector refuse the whole file. */
function labelOf(name: string): string {
  const escaped = printable(name).replace(/\p{Cs}/gu, (half) => `\\x${(half.charCodeAt(0) & 0xff).toString(16)}`);
  return escaped.replace(/["\\]/g, '\\$&');
}

export function formatMetrics(statuses: ServiceStatus[], context: Context): string[] {
  return Object.entries(METRICS).flatMap(([metric, [help, valueOf]]) => {
    const samples = statuses.flatMap((status) => {
      const value = valueOf(status, context);
      return value === null ? [] : [`${metric}{service="${labelOf(status.name)}"} ${Number(value)}`];
    });
    const type = metric.endsWith('_total') ? 'counter' : 'gauge';
    return samples.length > 0 ? [`# HELP ${metric} ${help}`, `# TYPE ${metric} ${type}`, ...samples] : [];
  });
}
