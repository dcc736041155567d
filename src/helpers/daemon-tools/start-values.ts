/**
 * OpenRC's default start saves the variables by which the daemon is found, as `service_set_value` would. Each reaches
 * the helper as an option, so it is saved from there, with no further process. Every user can read the values, so of
 * `command` only the program is saved, and no argument that it may hold.
 */
import type { HelperCall, HelperHost } from '../relay/helper-call';

/** `given` has the options' values by variable. The first counts: a later one is from `start_stop_daemon_args`. */
export async function saveStartValues(
  call: HelperCall,
  host: HelperHost,
  service: string | undefined,
  given: Record<string, string[]>,
): Promise<void> {
  if (service === undefined || call.env.UNITRC_MAIN === undefined) return;
  const values: Record<string, string> = {};
  for (const [variable, [value]] of Object.entries(given)) if (value) values[variable] = value;
  if (Object.keys(values).length > 0) await host.records().daemons.saveValues(service, values);
}
