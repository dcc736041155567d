import { basename } from 'node:path';
import type { StartRequest } from '../../control/callers';
import { newToken } from '../../control/client';
import { SharedSandbox } from '../../process/shared-sandbox';
import { identifyDaemons } from '../identify';
import { isYes } from '../../model/yes-no';
import { cgroupSettingsOf } from '../../model/cgroup-settings';
import { withAbsolutePaths } from '../../model/activation';
import { UserError, attempt, messageOf } from '../../model/errors';
import { NO_CHANNELS, isClean, type Channel, type Launch, type ProcessId } from '../../model/launch';
import { FileProblems, isOfProcfile } from '../../model/service';
import type { LaunchRecord } from '../../model/state';
import { DEFAULT_RESPAWN, type HealthPolicy, type Notify, type Probe, type Readiness } from '../../model/supervision';
import {
  defersHooks,
  envFilesOf,
  hasOutputKept,
  logPathsOf,
  runsAsDaemon,
  type Unit,
  type UnitProbe,
} from '../../model/unit';
import { requireUsableZone } from '../../process/job-zone';
import { describeExit, launchDaemon } from '../../process/launching';
import { membersSince, topmost } from '../../process/membership';
import { removePidfile, writePidfile } from '../../process/pidfile';
import { stopOfUnit } from '../../process/stop-definition';
import { mainProcessOf } from '../../query/status';
import type { DaemonRecords } from '../../store/records/daemon-records';
import { addExports, passOnExports } from '../../store/records/exports';
import { DaemonNotes } from '../../store/daemon-notes';
import { WatchFiles } from '../../store/watch-files';
import { close } from '../../system/descriptors';
import { removeFile } from '../../system/files';
import { limitsOf } from '../../system/limits';
import { withMark } from '../../system/marks';
import { ticksSinceBoot } from '../../system/processes';
import type { Exit, Launched } from '../../system/spawn';
import { withoutStandardStreams } from '../../system/standard-streams';
import type { ActionRun } from '../action-run';
import { KeyError, contextOfAction, pathIn, underKey, type UnitContext } from './context';
import { beginLogFile, makeDirectories, makePidfileFolder } from './directories';
import { claimDynamicUser } from './dynamic-user';
import { RunFailure, cleanUp, hasCleanUp, resultOfError, runHooks } from './hooks';
import { UnitLaunches } from './launch';
import { stopToRecord } from './stop';
import { isListed, judged, resultOfExit, resultOfFailure, type RunResult } from '../../model/run-result';
import { within } from '../../system/clock';

function notifyOf({ startCheck, notifyFd, watchdog }: Unit): Notify | undefined {
  if (startCheck === 'notification') return { kind: 'fd', fd: notifyFd };
  if (startCheck === 'sd_notify') return { kind: 'socket', watchdog };
  return watchdog && { kind: 'socket', watchdog, isReadyUnsaid: true };
}

const START_PERIOD_MS = 300_000;
/** For the `stop post` of a start whose own time is up. */
const LATE_HOOK_MS = 90_000;

function probeOf({ program, http, tcp }: UnitProbe, key: 'healthcheck' | 'ready', launches: UnitLaunches): Probe {
  if (tcp) return { tcp };
  return http ? { http } : { launch: underKey(key, () => launches.ofHook({ program: program ?? '' }, key)) };
}

function healthOf({ healthcheck, unhealthy }: Unit, launches: UnitLaunches): HealthPolicy | undefined {
  if (!healthcheck) return undefined;
  const { program, http, tcp, ...timing } = healthcheck;
  return {
    startPeriodMs: START_PERIOD_MS,
    ...timing,
    probe: probeOf({ program, http, tcp }, 'healthcheck', launches),
    unhealthy: unhealthy === undefined ? undefined : launches.ofHook({ program: unhealthy }, 'unhealthy'),
  };
}

function readinessOf({ ready }: Unit, launches: UnitLaunches): Readiness | undefined {
  if (!ready) return undefined;
  const { program, http, tcp, ...rest } = ready;
  return (program ?? http ?? tcp) ? { ...rest, probe: probeOf(ready, 'ready', launches) } : rest;
}

function hasSucceeded({ successStatuses }: Unit, exit: Exit | undefined): boolean {
  return exit !== undefined && isClean(judged(exit, successStatuses));
}

