/** Launches a unitscript's program: as a one-shot, as a daemon, or through the supervisor. */
import type { StartRequest } from '../../control/callers';
import { newToken } from '../../control/client';
import { withAbsolutePaths } from '../../model/activation';
import { cgroupSettingsOf } from '../../model/cgroup-settings';
import { messageOf } from '../../model/errors';
import { NO_CHANNELS, amended, isClean, type Channel, type Launch, type ProcessId } from '../../model/launch';
import { isListed, judged, resultOfExit } from '../../model/run-result';
import { isOfProcfile } from '../../model/service';
import type { LaunchRecord } from '../../model/state';
import { DEFAULT_RESPAWN, type HealthPolicy, type Notify, type Probe, type Readiness } from '../../model/supervision';
import { hasOutputKept, runsAsDaemon, type Unit, type UnitProbe } from '../../model/unit';
import { isYes } from '../../model/yes-no';
import { describeExit, launchDaemon } from '../../process/launching';
import { membersSince, topmost } from '../../process/membership';
import { removePidfile, writePidfile } from '../../process/pidfile';
import { stopOfUnit } from '../../process/stop-definition';
import { DaemonNotes } from '../../store/daemon-notes';
import type { DaemonRecords } from '../../store/records/daemon-records';
import { close } from '../../system/descriptors';
import { removeFile } from '../../system/files';
import { limitsOf } from '../../system/limits';
import { withMark } from '../../system/marks';
import { ticksSinceBoot } from '../../system/processes';
import type { Exit, Launched } from '../../system/spawn';
import { withoutStandardStreams } from '../../system/standard-streams';
import type { ActionRun } from '../action-run';
import { identifyDaemons } from '../identify';
import { pathIn, underKey } from './context';
import { RunFailure } from './hooks';
import { UnitLaunches } from './launch';
import { basename } from 'node:path';

function notifyOf({ startCheck, notifyFd, watchdog }: Unit): Notify | undefined {
  if (startCheck === 'notification') return { kind: 'fd', fd: notifyFd };
  if (startCheck === 'sd_notify') return { kind: 'socket', watchdog };
  return watchdog && { kind: 'socket', watchdog, isReadyUnsaid: true };
}

const START_PERIOD_MS = 300_000;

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

function hasSucceeded({ successStatuses }: Unit, exit: Exit): boolean {
  return isClean(judged(exit, successStatuses));
}

/** Of a script, only when it is one line that begins with a program. Every user can read the name. */
function programNameOf({ program }: Unit, launch: Launch): string | undefined {
  const path =
    typeof program === 'string' ? /^(?:exec +)?([\w./+-]+)(?: .*)?$/.exec(program.trim())?.[1] : launch.program;
  return path === undefined ? undefined : basename(path);
}

export class UnitStart {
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
    let exit: Exit;
    if (unit.logging !== 'syslog' && !writesPidfile && unit.ready?.log === undefined) {
      exit = await run.run({
        ...this.launch,
        channels: { ...(unit.logging === 'none' && NO_CHANNELS), ...launches.logFiles() },
        newSession: forks,
      });
    } else {
      const child = await this.launchWithOutput(writesPidfile);
      exit = await run.attend(child.id, () => child.exited());
      if (hasSucceeded(unit, exit) && writesPidfile) this.writePidOfFork(child.id);
    }
    run.context.programEnded?.(run.service.name, exit);
    this.exit = judged(exit, unit.successStatuses);
    if (!hasSucceeded(unit, exit)) throw new RunFailure(`its program ${describeExit(exit)}`, resultOfExit(exit));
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
      launch: amended(this.launch, {
        channels: { ...(unit.logging === 'none' && NO_CHANNELS), 0: input, ...launches.logFiles() },
      }),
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
      respawn: amended(DEFAULT_RESPAWN, {
        delayMs: unit.respawnDelayMs ?? DEFAULT_RESPAWN.delayMs,
        max: unit.respawnMax ?? DEFAULT_RESPAWN.max,
        periodMs: unit.respawnPeriodMs ?? DEFAULT_RESPAWN.periodMs,
        unless: unit.finalStatuses,
      }),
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
    const daemon = amended(this.daemon, { kind: 'supervised', run: token } as const);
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
