/** The capabilities that a sandbox takes away, and when it forbids new privileges. */
import type { Launch } from '../model/launch';
import type { Sandbox } from '../model/sandbox';

const CAP = { sysModule: 16, sysRawio: 17, sysAdmin: 21, sysTime: 25, mknod: 27, syslog: 34, wakeAlarm: 35 };

function droppedBy(sandbox: Sandbox): number[] {
  const dropped = [...(sandbox.dropCapabilities ?? [])];
  if (sandbox.privateDevices) dropped.push(CAP.mknod, CAP.sysRawio);
  if (sandbox.protectKernelModules) dropped.push(CAP.sysModule);
  if (sandbox.protectKernelLogs) dropped.push(CAP.syslog);
  if (sandbox.protectClock) dropped.push(CAP.sysTime, CAP.wakeAlarm);
  return dropped;
}

/** The launch with its sandbox's limits on privileges. `callerUid` is the user who makes the launch. */
export function withSandboxPrivileges(
  launch: Launch,
  sandbox: Sandbox,
  isFiltered: boolean,
  callerUid: number,
): Launch {
  const dropped = droppedBy(sandbox);
  const kept = (numbers: number[] = []) => numbers.filter((number) => !dropped.includes(number));
  const { inheritable, ambient, blocked = [] } = launch.capabilities ?? {};
  const confined = { ...launch };
  // Only root may change the bounding set. For any other user, no new privileges has the same effect.
  const mayBound = callerUid === 0;
  if (dropped.length > 0) {
    confined.capabilities = {
      inheritable: kept(inheritable),
      ambient: kept(ambient),
      blocked: mayBound ? [...new Set([...blocked, ...dropped])] : blocked,
    };
  }
  const isAdmin = (launch.credentials?.uid ?? callerUid) === 0 || kept(ambient).includes(CAP.sysAdmin);
  const reasons = [sandbox.noNewPrivs, sandbox.dynamicUser, isFiltered && !isAdmin, dropped.length > 0 && !mayBound];
  if (reasons.some(Boolean)) confined.noNewPrivs = true;
  return confined;
}
