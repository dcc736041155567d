/** What the library tells of a service. */
import { readContext } from '../catalog/catalog';
import { readServices } from '../catalog/read-services';
import { sourceOf } from '../catalog/script-host';
import type { ServiceFile } from '../catalog/service-files';
import { scanWithShell, type ScanContext } from '../catalog/shell-scan';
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

/** Loaded after a script, it reports each extra command through shell/scan.sh. */
const LIST_COMMANDS = `for _rc_name in \${extra_commands-} \${opts-} \${extra_started_commands-} \${extra_stopped_commands-}; do
  case $_rc_name in *[!A-Za-z0-9_]*) _rc_text= ;; *) eval "_rc_text=\\\${description_$_rc_name-}" ;; esac
  _rc_record "command $_rc_name" "$_rc_text"
done`;

async function extraCommandsOf(
  workspace: Workspace,
  context: ScanContext,
  service: ReadService,
): Promise<Description['commands']> {
  const { name, path, format, unit } = service;
  if (format !== 'openrc') return (unit?.reloadSignal ?? unit?.reloadCommand) === undefined ? {} : { reload: '' };
  const sources = [...workspace.config.files, ...workspace.files.confFiles(service), path].map((file) =>
    sourceOf(file),
  );
  const job = { name, path, sources: [...sources, { path, text: LIST_COMMANDS }] };
  const records = [...((await scanWithShell(context, [job])).get(job)?.variables ?? [])];
  return Object.fromEntries(
    records.flatMap(([key, text]) => (key.startsWith('command ') ? [[key.slice(8), text]] : [])),
  );
}

function activationField(given: Activation | undefined): Pick<Description, 'activation'> {
  if (!given) return {};
  const { onDemand = false, respawnOn, schedule } = given;
  return { activation: { listen: addressesOf(given), onDemand, respawnOn, schedule: schedule?.text } };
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
