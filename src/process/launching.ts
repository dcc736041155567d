/** Starting a daemon, the same for every dialect and format: its pidfile, its exec, and its word that it is ready. */
import { signalName } from '../formats/scalars';
import type { Launch, ProcessId } from '../model/launch';
import type { Notify } from '../model/supervision';
import type { Clock } from '../system/clock';
import { close, sharedPath } from '../system/descriptors';
import { tolerant } from '../system/files';
import { identify } from '../system/processes';
import type { Exit, Launched } from '../system/spawn';
import { createPidfile, removePidfile, reservePidfile } from './pidfile';
import { expectReadiness } from './readiness';

export function describeExit({ status, signal }: Exit): string {
  return signal ? `was killed by ${signalName(signal)}` : `exited with status ${status}`;
}

export interface DaemonLaunch {
  launch: Launch;
  /** To make, with the new pid in it. */
  pidfile?: string;
  /** It is in a private folder, and the launch goes ahead if there is no room for it. */
  pidfileIsOptional?: boolean;
  notify?: Notify;
  notifyFolder?: string;
  notifyTimeoutMs?: number;
}

export interface LaunchedDaemon extends Launched {
  id: ProcessId;
  /** Resolves when it has said that it is ready, or at once if it is not expected to. Call it exactly once. */
  ready(ended?: Promise<string>): Promise<void>;
}

export async function launchDaemon(
  clock: Clock,
  request: DaemonLaunch,
  spawn: (launch: Launch) => Promise<Launched>,
): Promise<LaunchedDaemon> {
  const launch = { ...request.launch };
  const readiness = request.notify && expectReadiness(clock, request.notify, launch, request.notifyFolder);
  let pidfile: number | undefined;
  let child: Launched;
  try {
    const path = request.pidfile;
    if (path !== undefined)
      pidfile = request.pidfileIsOptional ? tolerant(() => reservePidfile(path)) : createPidfile(path);
    if (pidfile !== undefined) launch.writePidTo = sharedPath(pidfile);
    child = await spawn(launch);
  } catch (error) {
    readiness?.close();
    if (pidfile !== undefined) removePidfile(request.pidfile as string);
    throw error;
  } finally {
    if (pidfile !== undefined) close(pidfile);
  }
  return {
    pid: child.pid,
    id: identify(child.pid),
    exited: () => child.exited(),
    async ready(ended) {
      try {
        await readiness?.wait(
          child.pid,
          ended ?? child.exited().then((exit) => `it ${describeExit(exit)}`),
          request.notifyTimeoutMs,
        );
      } finally {
        readiness?.close();
      }
    },
  };
}
