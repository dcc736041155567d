import { commandFor } from '../catalog/advice';
import type { Workspace } from '../catalog/workspace';
import { SupervisorClient } from '../control/client';
import { Launcher } from '../control/launcher';
import type { Deptree } from '../deptree/deptree';
import type { TransactionContext } from '../engine/context';
import { Lifecycle } from '../engine/lifecycle';
import { RelayServer } from '../helpers/relay/server';
import { secondManager } from '../install/integrity';
import { UserError } from '../model/errors';
import type { Environment } from '../model/launch';
import { blankService, type Service } from '../model/service';
import { isSupervised, type Action } from '../model/state';
import type { StopDefinition } from '../model/stop';
import { hasOutputKept, runsAsDaemon } from '../model/unit';
import { writerOfPidfile } from '../process/main-process';
import { ProcessSet } from '../process/process-set';
import { leaveGroupOf } from '../process/wrappers';
import { removePidfile } from '../process/pidfile';
import type { Terminal } from '../report/terminal';
import type { RunnerContext } from '../runners/context';
import { ProcessJobRunner } from '../runners/job-runner';
import { Shells } from '../runners/script/shells';
import { unitPidfile } from '../runners/unit/directories';
import { Locks, type ProcessTable } from '../store/records/locks';
import { openStore } from '../store/open-store';
import { PendingStarts } from '../store/records/pending-starts';
import { recordsOf, type Records } from '../store/records/records';
import type { Store } from '../store/records/store';
import { SocketFiles } from '../store/socket-files';
import { bestEffort } from '../system/files';
import { outliveTerminal } from '../system/hang-up';
import { openFilesAllowed } from '../system/limits';
import { SIGNAL } from '../system/process-handle';
import { ancestorsOf, identify, isAlive } from '../system/processes';
import { dropCallersGroups } from '../system/users';
import { LiveCatalog, type CatalogOptions } from './live-catalog';
import { recoverLostState } from './lost-state';
import { Plugins } from './plugins';
import { SocketReservation } from './socket-reservation';
import { Watchers } from './watchers';

interface ManagerOptions extends CatalogOptions {
  /** For every script. */
  env?: Environment;
  /** The command may restart services. A stop that others make from now on stands. */
  restarts?: boolean;
  /** The machine has to boot and go down, whatever has become of the installation. */
  changesRunlevel?: boolean;
}

/** An action holds a few descriptors, and a launch a few more for a moment. */
const DESCRIPTORS_RESERVED = 48;
const DESCRIPTORS_PER_ACTION = 12;

function realProcessTable(): ProcessTable {
  return {
    self: identify(process.pid),
    isAlive,
    isInside: ({ pid, startTime }) =>
      ancestorsOf(process.pid).some((ancestor) => ancestor.pid === pid && ancestor.startTime === startTime),
  };
}

function needsSupervisor({ isSupervised, unit }: Partial<Service> = {}): boolean {
  return Boolean(isSupervised || (unit && runsAsDaemon(unit) && hasOutputKept(unit)));
}

/** Wires the store, the deptree, the engine and the runners together for one command. Only front ends see it whole. */
export class Manager {
  readonly records: Records;
  readonly runnerContext: RunnerContext;
  readonly locks: Locks;
  readonly lifecycle: Lifecycle;
  readonly jobRunner: ProcessJobRunner;
  readonly plugins: Plugins;
  readonly supervisor: SupervisorClient;
  readonly sockets: SocketReservation;
  private readonly watchers: Watchers;
  private readonly relay: RelayServer;
  readonly masked: Set<string>;
  readonly services: Map<string, Service>;
  /** The services that this command has planned to act on. */
  private readonly planned = new Set<string>();
  private entered?: string;