/** Of a script, only when it is one line that begins with a program. Every user can read the name. */
function programNameOf({ program }: Unit, launch: Launch): string | undefined {
  const path =
    typeof program === 'string' ? /^(?:exec +)?([\w./+-]+)(?: .*)?$/.exec(program.trim())?.[1] : launch.program;
  return path === undefined ? undefined : basename(path);
}

class UnitStart {
  private readonly launch: Launch;
  /** Of a program that has run to its end. */
  exit?: Exit;
  /** Of its supervised run. */
  private token?: string;
  private readonly syslog: boolean | string;
  private readonly daemon: LaunchRecord;
  private readonly daemons: DaemonRecords;

  constructor(
    private readonly run: ActionRun,
    private readonly unit: Unit,
    private readonly launches: UnitLaunches,
  ) {
    const { selector } = run.context.workspace.root;
    const needsMark = !run.placement.group && !unit.supervise && unit.startCheck !== 'done';
    this.launch = needsMark ? withMark(launches.main(), run.service.name, selector, limitsOf(0)) : launches.main();
    this.daemons = run.context.records.daemons;
    this.daemon = {
      argv: [],
      pidfile: launches.pidfile,
      launchedAt: ticksSinceBoot(),
      main: true,
      selector,
      sparesGroup: unit.killMode === 'process' || undefined,
    };
    const isSent =
      unit.logging === 'syslog' || (unit.logging === 'default' && run.context.workspace.root.kind === 'system');
    this.syslog = isSent && (unit.syslogName ?? true);
  }

  async begin(): Promise<void> {
    const { run, unit, launches } = this;
    if (unit.supervise) return this.supervise();
    const ready = readinessOf(unit, launches);
    if (!ready) return void (await (runsAsDaemon(unit) ? this.launchDaemon() : this.runProgram()));
    const { launchAndAwaitReady } = await import('./ready');
    await launchAndAwaitReady(run, ready, { ...this.launch, channels: launches.logFiles() }, async () => {
      if (runsAsDaemon(unit)) return this.launchDaemon();
      await this.runProgram();
      await identifyDaemons(run);
      return undefined;
    });
  }

  /** Whether its program has ended in a way that `respawn unless` lists. */
  get hasFailedForGood(): boolean {
    const { run, unit, token } = this;
    if (!unit.finalStatuses || token === undefined) return isListed(this.exit, unit.finalStatuses);
    return new DaemonNotes(run.context.workspace.root).of({ service: run.service.name }).finalRun === token;
  }

  /** `done` and `exit`: the program's exit status tells. */
  async runProgram(): Promise<void> {
    const { run, unit, launches } = this;
    const forks = unit.startCheck === 'exit';
    const daemon = { ...this.daemon, kind: 'forking' } as const;
    if (forks) await this.daemons.launching(run.service.name, daemon);
    if (forks && !unit.managePidfile) removePidfile(launches.pidfile);
    const writesPidfile = forks && unit.managePidfile;
    run.context.programLaunching?.(run.service.name, { ...this.launch, channels: launches.logFiles() });
    let exit: Exit | undefined;
    if (unit.logging !== 'syslog' && !writesPidfile && unit.ready?.log === undefined) {
      exit = await run.run({
        ...this.launch,
        channels: { ...(unit.logging === 'none' && NO_CHANNELS), ...launches.logFiles() },
        newSession: forks,
      });
    } else {
      const child = await this.launchWithOutput(writesPidfile);
      await run.noteRunner(child.id);
      exit = await Promise.race([child.exited(), run.aborted.then(() => void run.kill(child.id))]);
      if (hasSucceeded(unit, exit) && writesPidfile) this.writePidOfFork(child.id);
    }
    if (exit) run.context.programEnded?.(run.service.name, exit);
    this.exit = exit && judged(exit, unit.successStatuses);
    if (!hasSucceeded(unit, exit))
      throw new RunFailure(`its program ${exit ? describeExit(exit) : 'was ended'}`, resultOfExit(exit));
    if (forks) await this.daemons.launched(run.service.name, daemon);
  }

  /** The process that was launched has gone. The daemon is the first of what it left. */
  private writePidOfFork(launched: ProcessId): void {
    const [daemon] = topmost(membersSince(this.run.service.name, { ...this.daemon, launchedAt: launched.startTime }));
    if (daemon) writePidfile(this.launches.pidfile, daemon.pid);
  }

