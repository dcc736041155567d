/** s6 and runit keep a service's state in its own folder, which a link in the run folder leads to. */
import { readFileSync } from 'node:fs';
import { exists, ifPermitted, readOptional } from '../system/files';
import { isHiddenFromUs, liveProcess } from '../system/processes';
import type { Root } from '../roots/root';

/** In s6's status file the pid follows two timestamps, and the flags come last. */
const S6_PID_OFFSET = 24;
const S6_FINISHING = 2;

/** 0 when it is down, and undefined when the file cannot be read. */
function pidUnderS6(folder: string): number | undefined {
  const path = `${folder}/supervise/status`;
  const status = exists(path) ? ifPermitted(path, () => readFileSync(path)) : undefined;
  if (!status || status.length <= S6_PID_OFFSET + 8) return undefined;
  return (status.at(-1) ?? 0) & S6_FINISHING ? 0 : Number(status.readBigUInt64BE(S6_PID_OFFSET));
}

function pidUnderRunit(folder: string): number | undefined {
  const state = ifPermitted(`${folder}/supervise/stat`, readOptional);
  if (state === undefined) return undefined;
  return state.startsWith('run') ? Number(readOptional(`${folder}/supervise/pid`)) || 0 : 0;
}

export function usesS6OrRunit({ run }: Root): boolean {
  return exists(`${run}/s6-scan`) || exists(`${run}/sv`);
}

/** False for a service of neither, and for a user who may not read its state. */
export function isDownUnderS6OrRunit({ run }: Root, service: string): boolean {
  const pid = pidUnderS6(`${run}/s6-scan/${service}`) ?? pidUnderRunit(`${run}/sv/${service}`);
  return pid !== undefined && (pid === 0 || !(liveProcess(pid) ?? isHiddenFromUs(pid)));
}
