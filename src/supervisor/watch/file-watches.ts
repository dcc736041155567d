/** The `watch` key: restarts a service once its files have changed and then stayed the same for a moment. */
import { relative, resolve } from 'node:path';
import { SYSTEM_PATH } from '../../catalog/script-host';
import { runInBackground } from '../../control/follow-up';
import { NO_CHANNELS, type Environment, type Launch } from '../../model/launch';
import { groupBy } from '../../model/maps';
import { WatchFiles, isStillWatched } from '../../store/watch-files';
import { persistently, type Cancel } from '../../system/clock';
import { close } from '../../system/descriptors';
import { bestEffort, exists } from '../../system/files';
import type { SupervisorContext } from '../context';
import type { TreeWatch } from './tree-watch';

/** Longer than the pauses within a checkout, a build or a "save all". */
const QUIET_MS = 300;

/** Runs one of our programs to its end. What it prints goes to the log of that name. */
export async function runLogged(
  context: SupervisorContext,
  argv: string[],
  env: Environment,
  log: string,
  run?: (launch: Launch) => Promise<unknown>,
): Promise<void> {
  const pipes = (['stdout', 'stderr'] as const).map((stream) =>
    bestEffort(() => context.files.makeHeldPipe({ service: log, stream, syslog: false, lasting: false })),
  );
  const channels = { ...NO_CHANNELS };
  pipes.forEach((pipe, index) => pipe && (channels[index + 1] = { kind: 'descriptor', fd: pipe.fd }));
  const made = pipes.flatMap((pipe) => pipe ?? []);
  try {
    for (const { path } of made) context.capture.open(path);
    await runInBackground(context.root, argv, { PATH: SYSTEM_PATH, ...env }, channels, run);
  } finally {
    for (const { fd } of made) close(fd);
  }
}

interface Watched {
  tree: TreeWatch;
  /** Its own name, or the one that stands for all its copies. */
  group: string;
  /** A file that has changed since the service began to start. */
  changed?: string;
  /** A restart has been asked for, and has not come to the start yet. */
  isRestarting?: boolean;
  isEnding?: boolean;
}

export class FileWatches {
  private readonly files: WatchFiles;
  private readonly watched = new Map<string, Watched>();
  private cancelRestart?: Cancel;

  constructor(
    private readonly context: SupervisorContext,
    private readonly workEnded: () => void,
  ) {
    this.files = new WatchFiles(context.root);
  }

  get isIdle(): boolean {
    return this.watched.size === 0;
  }

  /** Takes over what an earlier supervisor watched. */
  async resume(): Promise<void> {
    await Promise.all(this.files.keys().map((service) => this.begin(service)));
  }

  /** The service is about to start, and will see every change that was made until now. */
  async begin(service: string): Promise<void> {
    // Loaded only here, since most supervisors have no use for globs.
    const [{ TreeWatch }, { WatchPatterns }] = await Promise.all([import('./tree-watch'), import('./watch-patterns')]);
    this.end(service);
    const watch = this.files.load(service);
    if (!watch) return this.files.remove(service);
    const { root } = this.context;
    const ours = [root.run, root.secret, root.cache, ...root.logFolders];
    const patterns = new WatchPatterns(watch.folder, watch.patterns, [...watch.ignored, ...ours]);
    // It only chooses which file the restart's message names.
    const isStillThere = (file: string) => bestEffort(() => exists(resolve(watch.folder, file)));
    const watched: Watched = {
      group: watch.copyOf ?? service,
      tree: new TreeWatch(watch.folder, patterns, {
        changed: (path) => {
          // An editor's temporary file is gone by the time that the real one changes.
          if (watched.changed === undefined || !isStillThere(watched.changed))
            watched.changed = relative(watch.folder, path);
          this.restartSoon();
        },
        incomplete: (reason) => this.context.log(service, `cannot watch all of the files: ${reason}`),
      }),
    };
    this.watched.set(service, watched);
  }

  /** Forgets the services that have been stopped. */
  prune(): void {
    for (const [service, watched] of this.watched)
      if (!watched.isRestarting && !watched.isEnding && !isStillWatched(this.context.store.get(service)))
        void this.endIfStopped(service, watched);
  }

  private async endIfStopped(service: string, watched: Watched): Promise<void> {
    const { store, records } = this.context;
    watched.isEnding = true;
    // A start changes the state before it writes the file, so under the lock it cannot lose its file.
    await records.batch.add(() => {
      if (isStillWatched(store.get(service))) return;
      this.files.remove(service);
      this.end(service);
    });
    watched.isEnding = false;
    this.workEnded();
  }

  private end(service: string): void {
    this.watched.get(service)?.tree.close();
    this.watched.delete(service);
  }

  private restartSoon(): void {
    this.cancelRestart?.();
    this.cancelRestart = this.context.clock.after(
      QUIET_MS,
      () => void persistently(this.context.clock, () => this.restart()),
    );
  }

  /** One command for all of them, so that a service which needs another is not restarted twice, and copies take turns. */
  private async restart(): Promise<void> {
    const busy = new Set(
      [...this.watched.values()].flatMap(({ group, isRestarting }) => (isRestarting ? [group] : [])),
    );
    const due = [...this.watched].filter(([, { changed, group }]) => changed !== undefined && !busy.has(group));
    const oneCopy = new Map(due.map(([service, { group }]) => [group, service]));
    const environmentOf = (group: string) => this.files.load(oneCopy.get(group) ?? '')?.env ?? {};
    const byEnvironment = groupBy(due, ([, { group }]) => JSON.stringify(environmentOf(group)));
    await Promise.all(
      [...byEnvironment].map(([env, group]) => this.restartGroup(group, JSON.parse(env) as Environment)),
    );
  }

  private async restartGroup(group: [string, Watched][], env: Environment): Promise<void> {
    const services = group.map(([service]) => service);
    const argv = ['restart-changed', group[0]?.[1].changed ?? '', ...services];
    for (const [, watched] of group) Object.assign(watched, { changed: undefined, isRestarting: true });
    await runLogged(this.context, argv, env, services[0] ?? '');
    for (const [, watched] of group) watched.isRestarting = false;
    if ([...this.watched.values()].some(({ changed }) => changed !== undefined)) this.restartSoon();
    this.workEnded();
  }
}
