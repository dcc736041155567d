/**
 * What a project's service sees of its caller's environment. The variables that it was brought up with are kept in a
 * private file until it is stopped, so that a restart from elsewhere runs it the same way. Only the caller's are kept:
 * .env is read anew at each start. A copy that joins a running service takes the variables of that service.
 */
import { messageOf } from '../model/errors';
import type { Job } from '../model/job';
import type { Environment } from '../model/launch';
import { entryNameOf, type Service } from '../model/service';
import type { ServiceRecord } from '../model/state';
import type { Terminal } from '../report/terminal';
import type { Root } from '../roots/root';
import { JsonFolder } from '../store/json-folder';
import type { Store } from '../store/records/store';
import { allowedByConfig } from './script-host';
import type { Workspace } from './workspace';

/** These describe the caller itself, which may be a shell, a script of ours or another service. */
const CALLERS_OWN =
  /^(PWD|OLDPWD|SHLVL|_|SVCNAME|PIDFILE|NOTIFY_SOCKET|NOTIFICATION_FD|WATCHDOG_(PID|USEC)|LISTEN_(FDS|PID|FDNAMES)|IN_(BACKGROUND|HOTPLUG)|EINFO_\w+|RC_(COPY|CMD|SERVICE|SVCNAME|PID|OPENRC_PID|RUNLEVEL|GOINGDOWN|REBOOT|NODEPS|DEBUG|ROOT|USER_SERVICES))$/;

const keptIn = ({ secret }: Root): JsonFolder<Environment> => new JsonFolder(`${secret}/variables`);

/** An entry of a project file sees all of the caller's variables, and a project's script those of rc_env_allow. */
function passedBy({ root, config, caller }: Workspace, { entry }: Service): Environment | undefined {
  if (!entry && (root.kind !== 'project' || !config.values.rc_env_allow)) return undefined;
  // A script's PATH and our own variables are put together for it.
  const passes = (name: string): boolean =>
    !CALLERS_OWN.test(name) && (entry !== undefined || !/^(PATH$|RC_)/.test(name));
  const offered = entry ? caller : allowedByConfig(config, caller);
  return Object.fromEntries(Object.entries(offered).filter(([name]) => passes(name)));
}

export function joinPaths(...paths: (string | undefined)[]): string {
  return [...new Set(paths.flatMap((path) => path?.split(':') ?? []))].join(':');
}

/** The present caller's variables over the kept ones. Every caller sets PATH, so the kept folders follow its own. */
function merged({ isUnattended }: Workspace, own: Environment, kept: Environment | undefined): Environment {
  if (!kept) return own;
  return isUnattended ? kept : { ...kept, ...own, ...(kept.PATH && { PATH: joinPaths(own.PATH, kept.PATH) }) };
}

export function callerVariables(workspace: Workspace, service: Service): Environment {
  const own = passedBy(workspace, service);
  return own ? merged(workspace, own, keptIn(workspace.root).load(service.name)) : {};
}

/** The other names under which an entry runs: its copies, and the name that it had before `copies` came or went. */
function otherNamesOf({ files }: Workspace, { name, copyOf, entry }: Service): string[] {
  if (!entry) return [];
  const former = [copyOf ?? `${name}.1`].filter((other) => !files.find(other));
  const copies = copyOf === undefined ? [] : files.withCopies([copyOf]);
  return [...copies.filter((other) => other !== name), ...former];
}

/** For the beginning of a start. One that is no restart, revival or delayed start does not use what it had kept. */
export function keepVariables(
  workspace: Workspace,
  store: Store,
  { service, isRestart }: Job,
  before: ServiceRecord,
  terminal: Terminal,
): void {
  const own = passedBy(workspace, service);
  if (!own || service.name === workspace.runOnce) return;
  const files = keptIn(workspace.root);
  const isAfresh = !isRestart && !workspace.isUnattended && before.state === 'stopped';
  // A restart has all the copies down at this moment.
  const isRunning = (name: string): boolean =>
    store.stateOf(name) === 'started' || Boolean(isRestart && files.load(name));
  const ofEntry = (): Environment | undefined => {
    const other = otherNamesOf(workspace, service).find(isRunning);
    return other === undefined ? workspace.replacedVariables.get(service.copyOf ?? service.name) : files.load(other);
  };
  const kept = (isAfresh ? undefined : files.load(service.name)) ?? ofEntry();
  try {
    files.save(service.name, merged(workspace, own, kept));
  } catch (error) {
    terminal.warn(`${service.name}: cannot keep its variables for a restart: ${messageOf(error)}`);
    files.remove(service.name);
  }
}

/** When `copies` comes or goes, the entry stops under one name and then starts under another, which inherits them. */
export function forgetVariables({ root, files, replacedVariables }: Workspace, name: string): void {
  const kept = (root.kind === 'project' || files.project) && keptIn(root).load(name);
  if (!kept) return;
  if (!files.find(name)) replacedVariables.set(entryNameOf(name), kept);
  keptIn(root).remove(name);
}