  async launchDaemon(): Promise<Launched> {
    const daemon = { ...this.daemon, kind: 'foreground', program: programNameOf(this.unit, this.launch) } as const;
    await this.daemons.launching(this.run.service.name, daemon);
    const child = await this.launchWithOutput(this.unit.managePidfile, notifyOf(this.unit));
    await this.daemons.launched(this.run.service.name, daemon, child.id);
    await child.ready(this.run.aborted);
    return child;
  }

  /** With `failedStart`, the supervisor begins with the wait for a respawn. */
  async supervise(failedStart?: string): Promise<void> {
    const { run, unit, launches } = this;
    const { activation } = unit;
    const { copyOf } = run.service;
    const { supervisor, terminal } = run.context;
    const token = newToken(run.context.workspace.clock);
    this.token = token;
    // Asset watchers such as esbuild exit at the end of their input, which under foreman never comes.
    const input: Channel = { kind: isOfProcfile(run.service) ? 'silent' : 'null' };
    const request: StartRequest = {
      service: run.service.name,
      token,
      launch: {
        ...this.launch,
        channels: { ...(unit.logging === 'none' && NO_CHANNELS), 0: input, ...launches.logFiles() },
      },
      syslog: this.syslog,
      tty: unit.tty,
      pidfile: unit.managePidfile ? launches.pidfile : undefined,
      pidfileIsOurs: unit.pidfile === undefined,
      daemonsPidfile: unit.managePidfile ? undefined : launches.pidfile,
      notify: notifyOf(unit),
      startCheck: unit.startCheck === 'exit' || unit.startCheck === 'done' ? unit.startCheck : undefined,
      activation: activation && withAbsolutePaths(activation, (path) => pathIn(run.service, path)),
      copyOf,
      ready: readinessOf(unit, launches),
      readyWhenHealthy: unit.startCheck === 'healthy',
      readyTimeoutMs: unit.startTimeoutMs,
      cgroupSettings: cgroupSettingsOf(run.service),
      emptiesCgroup: unit.killMode === 'cgroup' || isYes(run.service.settings.rc_cgroup_cleanup),
      respawn: {
        ...DEFAULT_RESPAWN,
        delayMs: unit.respawnDelayMs ?? DEFAULT_RESPAWN.delayMs,
        max: unit.respawnMax ?? DEFAULT_RESPAWN.max,
        periodMs: unit.respawnPeriodMs ?? DEFAULT_RESPAWN.periodMs,
        unless: unit.finalStatuses,
      },
      successStatuses: unit.successStatuses,
      // A one-shot's hooks are a part of each attempt.
      eachRun:
        unit.eachRun || unit.startCheck === 'done'
          ? { service: run.service, runlevel: run.context.runlevel(), inherited: run.inherited }
          : undefined,
      failedStart,
      stop: stopOfUnit(unit),
      health: healthOf(unit, launches),
      restartDependents: unit.restartDependents || isYes(run.service.settings.rc_restart_dependents),
    };
    const daemon = { ...this.daemon, kind: 'supervised', run: token } as const;
    const options = { progressed: (text: string) => run.terminal.warn(`${run.service.name}: ${text}`) };
    if (!run.job.rolls) {
      await this.daemons.launching(run.service.name, daemon);
      const started = supervisor.start(request, options);
      return failedStart === undefined ? run.unlessAborted(started) : started;
    }
    const rolled = supervisor.roll(request, daemon, options);
    // A run that is given up tells its last lines only once it has been ended.
    rolled.catch((error: unknown) => run.abortReason && terminal.error(`${run.service.name}: ${messageOf(error)}`));
    await run.unlessAborted(rolled);
  }

  private async launchWithOutput(makesPidfile: boolean, notify?: Notify) {
    const { run, unit, syslog } = this;
    const { supervisor, workspace } = run.context;
    const isKept = hasOutputKept(unit) || (unit.logging === 'stdio' && run.output.isOnlyLogged);
    const made = isKept
      ? (['stdout', 'stderr'] as const).map((stream) =>
          supervisor.files.makeHeldPipe({ service: run.service.name, stream, syslog, lasting: false }),
        )
      : [];
    const [pipes, held] = [made.map(({ path }) => path), made.map(({ fd }) => fd)];
    const channels: Record<number, Channel> = unit.logging === 'none' ? { ...NO_CHANNELS } : { 0: { kind: 'null' } };
    held.forEach((fd, index) => (channels[index + 1] = { kind: 'descriptor', fd }));
    const request = {
      launch: {
        ...this.launch,
        channels: { ...channels, ...withoutStandardStreams({ ...this.launch, channels: this.launches.logFiles() }) },
        newSession: true,
      },
      pidfile: makesPidfile ? this.launches.pidfile : undefined,
      notify,
      notifyServer: supervisor.notifyServer(run.service.name),
    };
    try {
      const child = await launchDaemon(workspace.clock, request, (launch) => run.spawn(launch));
      if (isKept) supervisor.capture(pipes, held);
      return child;
    } catch (error) {
      held.forEach(close);
      pipes.forEach(removeFile);
      throw error;
    }
  }
}

