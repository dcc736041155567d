/** What start-stop-daemon does the same way in both dialects, once the call is understood. */
import { constants } from 'node:fs';
import { parseDuration, parseInteger, signalName } from '../../formats/scalars';
import { parseIoPriority, parseScheduler } from '../../formats/scheduling';
import { cgroupSettingsOf } from '../../model/cgroup-settings';
import { UserError } from '../../model/errors';
import { NO_CHANNELS, amended, type Launch, type ProcessId, type StopSchedule } from '../../model/launch';
import {
  launchOf,
  type Daemon,
  type DaemonDescription,
  type ForegroundDaemon,
  type ForkingDaemon,
} from '../../model/state';
import { describeExit, launchDaemon, type DaemonLaunch, type LaunchedDaemon } from '../../process/launching';
import { settled } from '../../process/membership';
import { removePidfile } from '../../process/pidfile';
import { ProcessSet } from '../../process/process-set';
import { parseNotify } from '../../process/notify';
import { cgroupsOf, planLimits } from '../../process/service-cgroups';
import { SharedSandbox } from '../../process/shared-sandbox';
import { endLoggers, endProcesses, type StopOptions } from '../../process/stopping';
import { isWrapper, wrappedBy } from '../../process/wrappers';
import { ownsState } from '../../store/ownership';
import { cgroupServiceOf } from '../../system/cgroups';
import { every, sleep } from '../../system/clock';
import { STDERR, STDOUT, close, makeSharedPipe, sharedPath } from '../../system/descriptors';
import { limitsOf } from '../../system/limits';
import { withMark } from '../../system/marks';
import { native } from '../../system/native';
import { Placement } from '../../system/placement';
import { groupExists } from '../../system/process-handle';
import {
  ancestorsOf,
  childrenOf,
  idOf,
  inspect,
  isAlive,
  membersOfGroup,
  ticksSinceBoot,
  type ProcessStatus,
} from '../../system/processes';
import { openPlace, withPlace } from '../../system/safe-path';
import type { HelperCall, HelperHost } from '../relay/helper-call';
import type { Dialect, SsdOptions } from './dialects';
import { pidfileOf } from './launch-options';
import { startLogger } from './loggers';
import { confine } from './script-sandbox';

const NOTIFY_TIMEOUT_MS = 60_000;

/** A search for the processes and the rest of their groups, but for our own. A daemon that has forked twice leads none. */
function groupsOf(processes: ProcessId[]): () => ProcessId[] {
  const groups = processes.map(({ pid }) => native.groupOf(pid)).filter((id) => id > 1 && id !== native.groupOf(0));
  return () => [...processes.filter(isAlive), ...groups.filter(groupExists).flatMap(membersOfGroup)];
}

