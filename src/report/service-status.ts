/** What `unitrc status` shows. The types are its JSON, which man/unitrc.8 describes; fields are only ever added. */
import type { Format } from '../model/service';
import type { Status } from '../model/state';
import { activationFields, type ActivationReport } from './activation';
import { printable, type Hue, type Paint } from './colour';
import { clip, formatColumns, type Cell } from './columns';
import { formatBytes, formatMoment, formatSpan } from './measures';
import { describeRefusal, describeSandbox, type SandboxReport } from './sandbox';
import { STATUS_HUES } from './status';

export interface ProcessReport {
  pid: number;
  parent: number;
  command: string;
  memoryBytes: number;
  cpuSeconds: number;
}

export interface OutputLine {
  time: string;
  stream: string;
  text: string;
}

/** What makes `unitrc status --failed` list a service. */
export type Problem = 'start failed' | 'restart failed' | 'last run failed' | 'crash loop' | 'given up' | 'crashed';

export interface ServiceStatus extends ActivationReport {
  name: string;
  description: string;
  path: string | null;
  format: Format;
  state: Status;
  problem: Problem | null;
  since: string | null;
  runlevels: string[];
  masked: boolean;
  /** Its definition or settings have changed, or gone, since its start. Null for a user who does not own it. */
  changed: boolean | null;
  broughtAlong: boolean;
  stopsWhenUnneeded: boolean;
  conflicts: string[];
  pid: number | null;
  /** Each parent before its children. */
  processes: ProcessReport[];
  memoryBytes: number | null;
  cpuSeconds: number | null;
  supervised: boolean;
  respawns: number | null;
  /** Its daemon keeps dying, too slowly to be given up. */
  crashLoop: boolean;
  health: 'healthy' | 'unhealthy' | null;
  /** The daemon's last STATUS=. */
  statusText: string | null;
  /** What its health check finds, while it is not ready. */
  waitingForHealth: string | null;
  /** The last failure of one of its loggers, hooks or checks. */
  warning: string | null;
  failure: string | null;
  /** What confines it, or did when it failed. Null for a user who does not own it. */
  sandbox: SandboxReport | null;
  lastExit: { time: string; cause: string; status: number | null; signal: string | null } | null;
  /** When a run of its schedule last ended in success. */
  lastSuccess: string | null;
  log: OutputLine[];
}

const LABEL_WIDTH = 11;

export function formatOutputLine({ time, stream, text }: OutputLine, paint: Paint): string {
  return `${paint('dim', formatMoment(time))} ${paint(stream === 'stderr' ? 'red' : 'dim', stream.padEnd(6))} | ${printable(text)}`;
}

export function stateCell({ state, problem, overlaps, masked }: ServiceStatus): { text: string; hue: Hue } {
  const text = [state, overlaps && 'overlap', masked && 'masked'].filter(Boolean).join(', ');
  return { text, hue: problem ? 'red' : STATUS_HUES[state] };
}

function processTree(processes: ProcessReport[], width: number): string[] {
  const stems = new Map<number, string>();
  const youngest = new Map(processes.map(({ parent, pid }) => [parent, pid]));
  return processes.map(({ pid, parent, command }) => {
    const stem = stems.get(parent);
    const isLast = youngest.get(parent) === pid;
    stems.set(pid, stem === undefined ? '' : stem + (isLast ? '   ' : '│  '));
    return clip(
      `${stem === undefined ? '' : stem + (isLast ? '└─ ' : '├─ ')}${pid} ${printable(command.replace(/\s+/g, ' '))}`,
      width,
    );
  });
}

