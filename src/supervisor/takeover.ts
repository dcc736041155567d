/** A new supervisor takes over what an earlier one left: pipes, daemons and descriptors. That one may have died at any step. */
import { UserError, codeOf, isPassing, messageOf } from '../model/errors';
import type { Exit, ProcessId } from '../model/launch';
import { supervisedDaemonOf, type SupervisedDaemon } from '../model/state';
import type { RunId, Supervision } from '../model/supervision';
import { processOfPidfile, writerOfPidfile } from '../process/main-process';
import { isExecutor } from '../process/matching';
import { belongsTo } from '../process/membership';
import { readPidfile, removePidfile } from '../process/pidfile';
import { bestEffort, ifPermitted } from '../system/files';
import { TICKS_PER_SECOND, idOf, identify, isAlive, liveProcess, ticksSinceBoot } from '../system/processes';
import { isTrustedOwner } from '../system/safe-path';
import type { SupervisorContext } from './context';
import type { UnsupervisedSockets } from './health/unsupervised-sockets';
import type { DaemonControl } from './respawn/daemon-control';
import type { Run } from './respawn/ending';
import { judgeExit } from './respawn/respawn';
import { mayOverlap, type Rolls } from './respawn/rolls';
import type { RunTable } from './respawn/run-table';

const AGAIN_MS = 1000;
/** A file's time may be in whole seconds. */
const FILE_TIME_TICKS = 2 * TICKS_PER_SECOND;

type Pipes = Record<number, string>;

const keyOf = ({ service, token = '' }: { service: string; token?: string }): string => `${token}.${service}`;

/** The run of a roll that is not on record. */
interface Aside {
  supervision: Supervision;
  control: DaemonControl;
  ended: Promise<void>;
  hasEnded?: boolean;
}

/** `missedExits` are those that the keeper saw while there was no supervisor. */
export function takeOver(
  context: SupervisorContext,
  runs: RunTable,
  rolls: Rolls,
  unsupervisedSockets: UnsupervisedSockets,
  missedExits: Map<number, Exit>,
): void {
  const { files, capture, store, sockets, clock } = context;
  /** The lasting pipes that no run has claimed yet, by service and token. */
  const pipes = new Map<string, Pipes>();
  const asides = new Map<string, Aside>();

  function claimPipes({ service, token, replaces }: Supervision): Pipes {
    const keys = [...(replaces ? [] : [keyOf({ service })]), keyOf({ service, token })];
    const claimed: Pipes = {};
    for (const key of keys) {
      Object.assign(claimed, pipes.get(key));
      pipes.delete(key);
    }
    return claimed;
  }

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
    if (!pidfile) return undefined;
    // A launch that has yet to write to the file gives up then, and must not overwrite the next one's pid.
    if (pidfile.pid === undefined) return void removePidfile(path);
    // Until its exec, a launch need not have its session, its user or its mark.
    if (isTrustedOwner(pidfile.uid) && isExecutor(pidfile.pid)) return writerOfPidfile(path);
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

  /** A roll's other run is ended. Its command, if that lives, tries a new run once more. */
  function endAside(run: RunId, recorded: string | undefined): void {
    const id = recorded === undefined ? undefined : writerOfPidfile(files.pidfileOf(run));
    const supervision = id && files.load(run);
    if (!id || !supervision) return files.remove(run);
    sockets.resume();
    const standing = supervision.replaces === recorded ? 'on trial' : 'retiring';
    const entry = runs.add(supervision, standing, claimPipes(supervision));
    entry.supervised.resume(entry.control.adopt(context.adopt(id) ?? endedRun(id, true)));
    const markEnded = (): void => void (aside.hasEnded = true);
    const aside: Aside = { supervision, control: entry.control, ended: rolls.retire(entry).then(markEnded, markEnded) };
    asides.set(run.service, aside);
  }

  function resumeRun(run: RunId): void {
    context.hookProcesses.endLeftOver(run);
    const { state, lock, daemons } = store.get(run.service);
    const recorded = supervisedDaemonOf(daemons);
    if (recorded?.run !== run.token) return endAside(run, recorded?.run);
    const supervision = files.load(run);
    if (!supervision) return;
    if (supervision.notify || supervision.tty || supervision.activation?.listen) sockets.resume();
    const aside = asides.get(run.service);
    // A run that was paused must not be launched again beside the one on trial.
    if (aside?.supervision.replaces === run.token && !aside.hasEnded && !mayOverlap(supervision, aside.supervision)) {
      runs.awaited.add(run);
      void aside.ended.then(() => resumeWhenAble(run));
      return;
    }
    const unrecorded =
      recorded.process && isAlive(recorded.process) ? undefined : unrecordedLaunch(supervision, recorded);
    const daemon = unrecorded ? recordLaunch(supervision, recorded, unrecorded) : recorded;
    const { process: id } = daemon;
    // Its start has not been asked for yet, or will be asked for again.
    if (!id && lock && (daemon.launching || !daemon.activation)) return;

    const { supervised, control } = runs.add(supervision, 'serving', claimPipes(supervision), daemon);
    const live = id && context.adopt(id);
    const found = live ?? (id && endedRun(id, recorded.process !== undefined));
    supervised.resume(control.adopt(found), state === 'starting');
    if (state === 'stopping' && lock && isAlive(lock.holder) && !live) supervised.stop().catch(() => {});
    if (aside) control.serve(aside.control);
  }

  /** One daemon's pidfile on a failed disk must not keep the others from being supervised. */
  function resumeWhenAble(run: RunId): void {
    const wasAwaited = runs.awaited.delete(run);
    // Its start has been asked for again meanwhile.
    if (runs.find(run)) return;
    try {
      resumeRun(run);
    } catch (error) {
      if (codeOf(error) === undefined || runs.find(run)) throw error;
      if (!wasAwaited) context.warn(run, `${messageOf(error)}; it is supervised again once that passes`);
      runs.awaited.add(run);
      later(() => resumeWhenAble(run));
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

  for (const path of files.pipePaths()) {
    const name = files.describePipe(path);
    if (name?.lasting) pipes.set(keyOf(name), { ...pipes.get(keyOf(name)), [name.stream === 'stdout' ? 1 : 2]: path });
    capture.open(path);
  }
  // Those that are on record come last, since what they do depends on the others.
  const found = files.runs();
  const recorded = new Set(found.filter((run) => bestEffort(() => context.records.daemons.has(run))));
  for (const run of [...found.filter((each) => !recorded.has(each)), ...recorded]) resumeWhenAble(run);
  resumeDescriptors();
  missedExits.clear();
  const awaited = new Set(
    [...runs.awaited].flatMap(({ service, token }) => [{ service }, { service, token }]).map(keyOf),
  );
  for (const [key, paths] of pipes) if (!awaited.has(key)) for (const path of Object.values(paths)) capture.close(path);
  runs.recordStops(store.all().map(({ name }) => name));
}
