import { isYes } from '../formats/scalars';
import { UserError, messageOf } from '../model/errors';
import { NO_CHANNELS, type Channel, type Launch, type ProcessId, type StopSchedule } from '../model/launch';
import type { Service } from '../model/service';
import type { Daemon } from '../model/state';
import { DEFAULT_RESPAWN, type HealthPolicy, type Notify } from '../model/supervision';
import { hasOutputKept, runsAsDaemon, type Unit } from '../model/unit';
import { attributesOf, withAttributes } from '../process/attributes';
import { describeExit, launchDaemon } from '../process/launching';
import { removePidfile, writePidfile } from '../process/pidfile';
import { openrcSchedule } from '../process/stopping';
import { close } from '../system/descriptors';
import { removeFile } from '../system/files';
import { markedSince } from '../system/marks';
import { killTree } from '../system/process-handle';
import { allProcesses, ticksSinceBoot } from '../system/processes';
import type { Root } from '../system/root';
import type { ActionRun } from './action-run';
import { noteDaemon } from './service-daemons';
import { addExports, passOnExports } from '../store/exports';
import { logTailOf } from '../control/log-tail';
import { announced } from './announced';
import { UnitLaunches, unitPidfile } from './unit-launch';

/** With no `retry` it waits for as long as it takes: a database needs that. */
export function stopScheduleOf({ retry, stopSignal }: Unit): StopSchedule {
  return retry === undefined
    ? [{ signal: stopSignal }, { forever: true }, { waitMs: 60_000 }]
    : openrcSchedule(retry, stopSignal);
}

export async function runToEnd(run: ActionRun, launch: Launch, what: string): Promise<void> {
  const exit = await run.run(launch);
  if (exit.status !== 0) throw new UserError(`${run.service.name}: its ${what} ${describeExit(exit)}`);
}

function notifyOf({ startCheck, notifyFd }: Unit): Notify | undefined {
  return startCheck === 'notification'
    ? { kind: 'fd', fd: notifyFd }
    : startCheck === 'sd_notify'
      ? { kind: 'socket' }
      : undefined;
}

function healthOf({ healthcheck, unhealthy }: Unit, launches: UnitLaunches): HealthPolicy | undefined {
  if (!healthcheck) return undefined;
  const { program, http, tcp, ...timing } = healthcheck;
  const probe = tcp ? { tcp } : http ? { http } : { launch: launches.of(program ?? '', 'healthcheck') };
  return { ...timing, probe, unhealthy: unhealthy === undefined ? undefined : launches.of(unhealthy, 'unhealthy') };
}

function mainDaemon(pidfile: string): Daemon {
  return { argv: [], pidfile, launchedAt: ticksSinceBoot(), main: true };
}

/** It is on record before its launch, so that the next command finds it if this one is killed. */
export function daemonToLaunch(root: Root, service: Service, unit: Unit): Daemon {
  return {
    ...mainDaemon(unitPidfile(root, service, unit)),
    ...(unit.supervise && { supervised: true }),
    launching: true,
  };
}

class UnitStart {
  private readonly launch: Launch;
  private readonly syslog: boolean;

  constructor(
    private readonly run: ActionRun,
    private readonly unit: Unit,
    private readonly launches: UnitLaunches,
  ) {
    this.launch = launches.of(unit.program, 'program');
    this.syslog =
      unit.logging === 'syslog' || (unit.logging === 'default' && run.engine.workspace.root.kind === 'system');
  }

  /** `done` and `exit`: the program's exit status tells. */
  async runProgram(): Promise<void> {
    const { run, unit, launches } = this;
    const forks = unit.startCheck === 'exit';
    if (forks) this.note(mainDaemon(launches.pidfile));
    if (forks && !unit.managePidfile) removePidfile(launches.pidfile);
    const waited = unit.logging === 'none' ? { channels: NO_CHANNELS } : {};
    if (unit.logging !== 'syslog' && !(forks && unit.managePidfile))
      return runToEnd(run, { ...this.launch, ...waited, newSession: forks }, 'program');
    const child = await this.launchWithOutput(forks && unit.managePidfile);
    const exit = await Promise.race([child.exited(), run.aborted.then(() => void killTree(child.id))]);
    if (exit?.status !== 0)
      throw new UserError(`${run.service.name}: its program ${exit ? describeExit(exit) : 'was ended'}`);
    if (forks && unit.managePidfile) this.writePidOfFork(child.id);
  }

  /** The process that was launched has gone. The daemon is the first of what it left. */
  private writePidOfFork(launched: ProcessId): void {
    const marked = markedSince(this.run.engine.workspace.root, this.run.service.name, launched.startTime);
    // One that is in the middle of its exec shows no environment.
    const left = [...marked, ...allProcesses().filter(({ session }) => session === launched.pid)];
    const daemon = left.find(({ parent }) => !left.some(({ pid }) => pid === parent));
    if (daemon) writePidfile(this.launches.pidfile, daemon.pid);
  }

