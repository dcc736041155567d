/** The last failure of each plugin at each hook, for status. A plugin's message may hold a secret, so it is private. */
import { basename } from 'node:path';
import type { Root } from '../roots/root';
import { bestEffort, stampOf } from '../system/files';
import { JsonFolder } from './json-folder';

export interface PluginFailure {
  path: string;
  hook: string;
  /** The runlevel or the service. */
  name: string;
  time: number;
  message: string;
}

const keyOf = (path: string, hook: string): string => `${hook}.${basename(path)}`;

export class PluginFailures {
  private readonly files: JsonFolder<PluginFailure & { stamp?: string }>;
  /** Those that this command has noted. Its later calls, for other services, do not make up for them. */
  private readonly own = new Set<string>();

  constructor({ secret }: Root) {
    this.files = new JsonFolder(`${secret}/plugin-failures`);
  }

  note(failure: PluginFailure): void {
    const key = keyOf(failure.path, failure.hook);
    this.own.add(key);
    bestEffort(() => this.files.save(key, { ...failure, stamp: stampOf(failure.path) }));
  }

  /** Most plugins pass over all hooks but one, so a success at another says nothing. */
  succeeded(path: string, hook: string): void {
    if (!this.own.has(keyOf(path, hook))) bestEffort(() => this.files.remove(keyOf(path, hook)));
  }

  /** The oldest first. Those of a file that has been edited or removed since are left out. */
  list(): PluginFailure[] {
    return this.files
      .entries()
      .flatMap(([, { stamp, ...failure }]) => (stamp === stampOf(failure.path) ? [failure] : []))
      .sort((a, b) => a.time - b.time);
  }
}
