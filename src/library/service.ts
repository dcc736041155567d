import { readContext } from '../catalog/catalog';
import { readServices } from '../catalog/read-services';
import { sourceOf } from '../catalog/script-host';
import { isValidName, type ServiceFile } from '../catalog/service-files';
import { scanWithShell, type ScanContext } from '../catalog/shell-scan';
import { Workspace } from '../catalog/workspace';
import { startScheduledBehind } from '../control/follow-up';
import { mayHotplug } from '../model/patterns';
import type { Service as ReadService } from '../model/service';
import { STATES, isSupervised, type Daemon as Tracked } from '../model/state';
import { StatusReader } from '../query/status-reader';
import { MirrorReader } from '../store/mirror/reader';
import { recordsOf, type Records } from '../store/records/records';
import type { Runlevels } from '../store/runlevels';
import { systemClock } from '../system/clock';
import { callersEnvironment, withoutRequest } from '../system/environment';
import type { Root } from '../roots/root';
import { guarded, rethrow, runCommand, withStore } from './access';
import { describedActivation, startedActivation } from './activation';
import type { ChangeOptions, Daemon, Description, Service, State, Status } from './api';
import { RcError } from './error';

/** Loaded after a script, it reports each extra command through shell/scan.sh. */
const LIST_COMMANDS = `for _rc_name in \${extra_commands-} \${opts-} \${extra_started_commands-} \${extra_stopped_commands-}; do
  case $_rc_name in *[!A-Za-z0-9_]*) _rc_text= ;; *) eval "_rc_text=\\\${description_$_rc_name-}" ;; esac
  _rc_record "command $_rc_name" "$_rc_text"
done`;

async function extraCommandsOf(
  workspace: Workspace,
  context: ScanContext,
  service: ReadService,
): Promise<Description['commands']> {
  const { name, path, format, unit } = service;
  if (format !== 'openrc') return (unit?.reloadSignal ?? unit?.reloadCommand) === undefined ? {} : { reload: '' };
  const sources = [...workspace.config.files, ...workspace.files.confFiles(service), path].map((file) =>
    sourceOf(file),
  );
  const job = { name, path, sources: [...sources, { path, text: LIST_COMMANDS }] };
  const records = [...((await scanWithShell(context, [job])).get(job)?.variables ?? [])];
  return Object.fromEntries(
    records.flatMap(([key, text]) => (key.startsWith('command ') ? [[key.slice(8), text]] : [])),
  );
}

/** It becomes a file's name. */
function checkName(what: string, name: string): string {
  if (!isValidName(name) || name === '__proto__') throw new RcError(`\`${name}' cannot be the name of a ${what}`);
  return name;
}

function agrees(tracked: Tracked, daemon: Daemon): boolean {
  const fields = (['exec', 'name', 'pidfile'] as const).filter((field) => daemon[field] !== undefined);
  return !isSupervised(tracked) && fields.every((field) => tracked[field] === daemon[field]);
}

export class ServiceHandle implements Service {
  readonly #root: Root;

  constructor(
    root: Root,
    readonly name: string,
  ) {
    this.#root = root;
    checkName('service', name);
  }

