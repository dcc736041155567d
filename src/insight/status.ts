import { lastCatalog } from '../catalog/catalog';
import { hasChanged } from '../catalog/revision';
import { postorder } from '../deptree/traverse';
import { signalName } from '../formats/scalars';
import { groupBy } from '../model/maps';
import type { ServiceRecord } from '../model/state';
import { ProcessSet } from '../process/process-set';
import { activationOf } from '../query/activation';
import { isInCrashLoop } from '../query/status';
import { isoTime } from '../report/json';
import { formatMoment } from '../report/measures';
import type { PluginReport, ProcessReport, ServiceStatus } from '../report/service-status';
import { PluginFailures } from '../store/plugin-failures';
import { DaemonNotes } from '../store/daemon-notes';
import { cgroupServiceOf } from '../system/cgroups';
import { exists } from '../system/files';
import { TICKS_PER_SECOND, allProcesses, commandLineOf, isAlive, statusNumbers } from '../system/processes';
import { sandboxOf } from './confinement';
import type { Inspection } from './inspection';
import { lastExitOf, lastRunOf, lastSuccessOf, problemOf, type End } from './problems';

/**
 * Reads /proc once, for any number of services. The result gives a service's daemons, the script that is starting or
 * stopping it, its cgroup, and all that descends from those.
 */
export function readProcesses(hasCgroups: boolean): (record: ServiceRecord) => ProcessReport[] {
  const all = allProcesses().sort((a, b) => a.pid - b.pid);
  const byPid = new Map(all.map((status) => [status.pid, status]));
  const children = groupBy(all, ({ parent }) => parent);
  const cgroups = groupBy(hasCgroups ? all : [], ({ pid }) => cgroupServiceOf(pid));
  const childrenOf = (parent: number): number[] => (children.get(parent) ?? []).map(({ pid }) => pid).reverse();
  return ({ name, daemons, lock }) => {
    const own = [
      ...daemons.flatMap((daemon) => ProcessSet.of(name, daemon).mainProcesses()),
      ...(lock?.runner ? [lock.runner] : []),
    ];
    const seeds = [...own.filter(isAlive), ...(cgroups.get(name) ?? [])].map(({ pid }) => pid);
    const members = new Set(postorder(seeds, childrenOf));
    const tops = [...new Set(seeds)].filter((pid) => !members.has(byPid.get(pid)?.parent ?? 0));
    return postorder(tops.reverse(), childrenOf)
      .reverse()
      .flatMap((pid) => byPid.get(pid) ?? [])
      .map(({ pid, parent, name: shortName, cpuTicks }) => ({
        pid,
        parent,
        command: commandLineOf(pid).join(' ').trim() || shortName,
        memoryBytes: (statusNumbers(pid, 'VmRSS')[0] ?? 0) * 1024,
        cpuSeconds: cpuTicks / TICKS_PER_SECOND,
      }));
  };
}

function exitReport({ time, cause, exit }: End): ServiceStatus['lastExit'] {
  const signal = exit?.signal ? signalName(exit.signal) : null;
  return { time: isoTime(time), cause, status: exit?.status ?? null, signal };
}

/** Those that run or should, and those with something to tell. */
export function notableServices({ workspace, statuses, tree, masked }: Inspection): string[] {
  const enabled = [...workspace.enabledIn(statuses.runlevel, []), ...masked].filter((name) => tree.has(name));
  const declared = workspace.files.project?.list().map(({ name }) => name) ?? [];
  return [...new Set([...enabled, ...declared, ...statuses.mirror.names()])].sort();
}

export function statusesOf(inspection: Inspection, names: string[], logLines: number): ServiceStatus[] {
  const { workspace, statuses, services, masked, journal } = inspection;
  const processesOf = readProcesses(workspace.root.kind === 'system');
  // Revisions hash files that other users may not read, so only the owner has them.
  const catalog = journal && lastCatalog(workspace);
  return names.map((name) => {
    const { record, status: state, main, supervised, respawns, health, runlevels } = statuses.summaryOf(name);
    const outline = services.get(name);
    // It was started by its path, from a file that the catalog does not read.
    const isUnlisted =
      outline?.path !== record.path && !workspace.files.isProjectFile(record.path) && exists(record.path);
    const last = journal?.lastChangeOf(name);
    const [lastExit, lastRun] = [lastExitOf(record, journal), lastRunOf(record, journal)];
    const lastSuccess = lastSuccessOf(record, journal);
    const { failedAction } = journal?.store.get(name) ?? record;
    const failedRun = lastRun?.failed
      ? `at ${formatMoment(lastRun.time)} a run ${lastRun.cause.replace(/^it /, '')}`
      : null;
    const processes = processesOf({ ...record, lock: journal?.store.get(name).lock });
    const total = (field: 'memoryBytes' | 'cpuSeconds'): number | null =>
      processes.length > 0 ? Number(processes.reduce((sum, each) => sum + each[field], 0).toFixed(2)) : null;
    const notes = record.state === 'stopped' ? {} : new DaemonNotes(workspace.root).ofRecord(record);
    const problem = problemOf(record, state, journal);
    // Nothing records when a daemon with no supervisor died.
    const since = state === 'crashed' || state === 'unsupervised' ? undefined : record.since || last?.time;
    return {
      name,
      description: outline?.description ?? '',
      path: record.path || outline?.path || null,
      format: outline?.format ?? 'unknown',
      state,
      since: since ? isoTime(since) : null,
      runlevels,
      masked: masked.has(name),
      changed: journal ? hasChanged(journal.store.get(name), catalog?.get(name)) && !isUnlisted : null,
      broughtAlong: Boolean(record.broughtAlong),
      stopsWhenUnneeded: Boolean(outline?.stopsWhenUnneeded),
      conflicts: [...inspection.tree.conflictsOf(name)],
      pid: main?.pid ?? null,
      processes,
      memoryBytes: total('memoryBytes'),
      cpuSeconds: total('cpuSeconds'),
      supervised: supervised !== undefined,
      respawns,
      problem,
      crashLoop: isInCrashLoop(record),
      health: health ?? null,
      failure: record.failure ?? failedAction?.message ?? failedRun,
      sandbox: state === 'stopped' && !problem ? null : sandboxOf(inspection, name),
      statusText: notes.status ?? null,
      waitingForHealth: notes.waiting ?? null,
      warning: [notes.unapplied, notes.warning].filter(Boolean).join('; ') || null,
      lastExit: lastExit ? exitReport(lastExit) : null,
      lastSuccess: lastSuccess === undefined ? null : isoTime(lastSuccess),
      ...activationOf(record, workspace.clock, outline?.activation),
      log: journal?.lastOutput(name, logLines) ?? [],
    };
  });
}

/** Empty for a user who does not own the services. */
export function failedPluginsOf({ workspace, journal }: Inspection): PluginReport[] {
  const failures = journal ? new PluginFailures(workspace.root).list() : [];
  return failures.map((failure) => ({ ...failure, time: isoTime(failure.time) }));
}
