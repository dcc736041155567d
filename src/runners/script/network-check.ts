/** `netns` and `vrf` hold for what start-stop-daemon and supervise-daemon launch. Any other daemon fails the start. */
import { UserError } from '../../model/errors';
import type { Service } from '../../model/service';
import { isPartOfAction, membersSince } from '../../process/membership';
import { readOptional, statOf } from '../../system/files';
import { markedSince } from '../../system/marks';
import { killTree } from '../../system/process-handle';
import type { ActionRun } from '../action-run';

export function refuseNetworkOfOtherFormats({ name, format, settings: { netns, vrf } }: Service): void {
  if (format !== 'openrc' && (netns ?? vrf))
    throw new UserError(`${name}: ${netns ? 'netns' : 'vrf'} works only for openrc-run scripts, so it is not started`);
}

function isOutside(pid: number, { netns, vrf }: Service['settings']): boolean {
  const network = statOf(`/proc/${pid}/ns/net`);
  const cgroups = readOptional(`/proc/${pid}/cgroup`);
  if (!network || cgroups === undefined) return false;
  if (netns && network.ino !== statOf(`/var/run/netns/${netns}`)?.ino) return true;
  // `ip vrf exec` binds a process by a cgroup of the VRF's name.
  return vrf !== undefined && !cgroups.includes(`/vrf/${vrf}\n`);
}

/** For a script that has run a daemon by itself. */
export function refuseDaemonOutsideNetwork({ context, service, runner, killed }: ActionRun): void {
  const { name, settings } = service;
  if (!(settings.netns ?? settings.vrf) || !runner) return;
  const { root } = context.workspace;
  // The cgroup also shows one that has lost its environment, as through `su -`.
  const members = membersSince(name, { launchedAt: runner.startTime, selector: root.selector });
  const started = [...markedSince(root, name, runner.startTime, runner), ...members];
  const outside = started.filter(({ pid }) => !isPartOfAction(pid) && isOutside(pid, settings));
  if (outside.length === 0) return;
  killed.push(...outside.flatMap((id) => killTree(id)));
  const setting = settings.netns ? `netns ${settings.netns}` : `vrf ${settings.vrf}`;
  context.records.daemons.killsOf(name, `as it ran outside ${setting}`)(outside.map(({ pid }) => pid));
  throw new UserError(
    `${name}: its start ran ${outside[0]?.name} outside ${setting}; launch it with start-stop-daemon`,
  );
}
