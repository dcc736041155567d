/** What start-stop-daemon does the same way in both dialects, once the call is understood. */
import { closeSync, constants } from 'node:fs';
import { parseDuration, parseInteger, signalName } from '../../formats/scalars';
import { parseIoPriority, parseScheduler } from '../../formats/scheduling';
import { UserError } from '../../model/errors';
import { NO_CHANNELS, type Launch, type ProcessId, type StopSchedule } from '../../model/launch';
import type { Daemon } from '../../model/state';
import { describeExit, launchDaemon, type DaemonLaunch, type LaunchedDaemon } from '../../process/launching';
import { removePidfile } from '../../process/pidfile';
import { parseNotify } from '../../process/readiness';
import { stopProcesses } from '../../process/stopping';
import { ownsState } from '../../store/ownership';
import { every, sleep } from '../../system/clock';
import { STDOUT, sharedPath } from '../../system/descriptors';
import { isAlive } from '../../system/processes';
import { openPlace, withPlace } from '../../system/safe-path';
import type { HelperCall, HelperHost } from '../relay/helper-call';
import type { Dialect, SsdOptions } from './dialects';
import { pidfileOf } from './launch-options';

const NOTIFY_TIMEOUT_MS = 60_000;

export abstract class DaemonCall {
  /** The service whose script is calling, if this user keeps its state. */
  protected readonly service?: string;
  protected readonly pidfile?: string;

  constructor(
    protected readonly call: HelperCall,
    protected readonly host: HelperHost,
    protected readonly options: SsdOptions,
    private readonly dialect: Dialect,
  ) {
    if (call.env.UNITRC_IN_SCRIPT && call.env.RC_SVCNAME && ownsState(host.workspace.root))
      this.service = call.service();
    // Whatever dpkg's manual says, its pidfile is outside the chroot, and scripts are written to that.
    this.pidfile = pidfileOf(call, options.get('pidfile'), dialect === 'openrc' ? options.get('chroot') : undefined);
  }

  abstract run(): Promise<number>;

  /** The service's daemons as the store has them. */
  protected recorded(): Daemon[] {
    return this.service === undefined ? [] : this.host.records().store.get(this.service).daemons;
  }

  protected async noteLaunched(daemon: Daemon, process = daemon.process): Promise<void> {
    if (this.service !== undefined) await this.host.records().daemons.launched(this.service, daemon, process);
  }

  protected forget(daemon: Daemon): void {
    if (this.service !== undefined) this.host.records().daemons.forget(this.service, daemon);
  }

  /** --pid and --ppid */
  protected narrowing(): (candidate: { pid: number; parent: number }) => boolean {
    const [pid, parent] = (['pid', 'ppid'] as const).map((name) =>
      this.options.parsed(name, (text) => parseInteger(text, 1, 2 ** 31 - 1)),
    );
    return (candidate) => (pid ?? candidate.pid) === candidate.pid && (parent ?? candidate.parent) === candidate.parent;
  }

  /** Adds the options that are no part of supervise-daemon's. */
  protected launchRequest(given: Launch): DaemonLaunch {
    const { options } = this;
    const makesPidfile = options.has('make-pidfile');
    if (makesPidfile && this.pidfile === undefined) throw new UserError('--make-pidfile needs --pidfile');
    const detaches = options.has('background') && !options.has('no-close');
    const launch: Launch = {
      ...given,
      scheduler:
        options.parsed('procsched', (text) => parseScheduler(...(text.split(':', 2) as [string, string?]))) ??
        given.scheduler,
      ioPriority: options.parsed('iosched', parseIoPriority) ?? given.ioPriority,
      channels: { ...(detaches ? NO_CHANNELS : {}), ...given.channels },
      keepDescriptors: given.keepDescriptors || options.has('no-close'),
    };
    const awaits = options.has('notify-await');
    const { root } = this.host.workspace;
    return {
      launch,
      pidfile: makesPidfile ? this.pidfile : undefined,
      notify: options.parsed('notify', parseNotify) ?? (awaits ? { kind: 'socket' } : undefined),
      notifyFolder: this.service === undefined ? undefined : `${root.run}/notify`,
      notifyTimeoutMs: options.parsed('notify-timeout', parseDuration) ?? (awaits ? NOTIFY_TIMEOUT_MS : undefined),
    };
  }

