/**
 * Runs one plugin in its own thread, so that an exception, `process.exit` or an endless loop cannot harm the command.
 */
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../model/errors';
import type { HookEvent } from '../model/hooks';
import { HOME } from '../system/home';

export interface Answer {
  /** What the plugin left in `env`, as text. */
  env?: Record<string, string>;
  failure?: string;
}

/** The thread gets this function as text, so it may use nothing from around it. */
function serve(load: NodeJS.Require, importer: string, url: string): void {
  const { parentPort } = load('node:worker_threads') as typeof import('node:worker_threads');
  const { writeSync } = load('node:fs') as typeof import('node:fs');
  const { Writable } = load('node:stream') as typeof import('node:stream');
  // A thread's own streams lose what is written just before the command ends.
  for (const [name, fd] of Object.entries({ stdout: 1, stderr: 2 })) {
    const value = new Writable({
      write(bytes: Buffer, _encoding, done) {
        try {
          writeSync(fd, bytes);
        } catch {
          // Nobody reads it.
        }
        done();
      },
    });
    Object.defineProperty(process, name, { value });
  }
  globalThis.console = new console.Console(process.stdout, process.stderr);

  type Module = { hook?: unknown; default?: { hook?: unknown } };
  const loading = (load(importer) as (url: string) => Promise<Module>)(url).then((module) => {
    const hook = module.hook ?? module.default?.hook ?? module.default;
    if (typeof hook !== 'function') throw new Error('it exports no function named hook');
    return hook as (event: HookEvent) => unknown;
  });
  parentPort?.on('message', (event: HookEvent) => {
    void loading.then(async (hook) => {
      try {
        await hook(event);
        const set = Object.entries(event.env).filter(([, value]) => value !== undefined && value !== null);
        parentPort.postMessage({ env: Object.fromEntries(set.map(([name, value]) => [name, String(value)])) });
      } catch (error) {
        parentPort.postMessage({ failure: error instanceof Error ? error.message : String(error) });
      }
    });
  });
}

export class PluginThread {
  private readonly worker: Worker;
  private answered?: (answer: Answer) => void;
  isGone = false;

  /** `died` is called if the thread ends between two calls. */
  constructor(path: string, died: (reason: string) => void) {
    // A bundle is compiled from a code cache, where `import()` does not work; import.js is loaded plainly.
    const operands = [`${HOME}/js/import.js`, pathToFileURL(path).href].map((text) => JSON.stringify(text));
    this.worker = new Worker(`(${serve.toString()})(require, ${operands.join()})`, {
      eval: true,
      // Otherwise Node would open its own streams on our descriptors, and make a pipe among them non-blocking.
      stdout: true,
      stderr: true,
    });
    const ended = (reason: string): void => {
      if (this.isGone) return;
      this.isGone = true;
      if (this.answered) this.answer({ failure: reason });
      else died(reason);
    };
    this.worker.on('message', (answer: Answer) => this.answer(answer));
    this.worker.on('error', (error) => ended(messageOf(error)));
    this.worker.on('exit', (status) => ended(`it exited with status ${status}`));
    this.worker.unref();
  }

  /** One call at a time. */
  call(event: HookEvent): Promise<Answer> {
    return new Promise((resolve) => {
      this.answered = resolve;
      this.worker.postMessage(event);
    });
  }

  end(): void {
    this.isGone = true;
    void this.worker.terminate();
  }

  private answer(answer: Answer): void {
    this.answered?.(answer);
    this.answered = undefined;
  }
}