/** A group in a shared session, such as a job at a terminal, may hold strangers. */
const wrapsSession = ({ pid }: ProcessId): boolean => isWrapper(pid) && inspect(pid)?.session === pid;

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

  protected recordedWith(pidfile: string | undefined): Daemon | undefined {
    return pidfile === undefined ? undefined : this.recorded().find((other) => other.pidfile === pidfile);
  }

  /** The record of a launch that begins now. */
  protected planned(described: DaemonDescription, { sandbox }: Launch): ForegroundDaemon | ForkingDaemon {
    const kind = this.options.has('background') ? 'foreground' : 'forking';
    const { selector } = this.host.workspace.root;
    const keepsPidfile = sandbox?.ownPidfile && { keepsPidfile: true as const };
    return amended(described, { kind, launchedAt: ticksSinceBoot(), selector, ...keepsPidfile } as const);
  }

  protected async noteLaunched(daemon: ForegroundDaemon | ForkingDaemon): Promise<void> {
    if (this.service !== undefined) await this.host.records().daemons.launched(this.service, daemon, daemon.process);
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
    return {
      launch,
      pidfile: makesPidfile ? this.pidfile : undefined,
      notify: options.parsed('notify', parseNotify) ?? (awaits ? { kind: 'socket' } : undefined),
      notifyServer: this.service === undefined ? undefined : this.host.supervisor.notifyServer(this.service),
      notifyTimeoutMs: options.parsed('notify-timeout', parseDuration) ?? (awaits ? NOTIFY_TIMEOUT_MS : undefined),
    };
  }

  /** Returns when it is in the background and ready, or, in the foreground, when it has forked and exited. */
  protected async launch(asked: DaemonLaunch, described: DaemonDescription): Promise<Daemon> {
    const request = { ...asked, launch: await this.confined(asked) };
    const daemon = this.planned(described, request.launch);
    const isBackground = daemon.kind === 'foreground';
    if (this.service !== undefined) await this.host.records().daemons.launching(this.service, daemon);
    let launched: ProcessId | undefined;
    try {
      const child = await this.spawn(request, daemon);
      launched = child.id;
      if (isBackground) daemon.process = child.id;
      await this.noteLaunched(daemon);
      await (isBackground ? child.ready() : this.awaitFork(child, request.launch.program, daemon));
      return daemon;
    } catch (error) {
      // While any of its processes may still run, the record is kept so that the failed start can end them.
      const isUnready = request.notify && launched && (!isBackground || isAlive(launched));
      if (!isUnready && (isBackground || !daemon.left?.length)) await this.dismiss(daemon);
      throw error;
    }
  }

  protected confined({ launch, pidfile }: DaemonLaunch): Promise<Launch> {
    return confine(this.call, this.host, { launch, pidfile: this.pidfile, writesPidfile: pidfile === undefined });
  }

  protected marked(launch: Launch): Launch {
    const { service, call, host } = this;
    if (service === undefined || cgroupServiceOf(call.pid) === service) return launch;
    return withMark(launch, service, host.workspace.root.selector, limitsOf(call.pid));
  }

  /** With the /tmp and the network that the service's confined launches share. */
  protected joined(launch: Launch): Launch {
    return this.service === undefined ? launch : new SharedSandbox(this.host.workspace.root, this.service).join(launch);
  }

  /** For a daemon that has ended. */
  protected async dismiss(daemon: Daemon): Promise<void> {
    const { loggers, keepsPidfile } = launchOf(daemon);
    if (keepsPidfile && daemon.pidfile !== undefined) removePidfile(daemon.pidfile);
    if (loggers) await endLoggers(this.host.workspace.clock, loggers);
    if (this.service !== undefined) this.host.records().daemons.forget(this.service, daemon);
  }

  /** The script that is calling, and all between it and us. They may have the daemon's name, or run its file. */
  protected callers(): Set<number> {
    const line = [this.call.pid, ...ancestorsOf(this.call.pid).map(({ pid }) => pid)];
    return new Set(line.slice(0, Math.max(1, line.indexOf(Number(this.call.env.RC_OPENRC_PID)))));
  }

  /** Carries out --wait, or the setting that gives its default. */
  protected async checkAfterWait(isRunning: () => boolean, program: string, fallback?: string): Promise<void> {
    const text = this.options.get('wait') ?? fallback;
    const milliseconds = text ? parseDuration(text, 'ms') : 0;
    if (milliseconds === 0) return;
    await sleep(this.host.workspace.clock, milliseconds);
    if (isRunning()) return;
    if (this.options.has('make-pidfile')) removePidfile(this.pidfile as string);
    throw new UserError(`${program} died within ${milliseconds} ms of its start`);
  }

  /**
   * Returns those that are left. With `ends`, what a wrapper among them runs is stopped too. `search` finds what they
   * have forked meanwhile, which is first waited for, and then gets the schedule's later signals.
   */
  protected async stop(
    processes: ProcessId[],
    schedule: StopSchedule,
    { ends = false, search }: { ends?: boolean; search?: () => ProcessId[] },
  ): Promise<ProcessId[]> {
    const { call, options, service } = this;
    const isForGroups = options.has('stop-group');
    const set = isForGroups
      ? ProcessSet.ofSearch(groupsOf([...processes, ...(ends ? processes.flatMap(wrappedBy) : [])]))
      : ProcessSet.ofProcesses(processes, { groups: ends && processes.some(wrapsSession) }).includeWrapped();
    const { clock } = this.host.workspace;
    let dots = 0;
    const printDot = (): void => {
      dots++;
      call.print(STDOUT, '.');
    };
    const stopDots = options.has('progress') ? every(clock, 1000, printDot) : undefined;
    const reporting: StopOptions = {
      killed: service === undefined ? undefined : this.host.records().daemons.killsOf(service, 'from its script'),
      abandoned: call.abandoned,
      signalled: (pid, signal) =>
        this.dialect === 'openrc' &&
        (call.env.EINFO_VERBOSE || options.has('verbose')) &&
        call.terminal.detail(`Sending ${signalName(signal)} to PID ${pid}`),
    };
    try {
      const left = await endProcesses(clock, set, schedule, { ...reporting, first: isForGroups ? [] : processes });
      const firstWait = schedule.findIndex((item) => !('signal' in item));
      if (left.length > 0 || !search || firstWait < 0) return left;
      return await endProcesses(clock, ProcessSet.ofSearch(search), schedule.slice(firstWait), reporting);
    } finally {
      stopDots?.();
      if (dots > 0 && !call.env.UNITRC_OPEN_LINE) call.print(STDOUT, '\n');
    }
  }

  /** Notes in `daemon` what the program has left running. */
  private async awaitFork(child: LaunchedDaemon, program: string, daemon: ForkingDaemon): Promise<void> {
    const failed = child
      .exited()
      .then((exit) => (exit.status === 0 ? new Promise<string>(() => {}) : `it ${describeExit(exit)}`));
    await child.ready(this.call.abandoned, failed);
    const exit = await child.exited();
    if (this.service !== undefined) {
      daemon.left = await this.adopted(daemon);
      await this.noteLaunched(daemon);
    }
    if (exit.status !== 0) throw new UserError(`failed to start \`${program}': it ${describeExit(exit)}`);
  }

  /** The helper is a subreaper, so what the program has left are its children. */
  private async adopted({ loggers = [] }: ForkingDaemon): Promise<ProcessId[]> {
    const isLeft = ({ pid, session }: ProcessStatus): boolean =>
      pid !== process.pid && !loggers.some((logger) => logger.pid === session);
    return (await settled(this.host.workspace.clock, () => childrenOf(this.call.pid).filter(isLeft))).map(idOf);
  }

  /** A daemon that one of the script's own commands launches gets the service's limits too. */
  private async cgroupsToJoin(): Promise<Launch['cgroups']> {
    const { host, service: name } = this;
    if (!host.isStandalone || name === undefined || host.workspace.root.kind !== 'system') return undefined;
    // It may be in a group below the service's, by which `ip vrf exec` has bound it.
    if (cgroupServiceOf(this.call.pid) === name) return undefined;
    const cgroups = cgroupsOf(host.workspace);
    const { limits } = planLimits(cgroups, name, cgroupSettingsOf({ settings: await host.settingsOf(name) }));
    return new Placement(cgroups.ofService(name), limits).limited();
  }

  /** Notes the loggers in `daemon`. --output is opened here, with our privileges, as dpkg does; so it is opened with care. */
  private async spawn(request: DaemonLaunch, daemon: ForegroundDaemon | ForkingDaemon): Promise<LaunchedDaemon> {
    const { call, host, service } = this;
    const { launch } = request;
    const channels = { ...launch.channels };
    const held: number[] = [];
    try {
      for (const [fd, channel] of Object.entries(channels)) {
        if (channel.kind !== 'logger') continue;
        const ends = makeSharedPipe();
        held.push(...ends);
        const pipe = sharedPath(ends[0]);
        const logger = await startLogger(call, host.supervisor, { service, launch, command: channel.command, pipe });
        daemon.loggers = [...(daemon.loggers ?? []), logger];
        channels[Number(fd)] = { kind: 'ours', path: pipe, access: 'write' };
      }
      const path = this.options.get('output');
      if (path !== undefined) {
        const flags = constants.O_RDWR | constants.O_APPEND | constants.O_CREAT;
        const output = withPlace(call.path(path), (place) => openPlace(place, path, flags, 0o664 & ~call.umask));
        held.push(output);
        for (const fd of [STDOUT, STDERR]) channels[fd] = { kind: 'ours', path: sharedPath(output) };
      }
      const placed = this.marked({ ...launch, channels, cgroups: await this.cgroupsToJoin() });
      const adopts = service !== undefined && daemon.kind === 'forking';
      return await launchDaemon(host.workspace.clock, { ...request, launch: placed }, (each) =>
        call.spawn(this.joined(each), adopts),
      );
    } finally {
      held.forEach(close);
    }
  }
}
