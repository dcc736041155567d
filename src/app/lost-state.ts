/**
 * A state folder may be removed while its daemons run: a project's by a cleaner of /var/tmp, a user's by the login
 * manager, and the system's by hand. So the first command in a new one looks for the processes that bear the root's marks,
 * and puts them on record again.
 *
 * What the old supervisor was to launch is lost, so it is ended, with its keeper, holder and launchers. The daemons run
 * on unsupervised. They count as changed, so `up` and `apply` restart them as they are defined. A user's have lost
 * their sockets and pidfiles too, so the next change of runlevel begins by stopping them.
 */
import { constants } from 'node:fs';
import { basename, dirname } from 'node:path';
import { commandFor } from '../catalog/advice';
import { isValidName } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { NO_CHANNELS, type Environment } from '../model/launch';
import { append } from '../model/maps';
import type { Daemon } from '../model/state';
import { topmost } from '../process/membership';
import { LAST_SIGNAL_MS } from '../process/stop-definition';
import { untilExited } from '../process/stopping';
import type { Terminal } from '../report/terminal';
import { newStateMark, uidOf } from '../roots/project-state';
import type { Root } from '../roots/root';
import { recordsOf } from '../store/records/records';
import type { Store } from '../store/records/store';
import { SupervisionFiles } from '../store/supervision-files';
import { close } from '../system/descriptors';
import { parseEnvironment } from '../system/environment';
import {
  bestEffort,
  exists,
  listFolder,
  readLink,
  readOptional,
  realPathOf,
  removeFile,
  statOf,
} from '../system/files';
import { isInOurNamespace, isPartOfUnitrc, serviceByNumber } from '../system/marks';
import { checked, native } from '../system/native';
import { SIGNAL, signalProcess } from '../system/process-handle';
import { ancestorsOf, environmentOf, idOf, searchProcesses, uidsOf, type ProcessStatus } from '../system/processes';
import { spawnSimple } from '../system/spawn';
import { findUser, ownUid } from '../system/users';

/** The keeper of `unitrc up` goes on with the new state. The others do not show which root they are of. */
const SPARED = ['unitrc', 'unitrc-anchor', 'unitrc-pam', 'unitrc-executor'];

/** Holds the main process of each of a user's services that was found running. */
const SURVIVORS = 'survivors';

/** Some login managers name the runtime folder anew at each login. */
function isOfLostSession({ selector }: Root, env: Environment): boolean {
  if (env.RC_ROOT || env.RC_USER_SERVICES !== selector.RC_USER_SERVICES || !env.XDG_RUNTIME_DIR) return false;
  if (env.XDG_RUNTIME_DIR === selector.XDG_RUNTIME_DIR) return true;
  const isGone = bestEffort(() => !exists(`${env.XDG_RUNTIME_DIR}/openrc`));
  return env.XDG_CONFIG_HOME === selector.XDG_CONFIG_HOME && Boolean(isGone);
}

/** Whether a process with this environment was started for the root, by this user, with a state that has gone. */
function isOfLostState(root: Root, env: Environment): boolean {
  if (root.kind === 'user') return isOfLostSession(root, env);
  if (root.kind === 'system') return !env.RC_ROOT && !env.RC_USER_SERVICES;
  const [{ home, run }, { RC_ROOT, RC_SVCDIR }] = [root, env];
  if (!RC_ROOT || !RC_SVCDIR) return false;
  if (RC_SVCDIR === run) return true;
  const isOurs = bestEffort(
    () => realPathOf(RC_ROOT) === realPathOf(home) && (uidOf(dirname(RC_SVCDIR)) ?? ownUid()) === ownUid(),
  );
  return Boolean(isOurs) && !exists(`${RC_SVCDIR}/private`);
}

/** A container, or a process with a private /var/tmp, may have a state of its own at the same path. One in a sandbox has none. */
function sharesOurState({ kind, secret }: Root, pid: number): boolean {
  // The system's own processes have no mark, so one that we may not look into could be anybody's.
  if (kind === 'system' && isPartOfUnitrc(pid) && readLink(`/proc/${pid}/root`) !== '/') return false;
  const [ours, theirs] = ['', `/proc/${pid}/root`].map((top) => bestEffort(() => statOf(`${top}${secret}/state.db`)));
  return isInOurNamespace(pid) && (!theirs || (theirs.dev === ours?.dev && theirs.ino === ours.ino));
}

/**
 * Anyone can forge a mark. So a process counts only if it is this user's, is below one of `own`, or runs as a user whom
 * the service's files name. The system's marks are not its alone: in a chroot they may be those of the host's OpenRC.
 */
function isProven({ root, files }: Workspace, service: string, pid: number, own: ProcessStatus[]): boolean {
  const { real } = uidsOf(pid);
  if (own.length > 0 && ancestorsOf(pid).some((above) => own.some((each) => each.pid === above.pid))) return true;
  if (root.kind === 'system') return false;
  if (real === ownUid()) return true;
  const file = files.find(service);
  const texts = file ? [file.path, ...files.confFiles(file)].map((path) => readOptional(path) ?? '') : [];
  const words = texts.join(' ').split(/[^\w.-]+/);
  return words.includes(findUser(String(real))?.name ?? String(real));
}

interface Lost {
  services: Map<string, ProcessStatus[]>;
  /** The old keeper, supervisor, holder and launchers. */
  own: ProcessStatus[];
}

