/** What commands leave for the supervisor's watchers. It holds environments, so it is kept out of the records. */
import type { Environment } from '../model/launch';
import type { ServiceRecord } from '../model/state';
import type { Root } from '../roots/root';
import { JsonFolder } from './json-folder';

/** One service's `watch` key. */
export interface FileWatch {
  /** Relative patterns start here. */
  folder: string;
  patterns: string[];
  /** The name that stands for all its copies, which are restarted by one command. */
  copyOf?: string;
  /** The service's pidfile and logs, and the logs of the others. */
  ignored: string[];
  /** Of the command that started the service. Its restarts get the same. */
  env: Environment;
}

export class WatchFiles extends JsonFolder<FileWatch> {
  private readonly environments: JsonFolder<Environment>;

  constructor({ secret }: Root) {
    super(`${secret}/watched`);
    this.environments = new JsonFolder(secret);
  }

  savePluginEnvironment(env: Environment): void {
    this.environments.save('plugin-env', env);
  }

  loadPluginEnvironment(): Environment {
    return this.environments.load('plugin-env') ?? {};
  }
}

/** A service that has failed is still watched, since the next change may mend it. A stop ends that. */
export function isStillWatched({ state, failure }: ServiceRecord): boolean {
  return state !== 'stopped' || failure !== undefined;
}
