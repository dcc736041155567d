import { parseSignal, signalName } from '../../formats/scalars';
import { UserError } from '../../model/errors';
import type { ProcessId, StopSchedule } from '../../model/launch';
import { isSupervised, type Daemon, type ForegroundDaemon, type ForkingDaemon } from '../../model/state';
import { membersRunningItsProgram, processOfPidfile } from '../../process/main-process';
import { findProcesses } from '../../process/matching';
import { readPidfile, removePidfile } from '../../process/pidfile';
import { ProcessSet } from '../../process/process-set';
import { OPENRC_PATIENCE_MS, openrcSchedule } from '../../process/stop-definition';
import { ENDING_SIGNALS } from '../../process/stopping';
import { bestEffort, exists } from '../../system/files';
import { SIGNAL } from '../../system/process-handle';
import { liveProcess, uidsOf } from '../../system/processes';
import { findProgram } from '../../system/steps';
import { parseOwner, requireUid } from '../../system/users';
import { DaemonCall } from './daemon-call';
import { openrcLaunch } from './launch-options';
import { asksForNetwork, callInNetwork } from './network';
import { saveStartValues } from './start-values';

export class OpenrcDialect extends DaemonCall {
  /** The default start and stop set it: the call is about the service's `command`. */
  private readonly isMain = this.call.env.UNITRC_MAIN !== undefined;
  private readonly owner = this.options.get(this.options.lastOf('user', 'chuid') ?? 'user');
  /** The program, then its arguments. With no --exec, --startas names the program. */
  private readonly argv = [
    ...this.options.all(this.options.has('exec') ? 'exec' : 'startas').slice(-1),
    ...this.options.operands,
  ];

  run(): Promise<number> {
    const command = this.options.lastOf('start', 'stop');
    if (command === 'stop' || (!command && this.options.has('signal'))) return this.stopOrSignal(command === 'stop');
    return asksForNetwork(this.call) ? callInNetwork(this.call) : this.start();
  }

  protected override async noteLaunched(daemon: ForegroundDaemon | ForkingDaemon): Promise<void> {
    await Promise.all([super.noteLaunched(daemon), this.saveValues()]);
  }

  private saveValues(): Promise<void> {
    const { options } = this;
    return saveStartValues(this.call, this.host, this.service, {
      command: options.all('exec'),
      pidfile: options.all('pidfile'),
      procname: options.all('name'),
      chroot: options.all('chroot'),
    });
  }

  private async start(): Promise<number> {
    const { call, options, host } = this;
    const title = options.get('name') ?? options.get('startas');
    const launch = openrcLaunch(host.workspace, call, options, this.argv, { title });
    const request = this.launchRequest(launch);
    const { program, argv, chroot = '', credentials } = request.launch;
    const daemon: Daemon = {
      kind: 'foreign',
      exec: chroot + program,
      argv,
      name: options.get('name'),
      pidfile: this.pidfile,
      uid: credentials?.uid,
    };

    if (this.find(daemon).length > 0) {
      if (!options.has('oknodo')) throw new UserError(`${program} is already running`);
      await this.saveValues();
      return 0;
    }
    if (options.has('test') || options.has('verbose')) {
      const as = this.owner === undefined ? '' : ` as ${this.owner}`;
      call.terminal.info(
        `${options.has('test') ? 'Would start' : 'Starting'} ${[program, ...argv.slice(1)].join(' ')}${as}`,
      );
      if (options.has('test')) return 0;
    }
    if (this.pidfile !== undefined && request.pidfile === undefined) removePidfile(this.pidfile);
    const launched = await this.launch(request, { ...daemon, main: this.isMain || undefined });
    const wait = call.env.SSD_STARTWAIT || host.workspace.config.values.rc_start_wait;
    await this.checkAfterWait(() => this.find(launched).length > 0, program, wait);
    return 0;
  }

  private async stopOrSignal(stopping: boolean): Promise<number> {
    const { call, options } = this;
    const signal = options.parsed('signal', parseSignal) ?? SIGNAL.TERM;
    const schedule = this.scheduleOf(signal, stopping);
    const asked = this.describe();
    const daemon = this.recordOf(asked) ?? asked;
    const clue = daemon.pidfile ?? daemon.exec ?? daemon.name ?? daemon.uid ?? daemon.process;
    if (clue === undefined && !options.lastOf('pid', 'ppid'))
      throw new UserError('say what to stop, with --exec, --pidfile, --name or --user');
    const waits = schedule.some((item) => 'waitMs' in item && item.waitMs > 0);
    const ends = stopping && (waits || ENDING_SIGNALS.includes(signal));
    let found = this.find(daemon, stopping);
    if (ends && found.length === 0) found = this.remainsOf(daemon);
    const processes = ends || daemon.pidfile === undefined ? found : found.slice(0, 1);

    if (options.has('test')) {
      for (const { pid } of processes) call.terminal.info(`Would send ${signalName(signal)} to PID ${pid}`);
      return Number(processes.length === 0 && !options.has('oknodo'));
    }
    if (processes.length === 0 && !options.has('oknodo'))
      call.terminal[stopping ? 'warn' : 'error'](`${call.name}: ${this.whyNoMatch(daemon)}`);
    const goesByLooks = daemon.kind === 'foreign' && daemon.pidfile === undefined && processes.length > 0;
    const search = ends && goesByLooks ? () => this.find(daemon) : undefined;
    const left = await this.stop(processes, schedule, { ends: ends && waits, search });
    if (waits && left.length > 0) throw new UserError(`${left.length} process(es) refused to stop`);
    if (!ends) return Number(processes.length === 0 && !stopping && !options.has('oknodo'));
    if (daemon.pidfile !== undefined) removePidfile(daemon.pidfile);
    await this.dismiss(daemon);
    return 0;
  }

