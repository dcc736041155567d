/** Starting a daemon, the same for every dialect and format: its pidfile, its exec, and its word that it is ready. */
import { signalName } from '../formats/scalars';
import { amended, type Launch, type ProcessId } from '../model/launch';
import type { Notify } from '../model/supervision';
import type { Clock } from '../system/clock';
import { close, sharedPath } from '../system/descriptors';
import { bestEffort } from '../system/files';
import { idOf, identifyChild, liveProcess } from '../system/processes';
import type { Exit, Launched } from '../system/spawn';
import { createPidfile, removePidfile, reservePidfile } from './pidfile';
import { NotifyListener, openNotifyEnd, type NotifyEnd, type NotifyHandler } from './notify';

export function describeExit({ status, signal }: Exit): string {
  return signal ? `was killed by ${signalName(signal)}` : `exited with status ${status}`;
}

export interface DaemonLaunch {
  launch: Launch;
  /** To make, with the new pid in it. */
  pidfile?: string;
  /** No other user can write to its folder. The launch goes ahead if there is no room for it. */
  pidfileIsOurs?: boolean;
  notify?: Notify;
  notifyTimeoutMs?: number;
  /** Serves the daemon's NOTIFY_SOCKET once it is ready. With none, the socket is closed then. */
  notifyServer?: NotifyServer;
}

export interface NotifyServer {
  /** A place for sockets that every user can reach. */
  folder: string;
  heard: NotifyHandler;
  /** The socket is to stay open while one of the processes runs. */
  takeOver(end: NotifyEnd, processes: ProcessId[]): Promise<void>;
}

export interface LaunchedDaemon extends Launched {
  id: ProcessId;
  /** Resolves when it has said that it is ready, or at once if it is not expected to. Call it exactly once. */
  ready(abandoned?: Promise<unknown>, ended?: Promise<string>): Promise<void>;
}

/** Has the new process write the pidfile, which is removed if the launch fails. */
export async function spawnWithPidfile<T>(
  { launch, pidfile: path, pidfileIsOurs }: DaemonLaunch,
  spawn: (launch: Launch) => Promise<T>,
): Promise<T> {
  if (path === undefined) return spawn(launch);
  const pidfile = pidfileIsOurs ? bestEffort(() => reservePidfile(path)) : createPidfile(path);
  if (pidfile === undefined) return spawn(launch);
  try {
    return await spawn(amended(launch, { writePidTo: sharedPath(pidfile) }));
  } catch (error) {
    removePidfile(path);
    throw error;
  } finally {
    close(pidfile);
  }
}

export async function launchDaemon(
  clock: Clock,
  request: DaemonLaunch,
  spawn: (launch: Launch) => Promise<Launched>,
): Promise<LaunchedDaemon> {
  const { notify, notifyServer } = request;
  const launch = { ...request.launch };
  const listener =
    notify && new NotifyListener(clock, openNotifyEnd(notify, launch, notifyServer?.folder), notifyServer?.heard);
  const child = await spawnWithPidfile({ ...request, launch }, spawn).catch((error: unknown) => {
    listener?.close();
    throw error;
  });
  const id = identifyChild(child.pid);
  return {
    pid: child.pid,
    id,
    exited: () => child.exited(),
    async ready(abandoned = new Promise(() => {}), ended) {
      if (!listener) return;
      try {
        listener.listen(child.pid);
        const gone = ended ?? child.exited().then((exit) => `it ${describeExit(exit)}`);
        await listener.wait(Promise.race([gone, abandoned.then(() => 'it was given up')]), request.notifyTimeoutMs);
        if (!notifyServer || notify.kind !== 'socket') return;
        // A daemon that forks says READY=1 from its lasting process.
        const speaker = listener.speaker === undefined ? undefined : liveProcess(listener.speaker);
        listener.stopListening();
        await notifyServer.takeOver(listener.end, speaker && speaker.pid !== id.pid ? [idOf(speaker), id] : [id]);
        listener.close(true);
      } finally {
        listener.close();
      }
    },
  };
}
