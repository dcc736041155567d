import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseInteger, parseSignal } from '../../formats/scalars';
import { parseStopSchedule } from '../../formats/stop-schedule';
import { UserError, messageOf } from '../../model/errors';
import type { Environment, Launch, StopSchedule } from '../../model/launch';
import type { DaemonDescription } from '../../model/state';
import type { DaemonLaunch } from '../../process/launching';
import { LONGEST_PROCESS_NAME, isOneOfOurs } from '../../process/matching';
import { readPidfile, removePidfile, writePidfile } from '../../process/pidfile';
import { parseEnvironment, withoutInternals } from '../../system/environment';
import { exists, explained, bestEffort, isExecutableFile, statOf } from '../../system/files';
import { native } from '../../system/native';
import { SIGNAL } from '../../system/process-handle';
import { allProcesses, executableOf, inspect, liveProcess, uidsOf, type ProcessStatus } from '../../system/processes';
import { isTrustedOwner } from '../../system/safe-path';
import { requireUid } from '../../system/users';
import { DaemonCall } from './daemon-call';
import { DPKG_EXIT as EXIT, DPKG_STATUS as STATUS, MATCHERS } from './dialects';
import { attributesOf, daemonEnvironment, identityOf, requireProgram } from './launch-options';

/** The processes that match at this moment. */
type Finder = () => ProcessStatus[];

export class DpkgDialect extends DaemonCall {
  private readonly command = this.options.lastOf('start', 'stop', 'status');

  async run(): Promise<number> {
    let failure = EXIT.misuse;
    try {
      const { signal, schedule } = this.checkUsage();
      failure = EXIT.trouble;
      const find = this.finder();
      if (this.command === 'start') return await this.start(find);
      if (this.command === 'stop') return await this.stopAll(find, signal, schedule);
      if (find().length > 0) return STATUS.running;
      if (this.pidfile === undefined || !exists(this.pidfile)) return STATUS.notRunning;
      return readPidfile(this.pidfile)?.pid === undefined ? STATUS.unknown : STATUS.deadWithPidfile;
    } catch (error) {
      throw new UserError(messageOf(error), this.command === 'status' ? STATUS.unknown : failure);
    }
  }

  private checkUsage() {
    const { options, command } = this;
    const refuse = (problem: boolean, message: string): void => {
      if (problem) throw new UserError(message);
    };
    const commands = (['start', 'stop', 'status'] as const).filter((name) => options.has(name));
    refuse(commands.length !== 1, 'give exactly one of --start, --stop and --status');
    refuse(!MATCHERS.some((name) => options.has(name)), `give at least one of --${MATCHERS.join(', --')}`);
    refuse(command === 'start' && !options.has('exec') && !options.has('startas'), '--start needs --exec or --startas');
    for (const name of ['make-pidfile', 'remove-pidfile'] as const)
      refuse(options.has(name) && !options.has('pidfile'), `--${name} needs --pidfile`);
    refuse(options.has('background') && command !== 'start', '--background needs --start');
    for (const name of ['no-close', 'output'] as const)
      refuse(options.has(name) && !options.has('background'), `--${name} needs --background`);
    refuse(options.get('output')?.startsWith('/') === false, '--output needs an absolute path');
    this.narrowing();
    this.launchRequest({ ...attributesOf(this.call, options), program: '', argv: [], env: {} });
    const signal = options.parsed('signal', parseSignal) ?? SIGNAL.TERM;
    return { signal, schedule: options.parsed('retry', (text) => parseStopSchedule(text, signal, 'dpkg')) };
  }

  /** As seen from outside the chroot. A relative one starts where the daemon will. */
  private get executable(): string | undefined {
    const { options } = this;
    const given = options.get('exec');
    const folder = options.has('chroot') ? '/' : this.call.directory;
    return given && (options.get('chroot') ?? '') + resolve(folder, options.get('chdir') ?? '/', given);
  }

  private finder(): Finder {
    const { options, call, executable: exec } = this;
    const narrowing = this.narrowing();
    const name = options.get('name');
    const uid = options.parsed('user', requireUid);
    const wanted = exec === undefined ? undefined : explained(`cannot look at ${exec}`, () => statSync(exec));
    if (name !== undefined && name.length > LONGEST_PROCESS_NAME)
      call.terminal.warn(
        `${call.name}: the kernel keeps only ${LONGEST_PROCESS_NAME} characters of a name; use --exec`,
      );
    const runsWanted = (pid: number): boolean => {
      // By the path, so that a daemon whose file was upgraded under it still matches.
      // The wanted file could be looked at, so one that cannot, as on a stale mount, is another.
      const path = executableOf(pid) ?? '';
      const file = path === exec ? wanted : bestEffort(() => statOf(path));
      return file !== undefined && file.dev === wanted?.dev && file.ino === wanted.ino;
    };
    return () =>
      this.candidates().filter(
        (candidate) =>
          narrowing(candidate) &&
          (name ?? candidate.name) === candidate.name &&
          (uid === undefined || uidsOf(candidate.pid).effective === uid) &&
          (wanted === undefined || runsWanted(candidate.pid)),
      );
  }

  private candidates(): ProcessStatus[] {
    const { options, pidfile } = this;
    if (options.has('pid')) return [liveProcess(Number(options.get('pid')))].filter((status) => status !== undefined);
    if (pidfile === undefined) {
      const callers = this.callers();
      return allProcesses().filter(({ pid }) => !callers.has(pid) && !isOneOfOurs(pid));
    }
    const found = readPidfile(pidfile);
    if (!found) return [];
    if (found.mode & 0o002)
      throw new UserError(`${pidfile} can be written by anyone, so what it says cannot be trusted`);
    const isOnlyClue = MATCHERS.every((name) => name === 'pidfile' || !options.has(name));
    if (isOnlyClue && !(isTrustedOwner(found.uid) && (found.gid === 0 || found.gid === process.getgid?.())))
      throw new UserError(
        `${pidfile} does not belong to root, so it cannot be trusted alone; add --exec, --name or --user`,
      );
    return [found.pid === undefined ? undefined : liveProcess(found.pid)].filter((status) => status !== undefined);
  }