  /** What would outlive the service: the group of a daemon that died, or one that never wrote its pidfile. */
  private remainsOf(daemon: Daemon): ProcessId[] {
    const { service, host } = this;
    if (service === undefined) return [];
    if (daemon.process) return ProcessSet.of(service, daemon).members();
    // A start of the script's own may have run the daemon directly, so that nothing is recorded.
    const lacksPidfile = this.isMain && daemon.pidfile !== undefined && !exists(daemon.pidfile);
    const isUnaccounted = daemon.kind !== 'foreign' || lacksPidfile;
    return isUnaccounted ? membersRunningItsProgram(service, daemon, host.workspace.root.selector) : [];
  }

  /** Old scripts reload with `--stop --oknodo --signal HUP`, which must not wait for an end. */
  private scheduleOf(signal: number, stopping: boolean): StopSchedule {
    const given = this.options.parsed('retry', (text) => openrcSchedule(text, signal));
    const onlySignals = !stopping || (this.options.has('oknodo') && !ENDING_SIGNALS.includes(signal));
    return given ?? (onlySignals ? [{ signal }] : [{ signal }, { waitMs: OPENRC_PATIENCE_MS }]);
  }

  /** The daemon that a stop's options describe. */
  private describe(): Daemon {
    const { options, call } = this;
    const [given] = this.argv;
    const chroot = options.get('chroot') ?? '';
    const user = this.owner === undefined ? undefined : parseOwner(this.owner).user;
    return {
      kind: 'foreign',
      exec: given === undefined ? undefined : chroot + (findProgram(given, call.env.PATH, chroot) ?? given),
      argv: given === undefined ? [] : [options.get('startas') ?? given, ...this.argv.slice(1)],
      name: options.get('name'),
      pidfile: this.pidfile,
      uid: user === undefined ? undefined : requireUid(user),
    };
  }

  /** The record of the launch knows more than the options, and stays right if the settings have changed since. */
  private recordOf({ pidfile, exec, name, argv }: Daemon): Daemon | undefined {
    const unsupervised = this.recorded().filter((other) => !isSupervised(other));
    const main = this.isMain && this.options.has('stop') && unsupervised.find((other) => other.main);
    if (main) return main;
    if (pidfile !== undefined) return this.recordedWith(pidfile);
    const hasItsArguments = (other: Daemon) => argv.slice(1).every((word, index) => other.argv[index + 1] === word);
    const alike = unsupervised.filter((other) => other.exec === exec && other.name === name && hasItsArguments(other));
    return alike.length === 1 ? alike[0] : undefined;
  }

  /** With `strictly`, a pidfile that cannot be read is an error and not just no match. */
  private find(daemon: Daemon, strictly = false): ProcessId[] {
    const { service = this.call.env.RC_SVCNAME } = this;
    const known = daemon.process ? daemon : (this.recordedWith(daemon.pidfile) ?? daemon);
    let found: ProcessId[];
    if (service !== undefined && known.kind !== 'foreign') found = ProcessSet.of(service, known).mainProcesses();
    else if (daemon.pidfile === undefined) found = this.findByLooks(daemon);
    else found = this.findByPidfile(service, daemon, strictly);
    return this.options.lastOf('pid', 'ppid')
      ? found.filter(({ pid }) => this.narrowing()({ pid, parent: liveProcess(pid)?.parent ?? 0 }))
      : found;
  }

  private findByLooks(daemon: Daemon): ProcessId[] {
    const found = findProcesses({ ...daemon, interpreted: this.options.has('interpreted') });
    const callers = found.length > 0 ? this.callers() : undefined;
    return found.filter(({ pid }) => !callers?.has(pid));
  }

  private findByPidfile(service: string | undefined, daemon: Daemon, strictly: boolean): ProcessId[] {
    if (!exists(daemon.pidfile as string)) return [];
    const named = processOfPidfile(service, daemon, strictly ? readPidfile(daemon.pidfile as string) : undefined);
    return named && (daemon.uid === undefined || uidsOf(named.pid).effective === daemon.uid) ? [named] : [];
  }

  private whyNoMatch({ pidfile }: Daemon): string {
    const pid = pidfile === undefined ? undefined : bestEffort(() => readPidfile(pidfile)?.pid);
    return pid !== undefined && liveProcess(pid)
      ? `${pidfile} names process ${pid}, which is not this daemon; leaving it alone`
      : 'no matching processes found';
  }
}