/** All that comes before the program. `run` is the start, and unset for a later run of `each run`. */
export async function prepare(context: UnitContext, run?: ActionRun): Promise<UnitLaunches> {
  // A run that ended with no stop may have left its private /tmp.
  if (context.unit.sandbox && run && !run.job.rolls && !run.record.wasInactive)
    new SharedSandbox(context.workspace.root, context.service.name).remove();
  claimDynamicUser(context);
  const launches = new UnitLaunches(context);
  await launches.expandFolders();
  const { owner, pidfile } = launches;
  makeDirectories(context, owner);
  if (context.unit.startCheck !== 'done') makePidfileFolder(context, pidfile, owner);
  await launches.loadEnvironment();
  await launches.checkOddNames();
  if (context.unit.startPre && !(run && defersHooks(context.unit))) {
    await runHooks(launches, 'start pre').catch((error: unknown) => {
      // Not earlier, since a hook may be what makes its folder.
      attempt(() => beginLogFile(context, owner));
      throw error;
    });
    // A hook may have written one of the env files.
    if (envFilesOf(context.unit).length > 0) await launches.loadEnvironment();
  }
  requireUsableZone(context.unit.activation?.schedule, launches.env);
  if (run) await unwatchLogs(run, launches);
  beginLogFile(context, owner);
  launches.makeLogFiles();
  return launches;
}

/** A log in a watched folder must not restart the service, and only now is a path with variables known. */
async function unwatchLogs(
  run: ActionRun,
  { context: { unit, service, workspace }, env }: UnitLaunches,
): Promise<void> {
  if (!unit.watch || !['log file', 'output log', 'error log'].some((key) => unit.templates?.[key])) return;
  const files = new WatchFiles(workspace.root);
  const watch = files.load(service.name);
  if (!watch) return;
  const { asCopy, expandOtherKeys } = await import('../../formats/unitscript/expansion');
  const copies = service.copyOf === undefined ? [] : workspace.files.copiesOf(service.copyOf);
  const units = [unit, ...copies.map((_copy, at) => expandOtherKeys(asCopy(unit, at + 1), service.path, env))];
  const logs = units.flatMap(logPathsOf);
  files.save(service.name, { ...watch, ignored: [...watch.ignored, ...logs.map((path) => pathIn(service, path))] });
  await run.context.supervisor.ask('watch', service.name);
}

/** `began` hears when all that comes before the program has been done. */
async function bringUp(run: ActionRun, context: UnitContext, began: (start: UnitStart) => void): Promise<UnitLaunches> {
  const { store } = run.context.records;
  const launches = await prepare(context, run);
  const { unit, service } = context;
  const start = new UnitStart(run, unit, launches);
  began(start);
  const recordStop = () => run.context.records.daemons.recordStop(service.name, stopToRecord(launches));
  // If a roll fails, the old run keeps its own stop.
  await (run.job.rolls ? start.begin().then(recordStop) : Promise.all([recordStop(), start.begin()]));
  if (unit.startPost && !defersHooks(unit)) {
    await identifyDaemons(run);
    await runHooks(launches, 'start post', mainProcessOf(store.get(service.name)));
  }
  if (unit.eachRun && !unit.supervise) await cleanUp(context, resultOfExit(start.exit));
  return launches;
}

/** `start` is unset if it has failed before the program's launch. */
async function cleanUpAfterFailure(
  run: ActionRun,
  context: UnitContext,
  error: unknown,
  start?: UnitStart,
): Promise<void> {
  const { eachRun, supervise } = context.unit;
  if (eachRun && supervise && start) return cleanUp(context, undefined);
  const ofError: RunResult = { exit: start?.exit, ...resultOfError(error) };
  if (run.abortReason?.reason !== 'timeout' || !eachRun)
    return cleanUp(
      context,
      start && !(error instanceof RunFailure) ? resultOfFailure(start.exit, 'protocol') : ofError,
    );
  const shared = new SharedSandbox(context.workspace.root, context.service.name);
  const late: UnitContext = {
    ...context,
    run: async (launch) => (await run.placement.spawn(shared.join(launch))).exited(),
  };
  await within(context.workspace.clock, LATE_HOOK_MS, cleanUp(late, { ...ofError, result: 'timeout' }));
}