  constructor(
    readonly workspace: Workspace,
    readonly terminal: Terminal,
    readonly store: Store,
    readonly pendingStarts: PendingStarts,
    readonly catalog: LiveCatalog,
    options: ManagerOptions,
  ) {
    const { root, clock, runlevels } = workspace;
    this.masked = runlevels.masked();
    this.services = catalog.services;
    this.records = recordsOf(store, clock);
    this.locks = new Locks(store, clock, realProcessTable());
    this.plugins = new Plugins(workspace, (message) => terminal.warn(message));
    this.supervisor = new SupervisorClient(workspace);
    const { records, supervisor, services } = this;
    this.sockets = new SocketReservation(root, supervisor, store, services);
    const runlevel = (): string => this.runlevel;
    this.watchers = new Watchers({ workspace, terminal, records, supervisor, runlevel }, this.plugins, services);
    this.relay = new RelayServer({
      workspace,
      supervisor,
      records: () => records,
      settingsOf: (name) => this.jobRunner.settingsOf(name, services.get(name)),
      abort: () => this.jobRunner.stopLaunching(),
    });
    // A script that calls us is part of a command that was let through.
    const isChecked = root.kind === 'system' && !options.changesRunlevel && !process.env.RC_SVCNAME;
    this.runnerContext = {
      ...{ workspace, terminal, records, supervisor },
      shells: new Shells(workspace, terminal, this.relay),
      plugins: this.watchers,
      get tree() {
        return catalog.tree;
      },
      spared: new Map(),
      refusal: isChecked ? secondManager() : undefined,
      requestEnv: { ...options.env },
      runlevel,
    };
    this.jobRunner = new ProcessJobRunner(this.runnerContext);
    this.lifecycle = new Lifecycle(records, this.locks, this.jobRunner);
  }

  /** It is replaced when a service that is read again declares something else. */
  get tree(): Deptree {
    return this.catalog.tree;
  }

  get runlevel(): string {
    return (this.entered ??= this.workspace.runlevelOr(this.store.runlevel));
  }

  /** Call it after waiting for another command, which may have changed the runlevel. */
  forgetRunlevel(): void {
    this.entered = undefined;
  }

  enter(runlevel: string): void {
    this.entered = runlevel;
    this.store.setRunlevel(runlevel);
  }

  hotplugged(): string[] {
    return this.store.all().flatMap(({ name, hotplugged }) => (hotplugged ? [name] : []));
  }

  enabledIn(runlevel: string): Set<string> {
    return this.workspace.enabledIn(runlevel, this.hotplugged());
  }

  /** A service whose file is gone can still be stopped: its daemons are known. */
  serviceOf(name: string): Service | undefined {
    const service = this.services.get(name);
    if (service) return service;
    const { state, path } = this.store.get(name);
    if (state === 'stopped') return undefined;
    return { ...blankService(name, path), problem: `${path}: no longer there` };
  }

  transactionContext(runlevel = this.runlevel): TransactionContext {
    const { records, locks, pendingStarts, lifecycle, jobRunner, terminal, catalog, masked, workspace } = this;
    const enabled = workspace.enabledIn(runlevel, []);
    const isHotplugged = (name: string): boolean => Boolean(this.store.get(name).hotplugged);
    const sinceOf = (name: string): number => this.store.get(name).since;
    const room = Math.floor((openFilesAllowed() - DESCRIPTORS_RESERVED) / DESCRIPTORS_PER_ACTION);
    const width = workspace.isParallel ? room : 1;
    return {
      ...{ records, locks, pendingStarts, lifecycle, jobRunner, terminal, masked, width },
      get tree() {
        return catalog.tree;
      },
      reread: (name, action) => this.reread(name, action),
      describeMasked: (name) =>
        `${name} is masked; "${commandFor(workspace.root, 'unitrc', 'unmask', name)}" allows it again`,
      clock: workspace.clock,
      serviceOf: (name) => this.serviceOf(name),
      plannerInput: (stateOf) => ({ ...workspace.plannerInput(enabled, stateOf), isHotplugged, sinceOf }),
      sockets: this.sockets,
      prepare: (services) => {
        for (const name of services) this.planned.add(name);
        const isShared = ['shared', 'json'].includes(process.env.UNITRC_UNDER_INIT ?? '');
        jobRunner.outputs.arrange(services, width > 1, isShared ? workspace.files.longestName() : undefined);
        this.startSupervisorFor(services);
      },
    };
  }

