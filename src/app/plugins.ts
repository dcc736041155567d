import { listPlugins } from '../catalog/plugin-files';
import type { Workspace } from '../catalog/workspace';
import { signalName } from '../formats/scalars';
import { messageOf } from '../model/errors';
import { incidentHookOf, type Hook, type HookEvent } from '../model/hooks';
import type { Environment } from '../model/launch';
import type { ServiceEvent } from '../model/state';
import { PluginFailures } from '../store/plugin-failures';
import { SHELL_VARIABLE } from '../store/records/exports';
import { TIMED_OUT, within } from '../system/clock';
import type { PluginProcess } from './plugin-process';

const TIMEOUT_MS = 10_000;
/** The part of a shutdown's time that may go to waiting for plugins which never answer. */
const SHARE_OF_SHUTDOWN = 1 / 4;
/** Even SIGKILL does not end a process that waits for a dead disk. */
const EXIT_MS = 1000;
/** Linux refuses to run a program with a longer variable. */
const LONGEST_VARIABLE = 128 * 1024 - 2;

function canBePassed([name, value]: [string, string]): boolean {
  return SHELL_VARIABLE.test(name) && !value.includes('\0') && Buffer.byteLength(name + value) <= LONGEST_VARIABLE;
}

/** Modules that are told what happens. One that fails is named, and stops nothing. */
export class Plugins {
  env: Environment = {};
  private readonly paths: Set<string>;
  private readonly processes = new Map<string, PluginProcess>();
  private readonly timeoutMs: number;
  private readonly failures: PluginFailures;
  private variables?: Environment;
  /** The call that is under way, or else the last. */
  private latest = { hook: '', name: '' };
  private turn = Promise.resolve();

  constructor(
    private readonly workspace: Workspace,
    private readonly warn: (message: string) => void,
  ) {
    this.paths = new Set(listPlugins(workspace.root));
    this.failures = new PluginFailures(workspace.root);
    const shutdownMs = Number(process.env.UNITRC_TIME_LEFT_MS ?? Infinity);
    this.timeoutMs = Math.min(TIMEOUT_MS, Math.ceil((shutdownMs * SHARE_OF_SHUTDOWN) / this.paths.size));
  }

  get isEmpty(): boolean {
    return this.paths.size === 0;
  }

  tell(hook: Hook, name: string, succeeded?: boolean): Promise<void> {
    return this.callAll({ hook, name, succeeded });
  }

  /** Does nothing for an event that a command has caused. */
  async tellOfIncident({ kind, service, time, cause, exit, pid }: ServiceEvent): Promise<void> {
    const hook = incidentHookOf(kind);
    const signal = exit?.signal === undefined ? undefined : signalName(exit.signal);
    if (hook)
      await this.callAll({ hook, name: service, time: new Date(time), cause, status: exit?.status, signal, pid });
  }

  async close(): Promise<void> {
    if (this.processes.size === 0) return;
    await within(
      this.workspace.clock,
      EXIT_MS,
      Promise.all([...this.processes.values()].map((plugin) => plugin.end())),
    );
  }

  /** One event at a time, so that services which start side by side each see what was set for them. */
  private callAll(event: Omit<HookEvent, 'env'>): Promise<void> {
    if (this.isEmpty) return this.turn;
    return (this.turn = this.turn.then(async () => {
      this.latest = { hook: event.hook, name: event.name };
      this.variables ??= await this.loadVariables();
      for (const path of this.paths)
        await this.call(path, { ...event, env: this.env }).catch((error: unknown) =>
          this.dismiss(path, messageOf(error)),
        );
    }));
  }

  private async loadVariables(): Promise<Environment> {
    const { pluginEnvironment } = await import('./plugin-environment');
    return pluginEnvironment(this.workspace, this.timeoutMs).catch((error: unknown) => {
      this.warn(`the plugins do not get what rc.conf exports: ${messageOf(error)}`);
      return process.env as Environment;
    });
  }

  private async call(path: string, event: HookEvent): Promise<void> {
    const { PluginProcess } = await import('./plugin-process');
    const plugin =
      this.processes.get(path) ?? new PluginProcess(path, this.variables ?? {}, (reason) => this.dismiss(path, reason));
    this.processes.set(path, plugin);
    const doing = `${event.hook} ${event.name}`;
    const answer = await within(this.workspace.clock, this.timeoutMs, plugin.call(event));
    if (answer === TIMED_OUT) return this.dismiss(path, `no answer to ${doing} in ${this.timeoutMs / 1000} s`);
    if (plugin.isGone) return this.dismiss(path, answer.failure ?? 'it ended');
    const unfit = Object.entries(answer.env ?? {}).find((variable) => !canBePassed(variable));
    const failure = unfit ? `no script can be given the variable \`${unfit[0]}'` : answer.failure;
    if (failure !== undefined) return this.fail(path, failure, ` (${doing})`);
    this.env = answer.env ?? {};
    this.failures.succeeded(path, event.hook);
  }

  private dismiss(path: string, reason: string): void {
    this.processes.get(path)?.abandon();
    if (this.paths.delete(path)) this.fail(path, reason, ', and this command goes on without it');
  }

  private fail(path: string, message: string, circumstances: string): void {
    this.warn(`plugin ${path} failed${circumstances}: ${message}`);
    this.failures.note({ path, ...this.latest, time: this.workspace.clock.wall(), message });
  }
}
