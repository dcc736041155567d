/** Alpine's `netns` and `vrf`: a script's daemons are launched from inside that network namespace and VRF. */
import { UserError } from '../../model/errors';
import { BIN_FOLDER } from '../../system/home';
import { findProgram } from '../../system/steps';
import type { HelperCall } from '../relay/helper-call';

export function asksForNetwork({ env }: HelperCall): boolean {
  return env.UNITRC_IN_SCRIPT === 'openrc' && Boolean(env.netns || env.vrf);
}

/** Makes the same call again under `ip`, which also gives the daemon the namespace's files of /etc/netns. */
export async function callInNetwork(call: HelperCall): Promise<number> {
  const { netns, vrf, ...env } = call.env;
  const ip = findProgram('ip', env.PATH);
  if (ip === undefined) throw new UserError(`${netns ? 'netns' : 'vrf'} is set, and needs the ip of iproute2`);
  // A VRF is a device, so it is looked up inside the namespace.
  const wrappers = Object.entries({ netns, vrf }).flatMap(([kind, name]) => (name ? [ip, kind, 'exec', name] : []));
  return call.run([...wrappers, `${BIN_FOLDER}/${call.name}`, ...call.args], { env, keepDescriptors: true });
}
