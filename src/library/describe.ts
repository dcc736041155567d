/** What the library tells of a service. */
import { readContext } from '../catalog/catalog';
import { extraCommandsOf } from '../catalog/extra-commands';
import { readServices } from '../catalog/read-services';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { addressesOf, type Activation } from '../model/activation';
import type { Service as ReadService } from '../model/service';
import { activationOf } from '../query/activation';
import { StatusReader } from '../query/status-reader';
import type { ActivationReport } from '../report/activation';
import { MirrorReader } from '../store/mirror/reader';
import { rethrow } from './access';
import type { Description, Status } from './api';
import { RcError } from './error';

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
  if (problem) throw new RcError(problem);
  const commands = await extraCommandsOf(workspace, context, service).catch(rethrow);
  return { description: service.description, format: service.format, commands, ...activationField(service.activation) };
}

export function currentStatusOf(workspace: Workspace, given: string): Status {
  const reader = new StatusReader(workspace);
  // Copies have started only when all of them have.
  const names = workspace.files.withCopies([given]);
  const name = names.find((each) => reader.statusOf(each) !== 'started') ?? names[0] ?? given;
  const { record, status, main, supervised, runlevels } = reader.summaryOf(name);
  return {
    state: status,
    since: record.since ? new Date(record.since) : undefined,
    pid: main?.pid,
    runlevels,
    hotplugged: Boolean(record.hotplugged),
    ...(record.broughtAlong && { broughtAlong: true }),
    masked: workspace.runlevels.masked().has(name),
    waitingFor: record.waitingFor,
    daemons: record.daemons.map(({ exec, name, pidfile }) => ({ exec, name, pidfile })),
    ...activationField(supervised?.activation),
    ...jobField(activationOf(record, workspace.clock)),
  };
}
