/** `netns` and `vrf` hold for what start-stop-daemon and supervise-daemon launch. Any other daemon fails the start. */
import { UserError } from '../../model/errors';
import type { Service } from '../../model/service';
import { readOptional, statOf } from '../../system/files';
import type { ActionRun } from '../action-run';
import { killOutsiders, leftByStart } from './left-by-start';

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
export function refuseDaemonOutsideNetwork(run: ActionRun): void {
  const { name, settings } = run.service;
  if (!(settings.netns ?? settings.vrf)) return;
  const outside = leftByStart(run).filter(({ pid }) => isOutside(pid, settings));
  if (outside.length === 0) return;
  const setting = settings.netns ? `netns ${settings.netns}` : `vrf ${settings.vrf}`;
  killOutsiders(run, outside, setting);
  throw new UserError(
    `${name}: its start ran ${outside[0]?.name} outside ${setting}; launch it with start-stop-daemon`,
  );
}