  private get subject(): string {
    const { options } = this;
    if (options.has('pid') && !options.lastOf('exec', 'name')) return `process with pid ${options.get('pid')}`;
    const phrases = [
      options.get('exec') ?? options.get('name'),
      this.pidfile && `process in pidfile '${options.get('pidfile')}'`,
      options.has('ppid') && `process(es) with parent pid ${options.get('ppid')}`,
    ];
    return phrases.find(Boolean) || `process(es) owned by '${options.get('user')}'`;
  }

  private say(line: string): void {
    if (!this.options.has('quiet')) this.call.terminal.print([line]);
  }

  private get nothingDone(): number {
    return this.options.has('oknodo') ? EXIT.done : EXIT.nothingDone;
  }

  private async start(find: Finder): Promise<number> {
    const { options } = this;
    if (find().length > 0) {
      this.say(`${options.get('exec') ?? 'process'} already running.`);
      return this.nothingDone;
    }
    const given = (options.get('startas') ?? options.get('exec')) as string;
    if (options.has('test')) {
      this.say(`Would start ${[given, ...options.operands].join(' ')}.`);
      return EXIT.done;
    }
    if (options.has('verbose')) this.say(`Starting ${given}...`);
    const request = this.launchRequest(this.launchOf(given));
    const { program, argv, chroot = '' } = request.launch;
    const daemon: DaemonDescription = {
      exec: this.executable ?? chroot + program,
      argv,
      name: options.get('name'),
      pidfile: this.pidfile,
    };
    if (!options.has('background') && !options.has('wait') && !options.has('notify'))
      return this.become(request, daemon);
    await this.launch(request, daemon);
    await this.checkAfterWait(() => find().length > 0, program);
    return EXIT.done;
  }

  private async become(request: DaemonLaunch, daemon: DaemonDescription): Promise<number> {
    const { pidfile } = request;
    const launch = await this.confined(request);
    // Only a start goes on to look at what it has left. In a force-reload it may be a launcher, whose end is no crash.
    const isUnwatched = this.host.isStandalone && daemon.pidfile === undefined && this.recorded().length > 0;
    if (!isUnwatched) await this.noteLaunched(this.planned(daemon, launch));
    // The program takes the helper's place, and so its pid.
    if (pidfile !== undefined) writePidfile(pidfile, this.call.pid);
    return this.call.become(this.joined(this.marked(launch)), EXIT.trouble);
  }

  private launchOf(given: string): Launch {
    const { options, call } = this;
    const attributes = attributesOf(call, options);
    const { user, credentials } = identityOf(options, ['chuid']);
    const background = options.has('background');
    const increment = options.parsed('nicelevel', (text) => parseInteger(text, -1000, 1000));
    const directory = attributes.directory ?? '/';
    const isInFolder = !given.includes('/') && isExecutableFile(`${attributes.chroot ?? ''}${directory}/${given}`);
    const home: Environment = user && exists(user.home) ? { HOME: user.home } : {};
    return {
      ...attributes,
      directory,
      nice: increment === undefined ? undefined : (inspect(call.pid)?.nice ?? 0) + increment,
      program: requireProgram(call, isInFolder ? `./${given}` : given, { ...attributes, directory }),
      argv: [given, ...options.operands],
      env: call.env.UNITRC_IN_SCRIPT
        ? daemonEnvironment(this.host.workspace, call, options, home)
        : { ...withoutInternals(call.env), ...home, ...parseEnvironment(options.all('env')) },
      credentials: credentials && !user ? { gid: credentials.gid } : credentials,
      newSession: background,
      keepDescriptors: !background,
    };
  }

  private maySignal({ pid }: ProcessStatus): boolean {
    const result = native.signalPid(pid, 0);
    if (result < 0 && result !== -native.ESRCH)
      this.call.terminal.error(`${this.call.name}: cannot signal process ${pid}: ${native.describeError(-result)}`);
    return result === 0;
  }

  private async stopAll(find: Finder, signal: number, schedule?: StopSchedule): Promise<number> {
    const { options } = this;
    const found = find();
    const matching = options.has('test') ? found : found.filter((each) => this.maySignal(each));
    if (matching.length === 0) {
      if (options.has('remove-pidfile') && !options.has('test') && found.length === 0)
        removePidfile(this.pidfile as string);
      this.say(`No ${this.subject} found running; none killed.`);
      return this.nothingDone;
    }
    if (options.has('test')) {
      for (const { pid } of matching) this.say(`Would send signal ${signal} to ${pid}.`);
      return EXIT.done;
    }
    const search = () => find().filter(({ pid }) => native.signalPid(pid, 0) === 0);
    const left = await this.stop(matching, schedule ?? [{ signal }], { search });
    if (schedule && left.length > 0) {
      this.say(`Program ${this.subject}, ${left.length} process(es), refused to die.`);
      return EXIT.trouble;
    }
    if (options.has('verbose')) this.say(`Stopped ${this.subject} (pid ${matching.map(({ pid }) => pid).join(', ')}).`);
    if (options.has('remove-pidfile')) removePidfile(this.pidfile as string);
    const gone = schedule && this.recordedWith(this.pidfile);
    if (gone) await this.dismiss(gone);
    return EXIT.done;
  }
}
