/** What init does itself after the services have been stopped. */
import { listPlugins } from '../catalog/plugin-files';
import type { Workspace } from '../catalog/workspace';
import { Launcher } from '../control/launcher';
import { hasOption, needsNetwork } from '../formats/fstab';
import { readMounted } from '../helpers/mount-tables';
import { orReport } from '../model/errors';
import type { StopSchedule } from '../model/launch';
import { bystanders } from '../process/bystanders';
import { ProcessSet } from '../process/process-set';
import { KILL } from '../process/stop-definition';
import { endProcesses, termThenKill } from '../process/stopping';
import { supervisorProcesses } from '../process/supervisor-file';
import type { Terminal } from '../report/terminal';
import { MirrorReader } from '../store/mirror/reader';
import { SocketFiles } from '../store/socket-files';
import { cgroupServiceOf } from '../system/cgroups';
import { pollUntil, type Clock } from '../system/clock';
import { STDOUT, hasUnsentOutput } from '../system/descriptors';
import { exists, readOptional } from '../system/files';
import { HOME, MAIN_PROGRAM } from '../system/home';
import { reboot, remountReadOnly, type PowerAction } from '../system/machine';
import { SIGNAL } from '../system/process-handle';
import type { ProcessStatus } from '../system/processes';

/** For the processes that are left at the end. */
export const LAST_SIGNALS = {
  // An interactive shell ignores SIGTERM.
  machine: [{ signal: SIGNAL.TERM }, { signal: SIGNAL.HUP }, { waitMs: 3000 }, ...KILL],
  container: termThenKill(5000),
};

const PLUGINS_MS = 5000;
const CONSOLE_MS = 2000;

/** A plugin may still be sending its alert about a critical service. The supervisor exits once that is done. */
export async function waitForPlugins({ root, clock }: Workspace): Promise<void> {
  if (listPlugins(root).length > 0) await pollUntil(clock, PLUGINS_MS, () => supervisorProcesses(root).length === 0);
}

export async function endEveryProcess(clock: Clock, schedule: StopSchedule, search = bystanders): Promise<void> {
  await endProcesses(clock, ProcessSet.ofSearch(search), schedule);
}

/** For single-user mode: what belongs to a service that is still up stays. */
export async function endStrayProcesses({ root, clock }: Workspace): Promise<void> {
  const mirror = new MirrorReader(root);
  const active = mirror.active();
  const daemons = active.flatMap((name) =>
    mirror.glance(name).daemons.flatMap((daemon) => ProcessSet.of(name, daemon).mainProcesses()),
  );
  const ours = [supervisorProcesses(root), Launcher.all(root), new SocketFiles(root).holder() ?? []].flat();
  const kept = new Set([...daemons, ...ours].map(({ pid }) => pid));
  const isStray = ({ pid, session }: ProcessStatus): boolean =>
    !kept.has(pid) && !kept.has(session) && !active.includes(cgroupServiceOf(pid) ?? '');
  await endEveryProcess(clock, LAST_SIGNALS.machine, () => bystanders().filter(isStray));
}

/** A file that an upgrade replaced, and that is still mapped, keeps its file system from being made read-only. */
export function holdsReplacedFiles(): boolean {
  const holdsReplaced = (pid: number): boolean =>
    /^\S+ \S+ \S+ \S+ \S+ +\/(?!memfd:|dev\/|SYSV|\[).* \(deleted\)$/m.test(readOptional(`/proc/${pid}/maps`) ?? '');
  return [1, process.pid].some(holdsReplaced) && [MAIN_PROGRAM, `${HOME}/node`, `${HOME}/native/keeper`].every(exists);
}

/** Returns only if the kernel refuses. The disks are left clean whether or not mount-ro has run. */
export async function takeMachineDown(clock: Clock, action: PowerAction, terminal: Terminal): Promise<void> {
  const attempt = (work: () => void): void => orReport(work, terminal.error);
  attempt(() => {
    for (const mount of readMounted())
      if ((mount.source.startsWith('/dev/') || mount.point === '/') && hasOption(mount, 'rw') && !needsNetwork(mount))
        attempt(() => remountReadOnly(mount.point));
  });
  // A serial console is slow, and the last lines would be lost.
  await pollUntil(clock, CONSOLE_MS, () => !hasUnsentOutput(STDOUT));
  attempt(() => reboot(action));
  // No kernel was loaded.
  if (action === 'kexec') attempt(() => reboot('reboot'));
}
