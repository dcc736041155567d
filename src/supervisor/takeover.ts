/** A new supervisor takes over what an earlier one left: pipes, daemons and descriptors. That one may have died at any step. */
import { UserError, codeOf, isPassing, messageOf } from '../model/errors';
import type { Exit, ProcessId } from '../model/launch';
import { supervisedDaemonOf, type SupervisedDaemon } from '../model/state';
import type { RunId, Supervision } from '../model/supervision';
import { processOfPidfile } from '../process/main-process';
import { belongsTo } from '../process/membership';
import { readPidfile } from '../process/pidfile';
import { ifPermitted } from '../system/files';
import { TICKS_PER_SECOND, idOf, identify, isAlive, liveProcess, ticksSinceBoot } from '../system/processes';
import type { SupervisorContext } from './context';
import type { UnsupervisedSockets } from './health/unsupervised-sockets';
import type { Run } from './respawn/ending';
import { judgeExit } from './respawn/respawn';
import type { RunTable } from './respawn/run-table';

const AGAIN_MS = 1000;
/** A file's time may be in whole seconds. */
const FILE_TIME_TICKS = 2 * TICKS_PER_SECOND;

type Pipes = Record<number, string>;

/** `missedExits` are those that the keeper saw while there was no supervisor. */
export function takeOver(
  context: SupervisorContext,
  runs: RunTable,
  unsupervisedSockets: UnsupervisedSockets,
  missedExits: Map<number, Exit>,
): void {
  const { files, capture, store, sockets, clock } = context;

  function later(work: () => void): void {
    clock.after(AGAIN_MS, () => {
      work();
      context.workEnded();
    });
  }

  /** The process of a launch that the last supervisor made and did not get to record. It may have ended since. */
  function unrecordedLaunch(supervision: Supervision, daemon: SupervisedDaemon): ProcessId | undefined {
    const { service, notify, pidfile: path = files.pidfileOf(supervision) } = supervision;
    const { selector } = context.root;
    const pidfile = ifPermitted(path, readPidfile);
    if (pidfile?.pid === undefined) return undefined;
    if (liveProcess(pidfile.pid)) {
      const found = processOfPidfile(service, { ...daemon, selector, process: undefined, pidfile: path }, pidfile);
      // Only MAINPID= and a double fork give a main process that leads no session.
      const isOurs = found && (found.session === found.pid || notify || belongsTo(service, selector, found.pid));
      return isOurs ? idOf(found) : undefined;
    }
    const earliest = daemon.process?.startTime ?? daemon.launchedAt;
    const written = ticksSinceBoot() - Math.round(((Date.now() - pidfile.modified) * TICKS_PER_SECOND) / 1000);
    if (pidfile.pid === daemon.process?.pid || written + FILE_TIME_TICKS < earliest) return undefined;
    return { pid: pidfile.pid, startTime: Math.max(earliest, written - FILE_TIME_TICKS) };
  }

  function recordLaunch({ service, respawn }: Supervision, daemon: SupervisedDaemon, id: ProcessId): SupervisedDaemon {
    const earlier = daemon.respawnTimes ?? [];
    const decision = daemon.process && judgeExit({ ...respawn, max: 0 }, earlier, clock.now());
    const respawnTimes = decision && 'times' in decision ? decision.times : earlier;
    context.record((daemons) => daemons.supervisorLaunched(service, id, respawnTimes, daemon.process !== undefined));
    return { ...daemon, process: id, respawnTimes };
  }

  /** A process that has ended is a run too, since it may have handed over to a daemon that it forked. */
  function endedRun(id: ProcessId, wasRecorded: boolean): Run {
    // Its exec may have failed, and nobody has heard the cause.
    const ready = wasRecorded ? Promise.resolve() : Promise.reject(new UserError('its launch was cut short'));
    ready.catch(() => {});
    return { id, ready, ended: Promise.resolve(missedExits.get(id.pid)), endedBy: identify(process.pid).startTime };
  }

  /** False when it is not, or not yet, ours to supervise. */
  function resumeRun(run: RunId, pipes: Pipes): boolean {
    const { state, lock, daemons } = store.get(run.service);
    const recorded = supervisedDaemonOf(daemons);
    if (recorded?.run !== run.token) {
      files.remove(run);
      return false;
    }
    const supervision = files.load(run);
    if (!supervision) return false;
    if (supervision.notify || supervision.activation?.listen) sockets.resume();
    const unrecorded =
      recorded.process && isAlive(recorded.process) ? undefined : unrecordedLaunch(supervision, recorded);
    const daemon = unrecorded ? recordLaunch(supervision, recorded, unrecorded) : recorded;
    const { process: id } = daemon;
    // Its start has not been asked for yet, or will be asked for again.
    if (!id && lock && (daemon.launching || !daemon.activation)) return false;

    const { supervised, control } = runs.add(supervision, pipes, daemon);
    const live = id && context.adopt(id);
    const found = live ?? (id && endedRun(id, recorded.process !== undefined));
    supervised.resume(control.adopt(found), state === 'starting');
    if (state === 'stopping' && lock && isAlive(lock.holder) && !live) supervised.stop().catch(() => {});
    return true;
  }

  /** One daemon's pidfile on a failed disk must not keep the others from being supervised. */
  function resumeWhenAble(run: RunId, pipes: Pipes): boolean {
    const { service } = run;
    const wasAwaited = runs.awaited.delete(run);
    // It has been started anew meanwhile.
    if (wasAwaited && runs.of(service).length > 0) return false;
    try {
      return resumeRun(run, pipes);
    } catch (error) {
      if (codeOf(error) === undefined || runs.of(service).length > 0) throw error;
      if (!wasAwaited) context.warn(run, `${messageOf(error)}; it is supervised again once that passes`);
      runs.awaited.add(run);
      later(() => resumeWhenAble(run, pipes));
      return true;
    }
  }

  /** Serves the unsupervised daemons' notify sockets. Once every service is taken over, closes what none has claimed. */
  function resumeDescriptors(): void {
    try {
      sockets.resume();
      for (const service of context.notes.services()) unsupervisedSockets.resume(service);
      if (runs.awaited.size === 0) {
        sockets.release((service) => runs.of(service).length === 0);
        return context.holder.dropUnclaimed();
      }
    } catch (error) {
      if (!isPassing(error)) throw error;
    }
    later(resumeDescriptors);
  }

  const pipes = new Map<string, Pipes>();
  for (const path of files.pipePaths()) {
    const name = files.describePipe(path);
    if (name?.lasting)
      pipes.set(name.service, { ...pipes.get(name.service), [name.stream === 'stdout' ? 1 : 2]: path });
    capture.open(path);
  }
  for (const run of files.runs()) if (resumeWhenAble(run, pipes.get(run.service) ?? {})) pipes.delete(run.service);
  resumeDescriptors();
  missedExits.clear();
  for (const paths of pipes.values()) for (const path of Object.values(paths)) capture.close(path);
  runs.recordStops(store.all().map(({ name }) => name));
}
