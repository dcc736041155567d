/** A hash of all that decides how a service runs, by which `unitrc apply` tells that it is out of date. */
import { basename, dirname, resolve } from 'node:path';
import type { Config } from '../roots/config';
import { pathsOfEnvFile } from './env-files';
import type { Environment } from '../model/launch';
import { memoize } from '../model/maps';
import type { Service } from '../model/service';
import type { ServiceRecord } from '../model/state';
import { envFilesOf } from '../model/unit';
import { digest } from '../system/bytes';
import { listFolder } from '../system/files';
import { dotenvBeside } from './project-environment';
import type { ServiceFiles } from './service-files';
import { contentsOf, sourcedFiles, type SourcedFile } from './sourced-files';

/** What rc.conf sets for a launch though no script names it. */
const LAUNCH_SETTINGS =
  /^(rc_ulimit|rc_max_memory|rc_cgroup_(?!mode|controllers|cleanup)\w+|supervisor|SSD_(NICELEVEL|IONICELEVEL|OOM_SCORE_ADJ))$/;

/**
 * An entry's revision ends with a note of whether it gives a umask, which its hash does not tell for 0022. A stored
 * revision may have no note. Then only the hashes are compared, so that an upgrade restarts nothing.
 */
const NOTE = ';';

function noteOf({ entry, unit }: Service): string {
  return entry ? `${NOTE}${unit?.isUmaskGiven ? 'umask' : ''}` : '';
}

/** The folder above init.d, or the file's own. */
export function homeOf(path: string): string {
  const folder = dirname(path);
  return basename(folder) === 'init.d' ? dirname(folder) : folder;
}

/** Whether a service runs from other files than it would be started from now. `service` is unset if it has none. */
export function hasChanged({ state, revision }: ServiceRecord, service: Service | undefined): boolean {
  if (state !== 'started' || !revision) return false;
  return revision !== service?.revision && revision !== service?.revision.split(NOTE)[0];
}

export class Revisions {
  private readonly sourced = new Map<Service, SourcedFile[]>();
  private readonly runlevelsWithSettings = memoize((home: string) => {
    const settings = listFolder(`${home}/conf.d`);
    const hasSettings = (runlevel: string): boolean => settings.some((name) => name.endsWith(`.${runlevel}`));
    return listFolder(`${home}/runlevels`).filter(hasSettings).sort();
  });

  constructor(
    private readonly config: Config,
    private readonly files: ServiceFiles,
    /** What every script sees. */
    private readonly env: Environment,
  ) {}

  /** The files besides its own that its revision was taken from. */
  watched(service: Service): string[] {
    return [...this.readAtStart(service), ...(this.sourced.get(service) ?? []).map(({ path }) => path)];
  }

  /** Settings that only a start reads: conf.d/NAME.RUNLEVEL, and a unitscript's env files and env scripts. */
  private readAtStart(service: Service): string[] {
    const home = homeOf(service.path);
    const usual = this.files.confFiles(service);
    const ofRunlevels = this.runlevelsWithSettings(home).flatMap((runlevel) => this.files.confFiles(service, runlevel));
    const envFiles = (service.unit ? envFilesOf(service.unit) : []).flatMap((file) =>
      pathsOfEnvFile({ ...file, path: resolve(home, file.path) }),
    );
    const envScripts = service.unit?.envScripts ?? [];
    return [
      ...[(service.entry && dotenvBeside(service.path)) ?? []].flat(),
      ...ofRunlevels.filter((path) => !usual.includes(path)),
      ...[...envFiles, ...envScripts].map((path) => resolve(home, path)),
    ];
  }

  /** Of rc.conf, only what this service uses counts, or one edit there would restart the whole machine. */
  of(service: Service, contents: Buffer[]): string {
    const further = this.readAtStart(service).map((path) => contentsOf(path) ?? Buffer.alloc(0));
    const isNamed = (name: string): boolean =>
      contents.some((bytes) => bytes.includes(`$${name}`) || bytes.includes(`\${${name}`));
    const shared = Object.keys(this.config.values)
      .filter((name) => LAUNCH_SETTINGS.test(name) || isNamed(name))
      .sort()
      .map((name) => Buffer.from(`${name}=${this.config.values[name]}\n`));
    const own = digest([...contents, ...further, ...shared]);
    // The script comes first in `contents`, and is loaded last.
    const loaded = [...contents.slice(1), ...further, ...contents.slice(0, 1)];
    const sourced = sourcedFiles(service, loaded, () => ({ ...this.env, ...this.config.values }));
    this.sourced.set(service, sourced);
    const hash = sourced.length === 0 ? own : `${own}+${digest(sourced.flatMap(({ bytes }) => bytes ?? []))}`;
    return hash + noteOf(service);
  }
}
