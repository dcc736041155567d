/** What the library tells of a service. */
import { readContext } from '../catalog/catalog';
import { extraCommandsOf } from '../catalog/extra-commands';
import { readServices } from '../catalog/read-services';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { signalName } from '../formats/scalars';
import { readProcesses } from '../insight/status';
import { addressesOf, type Activation } from '../model/activation';
import type { Service as ReadService } from '../model/service';
import type { ServiceEvent } from '../model/state';
import { activationOf } from '../query/activation';
import { isInCrashLoop } from '../query/status';
import { StatusReader } from '../query/status-reader';
import type { ActivationReport } from '../report/activation';
import type { EventFilter } from '../store/history/event-table';
import { FullHistory } from '../store/history/full-history';
import { MirrorReader } from '../store/mirror/reader';
import { ownsState } from '../store/ownership';
import { exists } from '../system/files';
import { failure, withStore } from './access';
import type { Description, Exit, Status } from './api';
import { requireReadable } from './names';

function activationField(given: Activation | undefined): Pick<Description, 'activation'> {
  if (!given) return {};
  const { onDemand = false, respawnOn, maxMemoryBytes, schedule } = given;
  const limit = maxMemoryBytes && { maxMemoryBytes };
  return { activation: { listen: addressesOf(given), onDemand, respawnOn, schedule: schedule?.text, ...limit } };
}

function jobField({ schedule, nextRun, runningSince, lastRun: run }: ActivationReport): Pick<Status, 'job'> {
  if (schedule === null) return {};
  const dateOf = (time: string | null): Date | undefined => (time === null ? undefined : new Date(time));
  const lastRun = run
    ? { ...run, began: new Date(run.began), ended: new Date(run.ended), status: run.status ?? undefined }
    : undefined;
  return { job: { nextRun: dateOf(nextRun), runningSince: dateOf(runningSince), lastRun } };
}

export async function descriptionOf(workspace: Workspace, file: ServiceFile): Promise<Description> {
  const context = readContext(workspace, new MirrorReader(workspace.root).runlevel);
  const service = (await readServices(context, [file]))[0] as ReadService;
  const problem = service.problem ?? service.unread?.message;
  if (problem) throw failure('BAD_DEFINITION', problem);
  const commands = await extraCommandsOf(workspace, context, service);
  return { description: service.description, format: service.format, commands, ...activationField(service.activation) };
}

export function exitFields({ exit }: Pick<ServiceEvent, 'exit'>): Pick<Exit, 'status' | 'signal'> {
  return { ...(exit && { status: exit.status }), ...(exit?.signal && { signal: signalName(exit.signal) }) };
}

/** By service. A root that has never run anything gets no store for this. */
function lastExitsIn({ root }: Workspace, services: string[]): Map<string, ServiceEvent> {
  const hasHistory = ownsState(root) && exists(root.secret);
  const filter: EventFilter = { services, kinds: ['exited'], count: services.length === 1 ? 1 : undefined };
  const events = hasHistory ? withStore(root, (store) => new FullHistory(root, store).events(filter)) : [];
  return new Map(events.map((event) => [event.service, event]));
}

function sumOf(numbers: (number | undefined)[]): number | undefined {
  return numbers.reduce((sum, each) => (each === undefined ? sum : (sum ?? 0) + each), undefined);
}

/** One look at the processes and the history serves all of the services. */
export function statusesOf(workspace: Workspace, names: string[]): Status[] {
  const reader = new StatusReader(workspace);
  const summaries = names.map((name) => reader.summaryOf(name));
  // What runs is known whatever the file says, but a service that reads as stopped may only be hidden by a mistake.
  if (summaries.every(({ record }) => record.state === 'stopped')) requireReadable(workspace);
  const processesOf = readProcesses(workspace.root.kind === 'system');
  const exits = lastExitsIn(workspace, names);
  const masked = workspace.runlevels.masked();
  return summaries.map(({ record, status, main, supervised, respawns, health, runlevels }) => {
    const { name } = record;
    const processes = processesOf(record);
    // Any user may read the record's, but it begins anew with each start.
    const exit = exits.get(name) ?? supervised?.lastExit;
    return {
      name,
      state: status,
      since: record.since ? new Date(record.since) : undefined,
      pid: main?.pid,
      runlevels,
      hotplugged: Boolean(record.hotplugged),
      ...(record.broughtAlong && { broughtAlong: true }),
      masked: masked.has(name),
      waitingFor: record.waitingFor,
      daemons: record.daemons.map(({ exec, name, pidfile }) => ({ exec, name, pidfile })),
      health,
      respawns: respawns ?? undefined,
      crashLoop: isInCrashLoop(record),
      memoryBytes: sumOf(processes.map(({ memoryBytes }) => memoryBytes)),
      cpuSeconds: sumOf(processes.map(({ cpuSeconds }) => cpuSeconds)),
      lastExit: exit && { time: new Date(exit.time), cause: exit.cause, ...exitFields(exit) },
      ...activationField(supervised?.activation),
      ...jobField(activationOf(record, workspace.clock)),
    };
  });
}

/** Copies have started, and are healthy, only when all of them are. */
export function statusOfCopies(name: string, copies: Status[]): Status {
  const shown = (copies.find(({ state }) => state !== 'started') ?? copies[0]) as Status;
  const total = (field: 'respawns' | 'memoryBytes' | 'cpuSeconds') => sumOf(copies.map((copy) => copy[field]));
  const isUnhealthy = copies.some(({ health }) => health === 'unhealthy');
  const healthy = copies.every(({ health }) => health === 'healthy') ? 'healthy' : undefined;
  const exits = copies.flatMap(({ lastExit }) => lastExit ?? []);
  return {
    ...shown,
    name,
    copies,
    daemons: copies.flatMap(({ daemons }) => daemons),
    health: isUnhealthy ? 'unhealthy' : healthy,
    respawns: total('respawns'),
    crashLoop: copies.some(({ crashLoop }) => crashLoop),
    memoryBytes: total('memoryBytes'),
    cpuSeconds: total('cpuSeconds'),
    lastExit: exits.sort((a, b) => a.time.getTime() - b.time.getTime()).at(-1),
  };
}
