import { pathToFileURL } from 'node:url';
import { messageOf } from '../model/errors';
import type { Environment } from '../model/launch';
import { TIMED_OUT, within, type Clock } from '../system/clock';
import { listFolder } from '../system/files';
import { HOME } from '../system/home';
import type { Root } from '../system/root';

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

type HookFunction = (event: HookEvent) => unknown;

const PATIENCE_MS = 10_000;

/** A bundle is compiled from a code cache, where `import()` does not work; this file is loaded plainly. */
function importModule(path: string): Promise<{ hook?: unknown; default?: { hook?: unknown } }> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (require(`${HOME}/js/import.js`) as (url: string) => Promise<object>)(pathToFileURL(path).href);
}

/** Modules that are told what happens. One that fails is named, and stops nothing. */
export class Plugins {
  readonly env: Environment = {};
  private readonly paths: string[];
  private readonly loaded = new Map<string, Promise<HookFunction | undefined>>();

  constructor(
    root: Root,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    const folders = [
      ...(root.kind === 'system' ? [`${HOME}/plugins`] : []),
      ...root.configFolders.map((folder) => `${folder}/rc.plugins`),
    ];
    this.paths = folders.flatMap((folder) =>
      listFolder(folder)
        .filter((name) => /^[^.].*\.[cm]?js$/.test(name))
        .sort()
        .map((name) => `${folder}/${name}`),
    );
  }

  async tell(hook: Hook, name: string, succeeded?: boolean): Promise<void> {
    for (const path of this.paths) {
      if (!this.loaded.has(path))
        this.loaded.set(
          path,
          this.guarded(path, 'loading', () => this.load(path)),
        );
      const run = await this.loaded.get(path);
      if (run)
        await this.guarded(path, `${hook} ${name}`, async () => await run({ hook, name, succeeded, env: this.env }));
    }
  }

  private async load(path: string): Promise<HookFunction> {
    const module = await importModule(path);
    const hook = module.hook ?? module.default?.hook ?? module.default;
    if (typeof hook !== 'function') throw new Error('it exports no function named hook');
    return hook as HookFunction;
  }

  private async guarded<T>(path: string, doing: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      const result = await within(this.clock, PATIENCE_MS, work());
      if (result !== TIMED_OUT) return result;
      this.loaded.set(path, Promise.resolve(undefined));
      throw new Error(`no answer in ${PATIENCE_MS / 1000} s; it is not called again`);
    } catch (error) {
      this.warn(`plugin ${path} failed (${doing}): ${messageOf(error)}`);
      return undefined;
    }
  }
}
