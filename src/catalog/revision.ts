/** A hash of all that decides how a service runs, by which `unitrc apply` tells that it is out of date. */
import { basename, dirname, resolve } from 'node:path';
import { meaningOfDotenv } from '../formats/dotenv';
import { decodeText } from '../formats/text';
import type { Config } from '../roots/config';
import { pathsOfEnvFile } from './env-files';
import type { Environment } from '../model/launch';
import { memoize } from '../model/maps';
import { isOfProcfile, type Service } from '../model/service';
import type { ServiceRecord } from '../model/state';
import { envFilesOf } from '../model/unit';
import { digest } from '../system/bytes';
import { listFolder } from '../system/files';
import { dotenvBeside } from './project-environment';
import type { ServiceFiles } from './service-files';
import { contentsOf, sourcedFiles, type SourcedFile } from './sourced-files';

/** What rc.conf sets for a launch though no script names it. */
const LAUNCH_SETTINGS =
  /^(rc_ulimit|rc_max_memory|rc_sandbox(_writable)?|rc_cgroup_(?!mode|controllers|cleanup)\w+|supervisor|SSD_(NICELEVEL|IONICELEVEL|OOM_SCORE_ADJ))$/;

/**
 * An entry's revision ends with a note of whether it gives a umask, which its hash does not tell for 0022. A stored
 * revision may have no note. Then only the hashes are compared, so that an upgrade restarts nothing.
 */
const NOTE = ';';

/** After this comes a second revision, of .env files without their comments. It decides if the stored one has it too. */
const MEANING = '|';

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
  const [before, meantBefore] = revision.split(MEANING);
  const [now, meantNow] = service?.revision.split(MEANING) ?? [];
  if (meantBefore !== undefined) return meantBefore !== meantNow;
  return before !== now && before !== now?.split(NOTE)[0];
}

function dotenvsOf({ entry, path, unit }: Service): string[] {
  const named = (unit ? envFilesOf(unit) : []).filter(({ format }) => format === 'dotenv');
  return [(entry && dotenvBeside(path)) ?? [], named.map((file) => resolve(homeOf(path), file.path))].flat();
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
    const paths = this.readAtStart(service);
    const further = paths.map((path) => contentsOf(path) ?? Buffer.alloc(0));
    const isNamed = (name: string): boolean =>
      contents.some((bytes) => bytes.includes(`$${name}`) || bytes.includes(`\${${name}`));
    const shared = Object.keys(this.config.values)
      .filter((name) => LAUNCH_SETTINGS.test(name) || isNamed(name))
      .sort()
      .map((name) => Buffer.from(`${name}=${this.config.values[name]}\n`));
    // The script comes first in `contents`, and is loaded last.
    const loaded = [...contents.slice(1), ...further, ...contents.slice(0, 1)];
    const sourced = sourcedFiles(service, loaded, () => ({ ...this.env, ...this.config.values }));
    this.sourced.set(service, sourced);
    const ofSourced = sourced.length === 0 ? '' : `+${digest(sourced.flatMap(({ bytes }) => bytes ?? []))}`;
    const revisionWith = (files: Buffer[]) => digest([...contents, ...files, ...shared]) + ofSourced + noteOf(service);
    const dotenvs = dotenvsOf(service);
    if (dotenvs.length === 0) return revisionWith(further);
    const isLiteral = isOfProcfile(service);
    const meant = further.map((bytes, at) =>
      dotenvs.includes(paths[at] ?? '') ? Buffer.from(meaningOfDotenv(decodeText(bytes), isLiteral)) : bytes,
    );
    return revisionWith(further) + MEANING + revisionWith(meant);
  }
}