  private async reread(name: string, action: Action): Promise<void> {
    const { catalog, jobRunner, pendingStarts, terminal } = this;
    const due = catalog.dueBefore(name, action, this.planned);
    if (due.length === 0) return;
    const givesUp = (): boolean => jobRunner.interrupted || pendingStarts.isCancelled(name);
    const doneWaiting = jobRunner.waiting(`${due.join(', ')} to be read`);
    await catalog.reread(due, action, givesUp).finally(doneWaiting);
    const { unread, problem } = this.services.get(name) ?? {};
    if (unread && !problem && !givesUp()) terminal.warn(`${unread.message}; going on with what is known of it`);
  }

  /** The supervisor is slow to start, so it is launched as soon as any service is known to need it. */
  startSupervisorFor(services: string[]): void {
    const recordOf = this.store.snapshot();
    const willNeedIt = (name: string): boolean =>
      needsSupervisor(this.services.get(name)) && !this.masked.has(name) && recordOf(name).state === 'stopped';
    if (services.some(willNeedIt)) this.supervisor.reviveIfGone();
  }

  /** Runs `work` as one request of the history. */
  async recorded<T>(description: string, work: () => Promise<T>, runlevel?: string): Promise<T> {
    const request = this.records.history.beginRequest(description, runlevel);
    try {
      return await work();
    } finally {
      this.records.history.endRequest(request);
    }
  }

  /** Forgets a service's run without stopping it. Only a supervised daemon is ended, since it would respawn for ever. */
  async zap(name: string, definition?: StopDefinition): Promise<void> {
    await this.jobRunner.daemons.endSupervision(this.store.get(name), definition ?? 'hurried');
    // A daemon that runs on keeps its private /tmp, until the service next stops.
    const runsOn = this.store.get(name).daemons.some((daemon) => ProcessSet.isRunning(name, daemon));
    if (!runsOn) this.jobRunner.cleanUp.removeSandbox(name);
    this.records.services.zap(name);
    this.jobRunner.cgroups.remove(name);
    const service = this.services.get(name);
    if (service?.unit) removePidfile(unitPidfile(this.workspace.root, service, service.unit));
  }

  async close(): Promise<void> {
    this.watchers.beforeClose();
    await this.plugins.close();
    await this.supervisor.close();
    this.runnerContext.shells.pool.close();
    this.relay.close();
    this.jobRunner.outputs.close();
  }
}

export async function withManager<T>(
  workspace: Workspace,
  terminal: Terminal,
  options: ManagerOptions,
  work: (manager: Manager) => Promise<T>,
): Promise<T> {
  // A restart of the network drops the connection that asked for it.
  outliveTerminal();
  for (const problem of workspace.problems) terminal.warn(problem);
  dropCallersGroups();
  const store = openStore(workspace.root, (message) => terminal.warn(message));
  const pendingStarts = new PendingStarts(store, realProcessTable());
  try {
    if (options.restarts) pendingStarts.announceRestart();
    await recoverLostState(workspace, store, terminal);
    const catalog = await LiveCatalog.load(workspace, store, options);
    const manager = new Manager(workspace, terminal, store, pendingStarts, catalog, options);
    // Ctrl-C and SIGTERM end the scripts that run and leave true states.
    const interrupt = (name: string): void => manager.jobRunner.interrupt(name === 'SIGINT' ? SIGNAL.INT : SIGNAL.TERM);
    process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
    try {
      const records = store.all();
      leaveGroupOf(() => {
        const { files } = manager.supervisor;
        const daemons = records.flatMap((record) => record.daemons.flatMap((daemon) => daemon.process ?? []));
        return [...daemons, ...files.runs().flatMap((run) => writerOfPidfile(files.hookPidfileOf(run)) ?? [])];
      });
      if (
        records.some(({ daemons }) => daemons.some(isSupervised)) ||
        manager.supervisor.files.hasPipes() ||
        Launcher.all(workspace.root).length > 0 ||
        new SocketFiles(workspace.root).holder()
      )
        manager.supervisor.reviveIfGone();
      await Promise.all(records.flatMap(({ name, lock }) => (lock ? [manager.lifecycle.recover(name)] : [])));
      const result = await work(manager);
      const { signal } = manager.jobRunner;
      if (signal) throw new UserError('interrupted', 128 + signal);
      return result;
    } finally {
      await manager.close();
      process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    }
  } finally {
    bestEffort(() => pendingStarts.withdrawRestart());
    store.close();
  }
}
