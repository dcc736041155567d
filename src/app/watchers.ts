/** Tells the supervisor what to watch after this command has exited: services' files, and daemons for the plugins. */
import { allowedByConfig } from '../catalog/script-host';
import { isGoingDown } from '../deptree/runlevel-change';
import { messageOf } from '../model/errors';
import type { Environment } from '../model/launch';
import { logPathsOf } from '../model/unit';
import type { Service } from '../model/service';
import type { ActionHooks, RunnerContext } from '../runners/context';
import { pathIn } from '../runners/unit/context';
import { WatchFiles } from '../store/watch-files';
import { withoutRequest } from '../system/environment';
import { bestEffort, readOptional } from '../system/files';
import type { Plugins } from './plugins';

/** It stands between the runners and the plugins, and so hears of every start. */
export class Watchers implements ActionHooks {
  private readonly files: WatchFiles;
  private hasSavedEnvironment = false;
  private allLogs?: string[];

  constructor(
    private readonly context: Pick<RunnerContext, 'workspace' | 'terminal' | 'records' | 'supervisor' | 'runlevel'>,
    private readonly plugins: Plugins,
    private readonly services: Map<string, Service>,
  ) {
    this.files = new WatchFiles(context.workspace.root);
  }

  get env(): Environment {
    return this.plugins.env;
  }

  async tell(hook: Parameters<ActionHooks['tell']>[0], name: string, succeeded?: boolean): Promise<void> {
    const { records, terminal } = this.context;
    const service = this.services.get(name);
    try {
      if (hook === 'service-start-before') await this.beforeStart(service);
      // A failed service stays watched and a stopped one does not, so the failure is recorded.
      if (hook === 'service-start-after' && !succeeded && service?.unit?.watch) {
        const { failure, lock } = records.store.get(name);
        if (!failure && !lock?.rolls) records.services.setFailure(name, 'its start failed');
      }
    } catch (error) {
      terminal.warn(`${name} is not watched: ${messageOf(error)}`);
    }
    await this.plugins.tell(hook, name, succeeded);
    if (hook.endsWith('-before') && service) bestEffort(() => this.saveIfDiskMayGo(service));
  }

  /** The end of a shutdown is too late to save its history. A sync before every stop would slow it down. */
  private saveIfDiskMayGo({ path }: Service): void {
    const { records, runlevel } = this.context;
    if (isGoingDown(runlevel()) && /mount|halt|poweroff|reboot|kexec/.test(readOptional(path) ?? ''))
      records.store.save();
  }

  /** Starts the supervisor if there is something to watch, and lets it exit if there is no more. */
  beforeClose(): void {
    const { supervisor, records } = this.context;
    const watchesFiles = this.files.keys().length > 0;
    if (!watchesFiles && this.plugins.isEmpty) return;
    const hasDaemons = records.store.all().some(({ daemons }) => daemons.length > 0);
    if ((watchesFiles || hasDaemons) && records.store.runlevel !== 'shutdown') supervisor.reviveIfGone();
    supervisor.flushAtClose();
  }

  private async beforeStart(service: Service | undefined): Promise<void> {
    const { workspace, supervisor, records } = this.context;
    const { root, config, caller } = workspace;
    if (!this.plugins.isEmpty && !this.hasSavedEnvironment) {
      this.hasSavedEnvironment = true;
      // A caller who lacks a plugin's setting must not take it away from the services that run.
      const isUp = records.store.all().some(({ state }) => state === 'started');
      const env = { ...(isUp && this.files.loadPluginEnvironment()), ...caller };
      this.files.savePluginEnvironment(withoutRequest(root.kind === 'system' ? allowedByConfig(config, env) : env));
    }
    if (!service?.unit?.watch) return;
    const { watch: patterns, pidfile } = service.unit;
    const own = [...logPathsOf(service.unit), pidfile].flatMap((path) =>
      path === undefined ? [] : pathIn(service, path),
    );
    // Every line that a neighbour prints would restart it, and two that watch one folder would restart each other.
    this.allLogs ??= [...this.services.values()].flatMap((each) =>
      each.unit ? logPathsOf(each.unit).map((path) => pathIn(each, path)) : [],
    );
    const named = patterns.map((pattern) => pathIn(service, pattern));
    const ignored = [...new Set([...own, ...this.allLogs.filter((path) => !named.includes(path))])];
    const { name, copyOf } = service;
    this.files.save(name, { folder: pathIn(service, '.'), patterns, copyOf, ignored, env: withoutRequest(caller) });
    await supervisor.ask('watch', name);
  }
}
