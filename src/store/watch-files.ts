/** What commands leave for the supervisor's watchers. It holds environments, so it is kept out of the records. */
import type { Environment } from '../model/launch';
import type { ServiceRecord } from '../model/state';
import { explained, listFolder, makeFolder, readJson, removeFile, replaceFile } from '../system/files';
import type { Root } from '../roots/root';

/** One service's `watch` key. */
export interface FileWatch {
  /** Relative patterns start here. */
  folder: string;
  patterns: string[];
  /** Files that we write for the service. */
  ignored: string[];
  /** Of the command that started the service. Its restarts get the same. */
  env: Environment;
}

function load<T>(path: string): T | undefined {
  return readJson(path) as T | undefined;
}

export class WatchFiles {
  private readonly folder: string;
  private readonly pluginEnv: string;

  constructor({ secret }: Root) {
    this.folder = `${secret}/watched`;
    this.pluginEnv = `${secret}/plugin-env.json`;
  }

  services(): string[] {
    return listFolder(this.folder).flatMap((name) => /^(.+)\.json$/s.exec(name)?.[1] ?? []);
  }

  save(service: string, watch: FileWatch): void {
    explained(`cannot write to ${this.folder}`, () => {
      makeFolder(this.folder, 0o700);
      replaceFile(`${this.folder}/${service}.json`, JSON.stringify(watch), 0o600);
    });
  }

  load(service: string): FileWatch | undefined {
    return load(`${this.folder}/${service}.json`);
  }

  remove(service: string): void {
    removeFile(`${this.folder}/${service}.json`);
  }

  savePluginEnvironment(env: Environment): void {
    explained(`cannot write to ${this.pluginEnv}`, () => replaceFile(this.pluginEnv, JSON.stringify(env), 0o600));
  }

  loadPluginEnvironment(): Environment {
    return load(this.pluginEnv) ?? {};
  }
}

/** A service that has failed is still watched, since the next change may mend it. A stop ends that. */
export function isStillWatched({ state, failure }: ServiceRecord): boolean {
  return state !== 'stopped' || failure !== undefined;
}
