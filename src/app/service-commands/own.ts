/** The commands that take no lock: status, describe, and those that a service defines. */
import { withScriptHost } from '../script-commands';
import { readContext } from '../../catalog/catalog';
import { formatOf, readServices } from '../../catalog/read-services';
import { decodeText } from '../../formats/text';
import { UserError } from '../../model/errors';
import { describeProblem, type Format, type Service } from '../../model/service';
import { ServiceCgroups } from '../../process/service-cgroups';
import { StatusReader } from '../../query/status-reader';
import { reportStatus } from '../../report/status';
import { MirrorReader } from '../../store/mirror/reader';
import { openStore } from '../../store/open-store';
import { requireOwnership } from '../../store/ownership';
import { recordsOf } from '../../store/records/records';
import { ifPermitted, isExecutableFile, readBounded, readOptional } from '../../system/files';
import { environmentOf, type ServiceCall } from './call';

/** An unreadable file has no format. A start then reports why, and a stop ends the daemons that are on record. */
export function formatOfFile({ workspace, file, format }: ServiceCall): Format {
  if (workspace.files.isProjectFile(file.path)) return 'unitscript';
  let text: string;
  try {
    text = decodeText(readBounded(file.path));
  } catch {
    return format ?? 'unknown';
  }
  const found = formatOf(text);
  return found === 'unknown' ? (format ?? found) : found;
}

/** OpenRC hands any other program in init.d its arguments, and keeps no state for it. */
export function isPlainProgram({ file, workspace }: ServiceCall, format: Format): boolean {
  const isProgram =
    format === 'unknown' &&
    isExecutableFile(file.path) &&
    /^(#!|\x7fELF)/.test(ifPermitted(file.path, readOptional) ?? '');
  return isProgram && new MirrorReader(workspace.root).stateOf(file.name) === 'stopped';
}

export async function readNamed({ workspace, file, format }: ServiceCall): Promise<Service> {
  const [service] = await readServices(
    readContext(workspace, new MirrorReader(workspace.root).runlevel),
    [file],
    format,
  );
  return service as Service;
}

async function cleanUpCgroup(call: ServiceCall): Promise<number> {
  const { workspace, file } = call;
  requireOwnership(workspace.root);
  if (!call.options.nodeps && new MirrorReader(workspace.root).stateOf(file.name) !== 'stopped')
    throw new UserError(`${file.name}: cannot 'cgroup_cleanup' as it has not been stopped`);
  const { settings } = await readNamed(call);
  const killed = (pids: number[]): void => {
    const store = openStore(workspace.root, (message) => call.terminal.warn(message));
    recordsOf(store, workspace.clock).daemons.killsOf(file.name, 'to empty its cgroup')(pids);
    store.close();
  };
  if (await new ServiceCgroups(workspace).cleanUp(file.name, settings, { killed })) return 0;
  throw new UserError(`processes are left in the cgroup of ${file.name}`);
}

/** A file may be checked before its program is installed, so what the machine lacks is only a warning. */
async function checkUnit({ workspace, terminal }: ServiceCall, service: Service): Promise<number> {
  const { unit } = service;
  const { unitObstacles } = await import('../../runners/check/unit-check');
  const runlevel = workspace.runlevelOr(new MirrorReader(workspace.root).runlevel);
  const obstacles = unit ? await unitObstacles({ workspace, service, unit, runlevel, inherited: {} }) : [];
  for (const obstacle of obstacles) terminal[obstacle.isLack ? 'warn' : 'error'](describeProblem(obstacle));
  return obstacles.every(({ isLack }) => isLack) ? 0 : 1;
}

/** For the formats that are not programs of their own. */
async function answerFromFile(call: ServiceCall, command: string): Promise<number> {
  const { terminal, workspace, file } = call;
  if (command === 'status') return reportStatus(terminal, new StatusReader(workspace).statusOf(file.name));
  const service = await readNamed(call);
  if (service.problem) throw new UserError(service.problem);
  if (command === 'reload') return (await import('../unit-reload')).reloadUnit(workspace, terminal, service);
  if (command === 'check') return checkUnit(call, service);
  if (command === 'depend')
    terminal.print(
      Object.entries(service.declared).flatMap(([verb, words]) => (words.length ? [`${verb} ${words.join(' ')}`] : [])),
    );
  else if (command !== 'describe') throw new UserError(`${file.name}: unknown function \`${command}'`);
  else if (service.description) terminal.info(service.description);
  else terminal.warn(`No description for ${file.name}`);
  return 0;
}

export async function runOwnCommand(
  call: ServiceCall,
  format: Format,
  command: string,
  args: string[],
): Promise<number> {
  const { workspace, terminal, file, options } = call;
  if (options.dryRun && !['status', 'describe', 'depend', 'check'].includes(command)) {
    terminal.info(`${command}: ${file.name}`);
    return 0;
  }
  if (command === 'cgroup_cleanup') return cleanUpCgroup(call);
  const isAsked =
    format === 'lsb'
      ? command !== 'describe' && command !== 'depend'
      : format === 'openrc' || isPlainProgram(call, format);
  // Settings that hold a password are root's alone, and any user may still ask for the state.
  const sources = command === 'status' ? [file.path, ...workspace.files.confFiles(file)] : [file.path];
  const mayRead = sources.every((path) => ifPermitted(path, readBounded) !== undefined);
  if (!isAsked || !mayRead) return answerFromFile(call, command);
  if (command.startsWith('_health') || command === '_unhealthy' || command === '_environment')
    throw new UserError(`${file.name}: unknown function \`${command}'`);
  return withScriptHost(workspace, terminal, (run) =>
    run({ ...file, format }, [command, ...args], environmentOf(options)),
  );
}
