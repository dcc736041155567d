import { listPlugins } from '../catalog/plugin-files';
import { signalName } from '../formats/scalars';
import { messageOf } from '../model/errors';
import { incidentHookOf, type Hook, type HookEvent } from '../model/hooks';
import type { Environment } from '../model/launch';
import type { ServiceEvent } from '../model/state';
import { SHELL_VARIABLE } from '../store/exports';
import { TIMED_OUT, within, type Clock } from '../system/clock';
import type { Root } from '../system/root';
import type { PluginThread } from './plugin-thread';

const TIMEOUT_MS = 10_000;
/** Linux refuses to run a program with a longer variable. */
const LONGEST_VARIABLE = 128 * 1024 - 2;

function canBePassed([name, value]: [string, string]): boolean {
  return SHELL_VARIABLE.test(name) && !value.includes('\0') && Buffer.byteLength(name + value) <= LONGEST_VARIABLE;
}

/** Modules that are told what happens. One that fails is named, and stops nothing. */
export class Plugins {
  env: Environment = {};
  private readonly paths: Set<string>;
  private readonly threads = new Map<string, PluginThread>();
  private turn = Promise.resolve();

  constructor(
    root: Root,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.paths = new Set(listPlugins(root));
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

  /** One event at a time, so that services which start side by side each see what was set for them. */
  private callAll(event: Omit<HookEvent, 'env'>): Promise<void> {
    if (this.isEmpty) return this.turn;
    return (this.turn = this.turn.then(async () => {
      for (const path of this.paths)
        await this.call(path, { ...event, env: this.env }).catch((error: unknown) =>
          this.dismiss(path, messageOf(error)),
        );
    }));
  }

  private async call(path: string, event: HookEvent): Promise<void> {
    const { PluginThread } = await import('./plugin-thread');
    const thread = this.threads.get(path) ?? new PluginThread(path, (reason) => this.dismiss(path, reason));
    this.threads.set(path, thread);
    const doing = `${event.hook} ${event.name}`;
    const answer = await within(this.clock, TIMEOUT_MS, thread.call(event));
    if (answer === TIMED_OUT) return this.dismiss(path, `no answer to ${doing} in ${TIMEOUT_MS / 1000} s`);
    if (thread.isGone) return this.dismiss(path, answer.failure ?? 'it ended');
    const unfit = Object.entries(answer.env ?? {}).find((variable) => !canBePassed(variable));
    const failure = unfit ? `no script can be given the variable \`${unfit[0]}'` : answer.failure;
    if (failure === undefined) this.env = answer.env ?? {};
    else this.warn(`plugin ${path} failed (${doing}): ${failure}`);
  }

  private dismiss(path: string, reason: string): void {
    this.threads.get(path)?.end();
    if (this.paths.delete(path)) this.warn(`plugin ${path} failed, and this command goes on without it: ${reason}`);
  }
}
