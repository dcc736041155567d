/**
 * The system call for which a sandbox killed a service. The kernel's record has a pid of the machine, which means nothing
 * in a container, and may be that of any child. So a record counts if it is from just before the failure, and is of a call
 * for which this sandbox kills.
 */
import { parseSeccompKills, type SeccompKill } from '../formats/seccomp-audit';
import type { Sandbox } from '../model/sandbox';
import type { ServiceEvent } from '../model/state';
import type { RefusedCall } from '../report/sandbox';
import { callAt, nativeAbiOf } from '../sandbox/abis';
import { killsAt, mayKill } from '../sandbox/call-filter';
import { recentAuditText } from '../system/audit-log';

const BEGINNINGS = ['starting', 'rolling'];
const FAILED_STARTS = ['start failed', 'roll failed'];
const ENDS = ['exited', 'failed', 'run failed', ...FAILED_STARTS];
/** After SIGSYS, whether we saw the signal or a shell has passed it on. */
const KILLED_STATUS = 128 + 31;
/** How long a killed process may take to dump its core and be recorded. */
const LONGEST_EXIT_MS = 10_000;
/** The kernel's records are timed by a clock that lags by up to a tick. */
const TICK_MS = 10;

/** `events` are the service's, the oldest first. Only a failure since its last start counts. */
export function refusedCallOf(
  sandbox: Sandbox,
  events: ServiceEvent[],
  readKills = (): SeccompKill[] => parseSeccompKills(recentAuditText()),
): RefusedCall | null {
  const start = events.findLast(({ kind }) => BEGINNINGS.includes(kind));
  const run = start ? events.slice(events.indexOf(start)) : events;
  const end = run.findLast(({ kind }) => ENDS.includes(kind));
  if (!end || !mayKill(sandbox)) return null;
  const { exit } = end;
  if (exit && exit.status !== KILLED_STATUS) return null;

  const earliest = FAILED_STARTS.includes(end.kind) && start ? start.time : end.time - LONGEST_EXIT_MS;
  const from = Math.max(earliest, start?.time ?? 0) - TICK_MS;
  const native = nativeAbiOf(process.arch);
  const kills = readKills().filter(({ time }) => time >= from && time <= end.time);
  for (const { program, architecture, call } of kills.sort((a, b) => b.time - a.time)) {
    const found = callAt(architecture, call);
    if (found && killsAt(sandbox, native, found.abi, found.name))
      return { call: found.name, program, architecture: found.abi === native ? null : found.abi };
  }
  return exit ? { call: null, program: null, architecture: null } : null;
}