  /** Returns when it is in the background and ready, or, in the foreground, when it has forked and exited. */
  protected async launch(request: DaemonLaunch, daemon: Daemon): Promise<void> {
    if (this.service !== undefined) await this.host.records().daemons.launching(this.service, daemon);
    let launched: ProcessId | undefined;
    try {
      const child = await this.spawnWithOutput(request);
      launched = child.id;
      if (this.options.has('background')) {
        await this.noteLaunched(daemon, child.id);
        await child.ready();
      } else {
        await this.noteLaunched(daemon);
        const failed = child
          .exited()
          .then((exit) => (exit.status === 0 ? new Promise<string>(() => {}) : `it ${describeExit(exit)}`));
        await child.ready(Promise.race([failed, this.call.abandoned.then(() => 'it was given up')]));
        const exit = await child.exited();
        if (exit.status !== 0)
          throw new UserError(`failed to start \`${request.launch.program}': it ${describeExit(exit)}`);
      }
    } catch (error) {
      // One that never said that it was ready may still run; the record lets the failed start end it.
      const mayRun = request.notify && launched && (!this.options.has('background') || isAlive(launched));
      if (!mayRun) this.forget(daemon);
      throw error;
    }
  }

  /** --wait, and what stands in for it. */
  protected async checkAfterWait(isRunning: () => boolean, program: string, fallback?: string): Promise<void> {
    const text = this.options.get('wait') ?? fallback;
    const milliseconds = text ? parseDuration(text, 'ms') : 0;
    if (milliseconds === 0) return;
    await sleep(this.host.workspace.clock, milliseconds);
    if (isRunning()) return;
    if (this.options.has('make-pidfile')) removePidfile(this.pidfile as string);
    throw new UserError(`${program} died within ${milliseconds} ms of its start`);
  }

  /** Returns the pids of those that are left. */
  protected async stop(processes: ProcessId[], schedule: StopSchedule): Promise<number[]> {
    const { call, options } = this;
    const { clock } = this.host.workspace;
    let dots = 0;
    const stopDots = options.has('progress') ? every(clock, 1000, () => (dots++, call.print(STDOUT, '.'))) : undefined;
    try {
      return await stopProcesses(clock, processes, schedule, {
        group: options.has('stop-group'),
        abandoned: call.abandoned,
        signalled: (pid, signal) =>
          this.dialect === 'openrc' &&
          (call.env.EINFO_VERBOSE || options.has('verbose')) &&
          call.terminal.detail(`Sending ${signalName(signal)} to PID ${pid}`),
      });
    } finally {
      stopDots?.();
      if (dots > 0 && !call.env.UNITRC_OPEN_LINE) call.print(STDOUT, '\n');
    }
  }

  /** --output is opened here, with our privileges, as dpkg does; so it is opened with care. */
  private async spawnWithOutput(request: DaemonLaunch): Promise<LaunchedDaemon> {
    const path = this.options.get('output');
    const spawn = (launch: Launch) => this.call.spawn(launch);
    if (path === undefined) return launchDaemon(this.host.workspace.clock, request, spawn);
    const flags = constants.O_RDWR | constants.O_APPEND | constants.O_CREAT;
    const fd = withPlace(this.call.path(path), (place) => openPlace(place, path, flags, 0o664 & ~this.call.umask));
    try {
      const output = { kind: 'ours', path: sharedPath(fd) } as const;
      const launch = { ...request.launch, channels: { ...request.launch.channels, 1: output, 2: output } };
      return await launchDaemon(this.host.workspace.clock, { ...request, launch }, spawn);
    } finally {
      closeSync(fd);
    }
  }
}