function exportVariables({ service, context: { records, tree } }: ActionRun, { env, context }: UnitLaunches): void {
  const names = service.declared.reexport ? passOnExports(records.store, tree, service) : [];
  const exported = Object.entries(env).filter(([name]) => names.includes(name));
  if (exported.length > 0) addExports(records.store, service.name, Object.fromEntries(exported));
  for (const name of names.filter((each) => !Object.hasOwn(env, each) && tree.providersOf(each).length === 0))
    context.warn(`it cannot export ${name}, which is not in its environment`);
}

/** Whether the start has failed for want of a file that a respawn would look for again. */
function lacksFile({ eachRun, startCheck }: Unit, error: unknown): boolean {
  if (!(error instanceof KeyError) || error.code !== 'ENOENT') return false;
  if (error.key === 'env files' || error.key === 'dotenv') return Boolean(eachRun) || startCheck === 'done';
  return error.key === 'command';
}

/** `respawn at start`: the service is inactive until the supervisor has brought it up, or has given up. */
async function leaveToRespawns(run: ActionRun, unit: Unit, why: string, error: unknown): Promise<void> {
  const { records } = run.context;
  const { name } = run.service;
  await run.daemons.endAll(records.store.get(name));
  // Each respawn reads the env files for itself.
  const unread = lacksFile(unit, error) && (error as KeyError).key !== 'command' && { envFiles: [], dotenv: undefined };
  // The hooks have had their turn.
  const launches = await prepare(contextOfAction(run, { ...unit, ...unread, startPre: undefined }), run);
  launches.mayLackProgram = true;
  await records.daemons.recordStop(name, stopToRecord(launches));
  await new UnitStart(run, launches.context.unit, launches).supervise(why);
  exportVariables(run, launches);
  // With no respawn allowed, the supervisor has given up already.
  if (records.store.stateOf(name) === 'starting')
    records.services.mark(name, 'inactive', 'its start has failed, and it is respawned');
}

export async function startUnit(run: ActionRun, unit: Unit): Promise<undefined> {
  const { service } = run;
  const { workspace, supervisor, records } = run.context;
  const began = workspace.clock.wall();
  const context = contextOfAction(run, unit);
  await run.announced(run.job.rolls ? 'Starting a new run of' : 'Starting', async () => {
    let launches: UnitLaunches;
    let start: UnitStart | undefined;
    try {
      launches = await bringUp(run, context, (begun) => (start = begun));
    } catch (error) {
      const isOfFile = error instanceof KeyError || error instanceof FileProblems;
      const isPlaced = error instanceof FileProblems && error.problems[0]?.file === service.path;
      const place = isOfFile && !isPlaced ? service.path : service.name;
      // The service runs on, so nothing is cleaned up, and its log holds the old run's lines too.
      if (run.job.rolls) throw new UserError(`${place}: ${messageOf(error)}`);
      const logTail = await supervisor.logTail(service.name, began);
      if (run.abortReason) for (const line of logTail) run.terminal.error(line);
      // A cancelled start is followed by a stop, which does this in the daemon's own way.
      if (hasCleanUp(context) && run.abortReason?.reason !== 'cancelled') {
        // A daemon that refuses is reported when the start is undone.
        await run.daemons.endAll(records.store.get(service.name)).then(
          () => cleanUpAfterFailure(run, context, error, start),
          () => {},
        );
      }
      const hasTimedOut = run.abortReason?.reason === 'timeout';
      if (
        unit.respawnsAtStart &&
        !start?.hasFailedForGood &&
        (hasTimedOut || (!run.abortReason && (!isOfFile || lacksFile(unit, error))))
      )
        await leaveToRespawns(run, unit, hasTimedOut ? 'its start timed out' : messageOf(error), error).catch(
          (why: unknown) => context.warn(`it is not respawned: ${messageOf(why)}`),
        );
      throw new UserError([`${place}: ${messageOf(error)}`, ...logTail].join('\n'));
    }
    exportVariables(run, launches);
  });
}
