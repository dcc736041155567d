/** The `watch` key: restarts a service once its files have changed and then stayed the same for a moment. */
import { basename, dirname, join, relative, resolve } from 'node:path';
import { SYSTEM_PATH } from '../../catalog/script-host';
import { runInBackground } from '../../control/follow-up';
import { NO_CHANNELS, type Environment, type Launch } from '../../model/launch';
import { groupBy } from '../../model/maps';
import { WatchFiles, isStillWatched, type FileWatch } from '../../store/watch-files';
import { persistently, type Cancel } from '../../system/clock';
import { close } from '../../system/descriptors';
import { bestEffort, exists, realPathOf } from '../../system/files';
import type { SupervisorContext } from '../context';
import { OpenLogs } from './open-logs';
import { OwnWrites } from './own-writes';
import { PathEvents } from './path-events';
import type { TreeWatch } from './tree-watch';

/** Longer than the pauses within a checkout, a build or a "save all". */
const QUIET_MS = 300;
/** A file that never rests must not put the restart off for ever. */
const LONGEST_WAIT_MS = 10_000;
/** Services that are due within this of one another are restarted by one command. */
const TOGETHER_MS = 50;
const RETRY_MS = 5000;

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

/** Services with the same patterns, as copies are, share one. */
interface Tree {
  key: string;
  files: TreeWatch;
  fault?: string;
  members: Set<Watched>;
  /** Files that we write for any of them. */
  ignored: Set<string>;
  cancelRecheck?: Cancel;
}

/** From a service's first start until its stop. */
interface Watched {
  service: string;
  folder: string;
  tree: Tree;
  logs: OpenLogs;
  ownWrites: OwnWrites;
  warning?: string;
  /** Its own name, or the one that stands for all its copies. */
  group: string;
  /** A file that has changed since the service began to start. */
  changed?: string;
  firstChangeAt: number;
  dueAt: number;
  cancelRestart?: Cancel;
  /** The restart that has been asked for, and has not come to the start yet. */
  restart?: string[];
  isEnding?: boolean;
}

/** A burst of changes makes one search, since its first change has a restart wait. */
function isItsLog({ logs, changed, restart }: Watched, path: string): boolean {
  return logs.has(path) || (changed === undefined && !restart && logs.search(path));
}