  path(): string | undefined {
    return (
      new MirrorReader(this.#root).record(this.name).path || new Workspace(this.#root).files.named(this.name)[0]?.path
    );
  }

  status(): Status {
    const workspace = new Workspace(this.#root);
    const reader = new StatusReader(workspace);
    // Copies have started only when all of them have.
    const names = workspace.files.withCopies([this.name]);
    const name = names.find((each) => reader.statusOf(each) !== 'started') ?? names[0] ?? this.name;
    const { record, status, main, runlevels } = reader.summaryOf(name);
    return {
      state: status,
      since: record.since ? new Date(record.since) : undefined,
      pid: main?.pid,
      runlevels,
      hotplugged: Boolean(record.hotplugged),
      ...(record.broughtAlong && { broughtAlong: true }),
      masked: workspace.runlevels.masked().has(name),
      waitingFor: record.waitingFor,
      daemons: record.daemons.map(({ exec, name, pidfile }) => ({ exec, name, pidfile })),
      ...startedActivation(record, workspace.clock),
    };
  }

  async describe(): Promise<Description> {
    const workspace = new Workspace(this.#root);
    const context = readContext(workspace, new MirrorReader(this.#root).runlevel);
    const service = (await readServices(context, [this.#file()]))[0] as ReadService;
    const problem = service.problem ?? service.unread?.message;
    if (problem) throw new RcError(problem);
    const commands = await extraCommandsOf(workspace, context, service).catch(rethrow);
    return {
      description: service.description,
      format: service.format,
      commands,
      ...describedActivation(service.activation),
    };
  }

  start(options?: ChangeOptions): Promise<void> {
    return this.#run('start', options);
  }

  stop(options?: ChangeOptions): Promise<void> {
    return this.#run('stop', options);
  }

  restart(options?: ChangeOptions): Promise<void> {
    return this.#run('restart', options);
  }

  enable(runlevel: string): boolean {
    const [runlevels, file] = [this.#runlevelsWith(runlevel), this.#file()];
    if (runlevels.holds(runlevel, this.name)) return false;
    guarded(() => runlevels.add(runlevel, { name: this.name, path: file.path }));
    return true;
  }

  disable(runlevel: string): boolean {
    const runlevels = this.#runlevelsWith(runlevel);
    const [first = this.name] = new Workspace(this.#root).files.withCopies([this.name]);
    if (!runlevels.servicesIn(runlevel).includes(first)) return false;
    guarded(() => runlevels.remove(runlevel, this.name));
    return true;
  }

  mayHotplug(): boolean {
    return mayHotplug(new Workspace(this.#root).config.values.rc_hotplug, this.name);
  }

  mark(state: State): void {
    if (!STATES.includes(state)) throw new RcError(`\`${state}' is not a state: ${STATES.join(', ')}`);
    this.#change(({ store, services }, path) => {
      if (state === 'stopped' && store.get(this.name).daemons.some(isSupervised))
        throw new RcError(`${this.name} is supervised, and would run on: stop it instead`);
      services.mark(this.name, state, `marked by process ${process.pid}`, path);
    });
    if (state === 'started')
      withStore(this.#root, (store) =>
        startScheduledBehind(this.#root, store, this.name, withoutRequest(callersEnvironment())),
      );
  }

  value(key: string): string | undefined {
    return new MirrorReader(this.#root).value(this.name, checkName('value', key));
  }

  setValue(key: string, value?: string): void {
    checkName('value', key);
    this.#change(({ services }, path) =>
      services.setValue(this.name, key, value === undefined ? value : String(value), path),
    );
  }

  schedule(service: string): void {
    this.#file();
    new ServiceHandle(this.#root, service).#change(({ store, services }, path) => {
      const { state, waitingFor } = store.get(service);
      if (state === 'stopped' && !waitingFor.includes(this.name))
        services.schedule(service, [...waitingFor, this.name], path);
    });
  }

  scheduled(): string[] {
    const mirror = new MirrorReader(this.#root);
    return mirror.names().filter((name) => mirror.glance(name).waitingFor.includes(this.name));
  }

  clearSchedule(): void {
    withStore(this.#root, (store) => recordsOf(store, systemClock).services.unscheduleBehind([this.name]));
  }

  addDaemon({ exec, name, pidfile }: Daemon): void {
    if (!(exec || name || pidfile)) throw new RcError('a daemon needs an exec, a name or a pidfile');
    this.#change(({ store, daemons }, path) => {
      if (!store.get(this.name).daemons.some((tracked) => agrees(tracked, { exec, name, pidfile })))
        daemons.add(this.name, { kind: 'foreign', exec, name, pidfile, argv: [] }, path);
    });
  }

  removeDaemon(daemon: Daemon): void {
    this.#change(({ daemons }) => daemons.remove(this.name, (tracked) => agrees(tracked, daemon)));
  }

  #file(): ServiceFile {
    const [file] = new Workspace(this.#root).files.named(this.name);
    if (!file) throw new RcError(`service \`${this.name}' does not exist`);
    return file;
  }

  #runlevelsWith(runlevel: string): Runlevels {
    const runlevels = new Workspace(this.#root).runlevels;
    if (!runlevels.exists(runlevel)) throw new RcError(`runlevel \`${runlevel}' does not exist`);
    return runlevels;
  }

  #run(command: string, { nodeps }: ChangeOptions = {}): Promise<void> {
    return runCommand(this.#root, 'rc-service', nodeps ? ['--nodeps'] : [], [this.name, command]);
  }

  #change(change: (records: Records, path: string) => void): void {
    const path = this.path() ?? this.#file().path;
    withStore(this.#root, (store) => store.transaction(() => change(recordsOf(store, systemClock), path)));
  }
}