  async launchDaemon(): Promise<void> {
    const daemon = this.noteLaunching();
    const child = await this.launchWithOutput(this.unit.managePidfile, notifyOf(this.unit));
    const launched = { ...daemon, launching: undefined, process: child.id };
    // Should we be killed before the end of the start, the pidfile finds it.
    if (!notifyOf(this.unit) && this.unit.managePidfile) return void (this.run.job.launched = launched);
    this.note(launched);
    if (!notifyOf(this.unit)) return;
    await child.ready(
      Promise.race([
        child.exited().then((exit) => `it ${describeExit(exit)}`),
        this.run.aborted.then(() => 'it was given up'),
      ]),
    );
  }

  async supervise(): Promise<void> {
    const { run, unit, launches } = this;
    this.noteLaunching();
    const started = run.engine.supervisor.start({
      service: run.service.name,
      launch: {
        ...withAttributes(this.launch, attributesOf(process.pid)),
        channels: unit.logging === 'none' ? NO_CHANNELS : { 0: { kind: 'null' } },
      },
      syslog: this.syslog,
      pidfile: unit.managePidfile ? launches.pidfile : undefined,
      notify: notifyOf(unit),
      readyWhenHealthy: unit.startCheck === 'healthy',
      readyTimeoutMs: unit.startTimeoutMs,
      emptiesCgroup: isYes(run.service.settings.rc_cgroup_cleanup),
      respawn: {
        ...DEFAULT_RESPAWN,
        delayMs: unit.respawnDelayMs ?? DEFAULT_RESPAWN.delayMs,
        max: unit.respawnMax ?? DEFAULT_RESPAWN.max,
        periodMs: unit.respawnPeriodMs ?? DEFAULT_RESPAWN.periodMs,
      },
      stop: stopScheduleOf(unit),
      health: healthOf(unit, launches),
      restartDependents: unit.restartDependents || isYes(run.service.settings.rc_restart_dependents),
    });
    await run.unlessAborted(started);
  }

  private noteLaunching(): Daemon {
    const { job, engine, service } = this.run;
    if (job.foreseen) return job.foreseen;
    const daemon = daemonToLaunch(engine.workspace.root, service, this.unit);
    this.note(daemon);
    return daemon;
  }

  private note(daemon: Daemon): void {
    noteDaemon(this.run.engine.store, this.run.service.name, daemon);
  }

  private async launchWithOutput(makesPidfile: boolean, notify?: Notify) {
    const { run, unit, syslog } = this;
    const { supervisor, workspace } = run.engine;
    const isKept = hasOutputKept(unit);
    const made = isKept
      ? (['stdout', 'stderr'] as const).map((stream) =>
          supervisor.files.makeHeldPipe({ service: run.service.name, stream, syslog, lasting: false }),
        )
      : [];
    const [pipes, held] = [made.map(({ path }) => path), made.map(({ fd }) => fd)];
    const channels: Record<number, Channel> = unit.logging === 'none' ? { ...NO_CHANNELS } : { 0: { kind: 'null' } };
    held.forEach((fd, index) => (channels[index + 1] = { kind: 'descriptor', fd }));
    const request = {
      launch: { ...this.launch, channels, newSession: true },
      pidfile: makesPidfile ? this.launches.pidfile : undefined,
      notify,
      notifyFolder: `${workspace.root.run}/notify`,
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

export async function startUnit(run: ActionRun, unit: Unit): Promise<undefined> {
  const { engine, service } = run;
  const began = engine.workspace.clock.wall();
  await announced(run, 'Starting', async () => {
    const launches = await UnitLaunches.prepare(run, unit);
    if (unit.startCheck !== 'done') launches.makePidfileFolder();
    const start = new UnitStart(run, unit, launches);
    try {
      if (unit.supervise) await start.supervise();
      else if (runsAsDaemon(unit)) await start.launchDaemon();
      else await start.runProgram();
    } catch (error) {
      const message = messageOf(error);
      const logTail = await logTailOf(engine.workspace, engine.supervisor, service.name, began);
      if (run.abortReason) for (const line of logTail) run.terminal.error(line);
      throw new UserError(
        [message.startsWith(`${service.name}: `) ? message : `${service.name}: ${message}`, ...logTail].join('\n'),
      );
    }
    const names = service.declared.reexport ? passOnExports(engine.store, engine.tree, service) : [];
    const exported = Object.entries(launches.env).filter(([name]) => names.includes(name));
    if (exported.length > 0) addExports(engine.store, service.name, Object.fromEntries(exported));
  });
}
