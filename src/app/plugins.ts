import { messageOf } from '../model/errors';
import type { Environment } from '../model/launch';
import { SHELL_VARIABLE } from '../store/exports';
import { TIMED_OUT, within, type Clock } from '../system/clock';
import { listFolder } from '../system/files';
import { HOME } from '../system/home';
import type { Root } from '../system/root';
import type { PluginThread } from './plugin-thread';

export type Hook = `${'runlevel' | 'service'}-${'start' | 'stop'}-${'before' | 'after'}`;

export interface HookEvent {
  hook: Hook;
  /** The runlevel or the service. */
  name: string;
  /** After a service's start or stop. */
  succeeded?: boolean;
  /** What is set here reaches every script that this command runs from now on. */
  env: Environment;
}

const PATIENCE_MS = 10_000;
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
    const folders = [
      ...(root.kind === 'system' ? [`${HOME}/plugins`] : []),
      ...root.configFolders.map((folder) => `${folder}/rc.plugins`),
    ];
    this.paths = new Set(
      folders.flatMap((folder) =>
        listFolder(folder)
          .filter((name) => /^[^.].*\.[cm]?js$/.test(name))
          .sort()
          .map((name) => `${folder}/${name}`),
      ),
    );
  }

  /** One event at a time, so that services which start side by side each see what was set for them. */
  tell(hook: Hook, name: string, succeeded?: boolean): Promise<void> {
    if (this.paths.size === 0) return this.turn;
    return (this.turn = this.turn.then(async () => {
      for (const path of this.paths)
        await this.call(path, { hook, name, succeeded, env: this.env }).catch((error: unknown) =>
          this.dismiss(path, messageOf(error)),
        );
    }));
  }

  private async call(path: string, event: HookEvent): Promise<void> {
    const { PluginThread } = await import('./plugin-thread');
    const thread = this.threads.get(path) ?? new PluginThread(path, (reason) => this.dismiss(path, reason));
    this.threads.set(path, thread);
    const doing = `${event.hook} ${event.name}`;
    const answer = await within(this.clock, PATIENCE_MS, thread.call(event));
    if (answer === TIMED_OUT) return this.dismiss(path, `no answer to ${doing} in ${PATIENCE_MS / 1000} s`);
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
