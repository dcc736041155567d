/** `netns`, `vrf` and `rc_sandbox` hold for what start-stop-daemon and supervise-daemon launch. Any other daemon fails the start. */
import { sandboxOfVariables } from '../../formats/sandbox-values';
import { UserError, attempt } from '../../model/errors';
import type { Service } from '../../model/service';
import { launchOf } from '../../model/state';
import { isOneOfOurs } from '../../process/matching';
import { STEP_MS, isPartOfAction, membersSince } from '../../process/membership';
import { DaemonNotes } from '../../store/daemon-notes';
import { pollUntil } from '../../system/clock';
import { readOptional, statOf } from '../../system/files';
import { markedSince } from '../../system/marks';
import { environmentOf, isAlive, statusNumbers, type ProcessStatus } from '../../system/processes';
import type { ActionRun } from '../action-run';

function leftByStart({ context, service: { name }, runner }: ActionRun): ProcessStatus[] {
  if (!runner) return [];
  const { root } = context.workspace;
  // The cgroup also shows one that has lost its environment, as through `su -`.
  const members = membersSince(name, { launchedAt: runner.startTime, selector: root.selector });
  return [...markedSince(root, name, runner.startTime, runner), ...members].filter(({ pid }) => !isPartOfAction(pid));
}

export function refuseNetworkOfOtherFormats({ name, format, settings: { netns, vrf } }: Service): void {
  if (format !== 'openrc' && (netns ?? vrf))
    throw new UserError(`${name}: ${netns ? 'netns' : 'vrf'} works only for openrc-run scripts, so it is not started`);
}

function isOutsideNetwork(pid: number, { netns, vrf }: Service['settings']): boolean {
  const network = statOf(`/proc/${pid}/ns/net`);
  const cgroups = readOptional(`/proc/${pid}/cgroup`);
  if (!network || cgroups === undefined) return false;
  if (netns && network.ino !== statOf(`/var/run/netns/${netns}`)?.ino) return true;
  // `ip vrf exec` binds a process by a cgroup of the VRF's name.
  return vrf !== undefined && !cgroups.includes(`/vrf/${vrf}\n`);
}

export function refuseDaemonOutsideNetwork(run: ActionRun): void {
  const { name, settings } = run.service;
  if (!(settings.netns ?? settings.vrf)) return;
  const outside = leftByStart(run).filter(({ pid }) => isOutsideNetwork(pid, settings));
  if (outside.length === 0) return;
  const setting = settings.netns ? `netns ${settings.netns}` : `vrf ${settings.vrf}`;
  run.kill(outside, `as it ran outside ${setting}`);
  throw new UserError(
    `${name}: its start ran ${outside[0]?.name} outside ${setting}; launch it with start-stop-daemon`,
  );
}

/** No two namespaces share a mount's id. Unlike the link to a namespace, the ids can be read of any user's process. */
function mountsOf(pid: number): string[] {
  return readOptional(`/proc/${pid}/mountinfo`, 'EINVAL')?.match(/^\d+/gm) ?? [];
}

/** Each preset has mounts of its own and a filter. A kernel before 5.9 does not count the filters. */
function isConfined(pid: number): boolean {
  const [ours, its] = [mountsOf(process.pid), mountsOf(pid)];
  const [ourFilters, itsFilters = 0] = [process.pid, pid].map((each) => statusNumbers(each, 'Seccomp_filters')[0]);
  return its.length > 0 && !its.some((id) => ours.includes(id)) && itsFilters > (ourFilters ?? -1);
}

function unconfined(run: ActionRun): ProcessStatus[] {
  const { records, workspace } = run.context;
  const record = records.store.get(run.service.name);
  const { stdoutLogger, stderrLogger } = new DaemonNotes(workspace.root).ofRecord(record);
  const loggers = [stdoutLogger, stderrLogger, ...record.daemons.flatMap((daemon) => launchOf(daemon).loggers ?? [])];
  const isAside = ({ pid, session }: ProcessStatus): boolean =>
    isOneOfOurs(pid) ||
    loggers.some((logger) => logger?.pid === session) ||
    environmentOf(pid).includes('RC_CMD=healthcheck');
  return leftByStart(run).filter((each) => !isConfined(each.pid) && !isAside(each) && isAlive(each));
}

export async function refuseDaemonOutsideSandbox(run: ActionRun, succeeded: boolean): Promise<void> {
  const { name, settings } = run.service;
  const { root, clock, config } = run.context.workspace;
  // A value with a mistake has failed each launch, and is still a wish to be confined.
  if (attempt(() => sandboxOfVariables(settings) === undefined)) return;
  let outside: ProcessStatus[] = [];
  // A command that the script has put in the background may be about to end.
  await pollUntil(clock, STEP_MS, () => {
    outside = unconfined(run);
    return outside.length === 0;
  });
  if (outside.length > 0) {
    run.kill(outside, 'as it ran outside its sandbox');
    throw new UserError(
      `${name}: rc_sandbox cannot confine ${outside[0]?.name}, which its start ran by itself; launch it with start-stop-daemon`,
    );
  }
  const isOwnSetting = settings.rc_sandbox !== config.values.rc_sandbox;
  if (succeeded && isOwnSetting && !new DaemonNotes(root).of({ service: name }).sandbox)
    run.terminal.warn(`${name}: rc_sandbox has confined nothing, since its start launched no daemon`);
}