export class FileWatches {
  private readonly files: WatchFiles;
  private readonly watched = new Map<string, Watched>();
  private readonly trees = new Map<string, Tree>();
  private readonly hints = new PathEvents(() => this.trees.forEach((tree) => this.recheckAfter(QUIET_MS, tree)));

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
    const watch = this.files.load(service);
    const key = JSON.stringify([watch?.folder, watch?.patterns]);
    if (this.watched.get(service)?.tree.key !== key) this.end(service);
    if (!watch) return this.files.remove(service);
    const { root } = this.context;
    let tree = this.trees.get(key);
    if (!tree) {
      const ours = [root.run, root.secret, root.cache, ...root.logFolders];
      const patterns = new WatchPatterns(watch.folder, watch.patterns, ours);
      const files = new TreeWatch(patterns, this.hints, {
        changed: (path, real) => {
          if (made.ignored.has(path) || made.ignored.has(real)) return;
          for (const watched of made.members) if (!isItsLog(watched, real)) watched.ownWrites.changed(path);
        },
        troubled: () => {
          this.recheckAfter(RETRY_MS, made);
          for (const watched of made.members) this.showWarning(watched);
        },
      });
      const made: Tree = { key, files, fault: patterns.fault, members: new Set(), ignored: new Set() };
      this.trees.set(key, (tree = made));
    }
    for (const path of watch.ignored) tree.ignored.add(path).add(join(realPathOf(dirname(path)), basename(path)));
    const earlier = this.watched.get(service);
    if (earlier) tree.members.delete(earlier);
    // A start by hand also finds what no event tells of, such as a new mount.
    if (tree.members.size === 0 && !earlier?.restart) tree.files.recheck();
    const watched = earlier ?? this.add(service, watch, tree);
    tree.members.add(watched);
    watched.cancelRestart?.();
    watched.changed = watched.restart = watched.cancelRestart = undefined;
    watched.ownWrites.starts();
    this.showWarning(watched);
  }

  private add(service: string, { folder, copyOf: group = service }: FileWatch, tree: Tree): Watched {
    const { root, clock } = this.context;
    const logs = new OpenLogs(service, root.selector);
    const ownWrites = new OwnWrites(
      clock,
      (path) => this.changed(watched, path),
      () => this.showWarning(watched),
    );
    const watched: Watched = { service, folder, tree, group, logs, ownWrites, firstChangeAt: 0, dueAt: 0 };
    this.watched.set(service, watched);
    return watched;
  }

  private changed(watched: Watched, path: string): void {
    const { folder, changed } = watched;
    const now = this.context.clock.now();
    if (changed === undefined) watched.firstChangeAt = now;
    // An editor's temporary file is gone by the time that the real one changes.
    if (changed === undefined || !bestEffort(() => exists(resolve(folder, changed))))
      watched.changed = relative(folder, path);
    watched.dueAt = Math.min(now + QUIET_MS, watched.firstChangeAt + LONGEST_WAIT_MS);
    if (!watched.cancelRestart) this.restartWhenDue(watched);
  }

  private recheckAfter(delayMs: number, tree: Tree): void {
    tree.cancelRecheck ??= this.context.clock.after(delayMs, () => {
      tree.cancelRecheck = undefined;
      tree.files.recheck();
      for (const watched of tree.members) this.showWarning(watched);
    });
  }

  /** In the log once, and in the status for as long as it holds. */
  private showWarning(watched: Watched): void {
    const { service, folder, tree, ownWrites } = watched;
    const trouble = tree.fault ?? tree.files.trouble;
    const own = ownWrites.example && relative(folder, ownWrites.example);
    const warning = trouble
      ? `cannot watch all of the files: ${trouble}`
      : own && `${own} changes after every start, and seems to be its own writing; add "!${own}" to watch`;
    if (warning === watched.warning) return;
    watched.warning = warning;
    if (warning) this.context.log(service, warning);
    this.context.notes.update({ service }, { warning });
  }

  /** Forgets the services that have been stopped. */
  prune(): void {
    for (const [service, watched] of this.watched)
      if (!watched.restart && !watched.isEnding && !isStillWatched(this.context.store.get(service)))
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
    const watched = this.watched.get(service);
    if (!watched) return;
    const { tree } = watched;
    watched.cancelRestart?.();
    watched.ownWrites.dropWaiting();
    if (watched.warning) this.context.notes.update({ service }, { warning: undefined });
    this.watched.delete(service);
    tree.members.delete(watched);
    if (tree.members.size > 0) return;
    tree.cancelRecheck?.();
    tree.files.close();
    this.trees.delete(tree.key);
  }

  private restartWhenDue(watched: Watched): void {
    const { clock } = this.context;
    watched.cancelRestart = clock.after(Math.max(0, watched.dueAt - clock.now()), () => {
      watched.cancelRestart = undefined;
      if (watched.dueAt > clock.now()) this.restartWhenDue(watched);
      else void persistently(clock, () => this.restart());
    });
  }

  /** One command for all of them, so that a service which needs another is not restarted twice, and copies take turns. */
  private async restart(): Promise<void> {
    const all = [...this.watched.values()];
    const busy = new Set(all.flatMap(({ group, restart }) => (restart ? [group] : [])));
    const soon = this.context.clock.now() + TOGETHER_MS;
    const due = all.filter(({ changed, dueAt, group }) => changed !== undefined && dueAt <= soon && !busy.has(group));
    const oneCopy = new Map(due.map(({ service, group }) => [group, service]));
    const environmentOf = (group: string) => this.files.load(oneCopy.get(group) ?? '')?.env ?? {};
    const byEnvironment = groupBy(due, ({ group }) => JSON.stringify(environmentOf(group)));
    await Promise.all(
      [...byEnvironment].map(([env, each]) => this.restartTogether(each, JSON.parse(env) as Environment)),
    );
  }

  private async restartTogether(due: Watched[], env: Environment): Promise<void> {
    const services = due.map(({ service }) => service);
    const restart = ['restart-changed', due[0]?.changed ?? '', ...services];
    for (const watched of due) Object.assign(watched, { changed: undefined, restart });
    await runLogged(this.context, restart, env, services[0] ?? '');
    // One that has begun to start may have been asked to restart again.
    for (const watched of due) if (watched.restart === restart) watched.restart = undefined;
    for (const watched of this.watched.values())
      if (watched.changed !== undefined && !watched.cancelRestart) this.restartWhenDue(watched);
    this.workEnded();
  }
}