export function formatStatus(status: ServiceStatus, now: number, width: number, paint: Paint): string[] {
  const { name, description, path, format, state, since, runlevels, pid, processes, lastExit } = status;
  const { memoryBytes, cpuSeconds, respawns, health, failure, log } = status;
  const when = (time: string): string => `${formatMoment(time)} (${formatSpan(now - Date.parse(time))} ago)`;
  const { text, hue } = stateCell(status);
  const refused = status.sandbox && status.sandbox.refused;
  const fields: [string, string | string[] | null | false][] = [
    ['State', paint(hue, text) + (since ? ` since ${when(since)}` : '')],
    ['Problem', status.problem && paint('red', status.problem)],
    ['Failure', failure && failure.split('\n').map(printable)],
    ['Status', status.statusText && printable(status.statusText)],
    ['Waiting', status.waitingForHealth && `its check ${printable(status.waitingForHealth)}`],
    ['Warning', status.warning && printable(status.warning)],
    ['File', path && `${printable(path)} (${format})`],
    ['Changed', status.changed && 'since its start; it still runs as it was defined then'],
    ['Sandbox', status.sandbox && `confined: ${printable(describeSandbox(status.sandbox))}`],
    ['Refused', refused && printable(describeRefusal(refused))],
    ['Runlevels', printable(runlevels.join(', ')) || 'none'],
    ['Lifetime', status.stopsWhenUnneeded && status.broughtAlong && 'brought along; stops when nothing needs it'],
    ['Conflicts', printable(status.conflicts.join(', '))],
    ...activationFields(status, state === 'started' && pid === null, now, paint),
    ['Succeeded', status.problem === 'last run failed' && status.lastSuccess && `last at ${when(status.lastSuccess)}`],
    ['Main PID', pid !== null && `${pid}${status.supervised ? ' (supervised)' : ''}`],
    ['Memory', memoryBytes !== null && formatBytes(memoryBytes)],
    ['CPU', cpuSeconds !== null && formatSpan(cpuSeconds * 1000)],
    ['Respawns', respawns !== null && status.schedule === null && String(respawns)],
    ['Health', health && paint(health === 'healthy' ? 'green' : 'red', health)],
    ['Last exit', lastExit && `${printable(lastExit.cause)}, at ${when(lastExit.time)}`],
    ['Processes', processTree(processes, width - LABEL_WIDTH - 2)],
  ];
  return [
    paint('cyan', printable(name)) + (description && ` - ${printable(description)}`),
    ...fields.flatMap(([label, value]) =>
      [value || []].flat().map((line, at) => `${paint('dim', (at > 0 ? '' : label).padStart(LABEL_WIDTH))}  ${line}`),
    ),
    ...(log.length > 0 ? ['', ...log.map((line) => formatOutputLine(line, paint))] : []),
  ];
}

export function formatOverview(statuses: ServiceStatus[], now: number, paint: Paint): string[] {
  const figure = (value: number | null, format: (value: number) => string = String): Cell => ({
    text: value === null ? '-' : format(value),
    right: true,
  });
  const heading = ['SERVICE', 'STATE', 'FOR', 'PID', 'MEMORY', 'CPU', 'RESPAWNS', 'HEALTH'].map((text, at): Cell => ({
    text,
    hue: 'dim',
    right: at > 1 && at < 7,
  }));
  const rows = statuses.map((status): Cell[] => {
    const { name, problem, changed, since, pid, memoryBytes, cpuSeconds, respawns, health } = status;
    const { text, hue } = stateCell(status);
    return [
      name,
      { text: changed ? `${text}, changed` : text, hue },
      figure(since === null ? null : now - Date.parse(since), formatSpan),
      figure(pid),
      figure(memoryBytes, formatBytes),
      figure(cpuSeconds, (seconds) => formatSpan(seconds * 1000)),
      figure(respawns),
      { text: problem ?? health ?? '-', hue: problem || health === 'unhealthy' ? 'red' : undefined },
    ];
  });
  return formatColumns([heading, ...rows], paint);
}

export interface PluginReport {
  path: string;
  hook: string;
  name: string;
  time: string;
  message: string;
}

export function formatFailedPlugins(plugins: PluginReport[], paint: Paint): string[] {
  return plugins.map(({ path, hook, name, time, message }) =>
    paint('red', printable(`plugin ${path} failed at ${formatMoment(time)} (${hook} ${name}): ${message}`)),
  );
}