/** `madeAt` is when the new state folder was made, in clock ticks. */
function findLost(workspace: Workspace, madeAt: number): Lost {
  const { root, files } = workspace;
  const byNumber = serviceByNumber(files.names(), root.selector);
  const marked: [service: string, status: ProcessStatus][] = [];
  const own: ProcessStatus[] = [];
  for (const status of searchProcesses(({ pid, isKernelThread }) => pid !== process.pid && !isKernelThread)) {
    const env = parseEnvironment(environmentOf(status.pid));
    const isMarked = isOfLostState(root, env);
    // A daemon may have written its title over its environment.
    const service = isMarked ? env.RC_SVCNAME : undefined;
    const name = service ?? (env.RC_SVCDIR === undefined || isMarked ? byNumber(status.pid) : undefined);
    if ((!isMarked && name === undefined) || !sharesOurState(root, status.pid)) continue;
    if (isPartOfUnitrc(status.pid)) {
      if (isMarked && !SPARED.includes(status.name) && uidsOf(status.pid).real === ownUid()) own.push(status);
    } else if (name !== undefined && isValidName(name)) marked.push([name, status]);
  }
  const services = new Map<string, ProcessStatus[]>();
  for (const [name, status] of marked) if (isProven(workspace, name, status.pid, own)) append(services, name, status);
  const old = own.filter(({ startTime }) => startTime < madeAt);
  // A keeper may have replaced its supervisor since, and that one its holder.
  for (const { pid } of old) old.push(...own.filter((each) => each.parent === pid && !old.includes(each)));
  return { services, own: old };
}

/** The daemons write to pipes that have no name now, and would block once those are full. A `cat` joins each to a new one. */
function keepLogging(root: Root, supervisor: number): void {
  const files = new SupervisionFiles(root);
  for (const fd of listFolder(`/proc/${supervisor}/fd`)) {
    const path = `/proc/${supervisor}/fd/${fd}`;
    const [, removed] = /^(.*\/private\/pipes\/.*) \(deleted\)$/.exec(readLink(path) ?? '') ?? [];
    const name = removed && files.describePipe(`${root.secret}/pipes/${basename(removed)}`);
    if (!name) continue;
    const from = checked(native.openAt(-1, path, constants.O_RDONLY | constants.O_NONBLOCK, 0), path);
    native.setFlags(from, 0);
    const to = files.makeHeldPipe({ ...name, lasting: false }).fd;
    const channels = { ...NO_CHANNELS };
    channels[0] = { kind: 'descriptor', fd: from };
    channels[1] = { kind: 'descriptor', fd: to };
    const env = { PATH: '/bin:/usr/bin' };
    void spawnSimple({ program: 'cat', argv: ['cat'], env, directory: '/', newSession: true, channels }).exited();
    close(from);
    close(to);
  }
}

/** The oldest is taken for the main process. It is not described by its program, which a stranger may run too. */
function daemonOf({ selector }: Root, members: ProcessStatus[]): Daemon {
  const left = topmost(members)
    .sort((a, b) => a.startTime - b.startTime)
    .map(idOf);
  const launchedAt = left[0]?.startTime ?? 0;
  return { kind: 'forking', argv: [], main: true, process: left[0], left, launchedAt, selector };
}

const mainPidOf = (store: Store, service: string): number | undefined => store.get(service).daemons[0]?.process?.pid;

/** A user's services that have run on since their state was removed. */
export function survivorsIn(store: Store): string[] {
  const found = JSON.parse(store.meta(SURVIVORS) ?? '[]') as [string, number][];
  return found.flatMap(([name, pid]) => (mainPidOf(store, name) === pid ? [name] : []));
}

/** Does nothing unless the state folder is new. It may be cut short and run again, and by several commands at once. */
export async function recoverLostState(workspace: Workspace, store: Store, terminal: Terminal): Promise<void> {
  const { root, clock, files } = workspace;
  const mark = newStateMark(root.run);
  const madeAt = readOptional(mark);
  if (!madeAt) return;
  const { services, own } = findLost(workspace, Number(madeAt));
  const records = recordsOf(store, clock);
  const found = store.transaction(() => {
    // Another command has been quicker, and what we have seen may be what it has started since.
    if (!exists(mark)) return undefined;
    const unrecorded = [...services].filter(([name]) => store.stateOf(name) === 'stopped');
    for (const [name, members] of unrecorded) {
      const path = files.find(name)?.path ?? `${root.home}/init.d/${name}`;
      records.services.adopt(name, path, 'it was found running after its state had been removed');
      records.daemons.add(name, daemonOf(root, members), path);
    }
    if (root.kind === 'user' && unrecorded.length > 0)
      store.setMeta(SURVIVORS, JSON.stringify(unrecorded.map(([name]) => [name, mainPidOf(store, name)])));
    return unrecorded.map(([name]) => name);
  });
  if (!found) return;
  for (const { pid } of own) bestEffort(() => keepLogging(root, pid));
  // They bring one another back, so none may run while the others are killed.
  for (const signal of [SIGNAL.STOP, SIGNAL.KILL]) for (const each of own) signalProcess(each, signal);
  await untilExited(clock, own, LAST_SIGNAL_MS);
  removeFile(mark);
  if (found.length === 0) return;
  const until =
    root.kind === 'user' ? 'a runlevel is entered' : `"${commandFor(root, 'unitrc', 'apply')}" restarts them`;
  terminal.warn(
    `The state of ${root.home} was removed under ${found.sort().join(', ')}. They run on unsupervised, until ${until}`,
  );
}
