/**
 * What a project's service sees of its caller's environment. The variables that it was brought up with are kept in a
 * private file until it is stopped, so that a restart from elsewhere runs it the same way. Only the caller's are kept:
 * .env is read anew at each start.
 */
import { messageOf } from '../model/errors';
import type { Job } from '../model/job';
import type { Environment } from '../model/launch';
import type { Service } from '../model/service';
import type { ServiceRecord } from '../model/state';
import type { Terminal } from '../report/terminal';
import type { Root } from '../roots/root';
import { makeFolder, readJson, removeFile, replaceFile } from '../system/files';
import { allowedByConfig } from './script-host';
import type { Workspace } from './workspace';

/** These describe the caller itself, which may be a shell, a script of ours or another service. */
const CALLERS_OWN =
  /^(PWD|OLDPWD|SHLVL|_|SVCNAME|PIDFILE|NOTIFY_SOCKET|NOTIFICATION_FD|WATCHDOG_(PID|USEC)|LISTEN_(FDS|PID|FDNAMES)|IN_(BACKGROUND|HOTPLUG)|EINFO_\w+|RC_(COPY|CMD|SERVICE|SVCNAME|PID|OPENRC_PID|RUNLEVEL|GOINGDOWN|REBOOT|NODEPS|DEBUG|ROOT|USER_SERVICES))$/;

const folderOf = ({ secret }: Root): string => `${secret}/variables`;
const fileOf = (root: Root, service: string): string => `${folderOf(root)}/${service}.json`;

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
export function callerVariables(workspace: Workspace, service: Service): Environment {
  const own = passedBy(workspace, service);
  const kept = own && (readJson(fileOf(workspace.root, service.name)) as Environment | undefined);
  if (!own || !kept) return own ?? {};
  if (workspace.isUnattended) return kept;
  return { ...kept, ...own, ...(kept.PATH && { PATH: joinPaths(own.PATH, kept.PATH) }) };
}

/** For the beginning of a start. One that is no restart, revival or delayed start brings the service up afresh. */
export function keepVariables(
  workspace: Workspace,
  { service, isRestart }: Job,
  before: ServiceRecord,
  terminal: Terminal,
): void {
  const { root } = workspace;
  const own = passedBy(workspace, service);
  if (!own) return;
  const isAfresh = !isRestart && !workspace.isUnattended && before.state === 'stopped';
  const variables = isAfresh ? own : callerVariables(workspace, service);
  try {
    makeFolder(folderOf(root), 0o700);
    replaceFile(fileOf(root, service.name), JSON.stringify(variables), 0o600);
  } catch (error) {
    terminal.warn(`${service.name}: cannot keep its variables for a restart: ${messageOf(error)}`);
    forgetVariables(root, service.name);
  }
}

export function forgetVariables(root: Root, service: string): void {
  removeFile(fileOf(root, service));
}
