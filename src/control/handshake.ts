/** What a supervisor says of itself when it is pinged, and whether a command should replace it. */
import { filesSeenBy, seccompFiltersOf, type ProcessAttributes } from '../process/attributes';

export interface SupervisorInfo extends Pick<ProcessAttributes, 'capabilities' | 'files' | 'pidNamespace'> {
  hasSeccompFilter: boolean;
}

/** CHOWN, DAC_OVERRIDE, FOWNER, KILL, NET_BIND_SERVICE, SYS_PTRACE and SYS_ADMIN. */
const NEEDED_CAPABILITIES = [0, 1, 3, 5, 10, 19, 21];

export function infoOf({ capabilities, files, pidNamespace, seccompFilters }: ProcessAttributes): SupervisorInfo {
  return {
    capabilities,
    files,
    pidNamespace,
    hasSeccompFilter: seccompFilters > seccompFiltersOf(1),
  };
}

/** Which of the powers that a supervisor needs a process has, such as signalling daemons and writing pidfiles. */
function powersOf({ capabilities, files, hasSeccompFilter }: SupervisorInfo): boolean[] {
  const effective = BigInt(`0x${capabilities}`);
  const has = (number: number): boolean => ((effective >> BigInt(number)) & 1n) === 1n;
  return [...NEEDED_CAPABILITIES.map(has), !hasSeccompFilter, files === filesSeenBy(1)];
}

/** It was started by a command that was more confined than this one in every way. */
export function shouldReplace(supervisor: SupervisorInfo, command: SupervisorInfo): boolean {
  const [its, ours] = [powersOf(supervisor), powersOf(command)];
  return ours.some((has, index) => has && !its[index]) && !its.some((has, index) => has && !ours[index]);
}
