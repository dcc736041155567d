/**
 * The services of one command. They are read as it begins, and each again just before its action if it could not be
 * read then or has changed since: an earlier service may have mounted the disk that it is on, or rewritten it.
 */
import { basename, dirname } from 'node:path';
import { inPassing, readContext, lastCatalog, refreshCatalog, storeRead } from '../catalog/catalog';
import { byName, isFresh, isScanning } from '../catalog/freshness';
import { readServices, type ReadContext } from '../catalog/read-services';
import type { ServiceFile } from '../catalog/service-files';
import type { Workspace } from '../catalog/workspace';
import { Deptree } from '../deptree/deptree';
import { parseTimeLimit } from '../formats/scalars';
import { LIMITS } from '../model/limits';
import { memoize } from '../model/maps';
import { patternMatcher } from '../model/patterns';
import type { Format, Service } from '../model/service';
import type { Action } from '../model/state';
import type { Store } from '../store/records/store';
import { stampOf } from '../system/files';

export interface CatalogOptions {
  /** A service that was named, perhaps by a path outside init.d or with its interpreter. */
  named?: { file: ServiceFile; format?: Format };
  /** Read every script again. */
  rescan?: boolean;
}

/** The part of a service that the deptree is made from. */
function declarationsOf(service: Service | undefined): string {
  return JSON.stringify(service && [{ ...service.declared, config: undefined }, service.notExecutable]);
}

export class LiveCatalog {
  private built?: Deptree;
  /** The services that were read from a file outside init.d, or in a format that was given. Each is read once. */
  private readonly unlisted = new Set<string>();
  private readonly reading = new Map<string, Promise<void>>();
  /** The reads that have had all the time that their action gives them, as `ACTION NAME`. */
  private readonly timedOut = new Set<string>();
  /** The scripts that were too slow for the command's first read. */
  private readonly slow: string[];

  private constructor(
    private readonly workspace: Workspace,
    private readonly store: Store,
    readonly services: Map<string, Service>,
  ) {
    this.slow = [...services.values()].flatMap(({ name, unread }) => (unread?.isSlow ? [name] : []));
  }

  /** The catalog, with the service that was named and any that run from files outside init.d. */
  static async load(workspace: Workspace, store: Store, { named, rescan }: CatalogOptions): Promise<LiveCatalog> {
    // A script may have failed for want of something that is there now.
    const distrust = ({ name, problem, complaint }: Service): boolean =>
      Boolean(rescan || complaint || (problem && name === named?.file.name));
    const known = await refreshCatalog(workspace, store, { distrust }).catch((error: unknown) => {
      workspace.leniency.passOver(error);
      return lastCatalog(workspace);
    });
    const catalog = new LiveCatalog(workspace, store, known);
    const { services } = catalog;
    for (const { name, path, state } of store.all()) {
      const stamp = state === 'stopped' || services.get(name)?.path === path ? undefined : stampOf(path);
      // The project's file has taken the place of another in its folder, whose entries are now changed or gone.
      const isReplaced = workspace.files.project && dirname(path) === workspace.root.home && basename(path) !== name;
      if (stamp !== undefined && !isReplaced && named?.file.name !== name)
        await catalog.readUnlisted({ name, path, stamp }, LIMITS.quickReadMs);
    }
    if (named) {
      const listed = services.get(named.file.name);
      if (listed?.path !== named.file.path || (named.format && listed.format === 'unknown'))
        await catalog.readUnlisted(named.file, LIMITS.slowReadMs, named.format);
    }
    return catalog;
  }

  get tree(): Deptree {
    // A service that runs keeps its place, or what it needs could be stopped under it.
    const placed = (service: Service): Service =>
      service.notExecutable && this.store.stateOf(service.name) !== 'stopped'
        ? { ...service, notExecutable: false }
        : service;
    this.built ??= new Deptree([...this.services.values()].map(placed), this.workspace.config.system);
    return this.built;
  }

  /** The services that have to be read before this action. `planned` are those that the request acts on. */
  dueBefore(name: string, action: Action, planned: Set<string>): string[] {
    const service = this.services.get(name);
    if (!service || isScanning()) return [];
    const others = this.slow.filter((slow) => slow !== name && this.mayMatterTo(service, slow, action, planned));
    const due = this.isDue(service, action) ? [name, ...others] : others;
    return due.filter((each) => !this.timedOut.has(`${action} ${each}`));
  }

  async reread(names: string[], action: Action, givesUp: () => boolean): Promise<void> {
    const read = (name: string) => this.read(name, action, givesUp).finally(() => this.reading.delete(name));
    await Promise.all(names.map(memoize(read, this.reading)));
    if (names.some((name) => this.tree.missingNeeds(name).length > 0)) await this.addNewFiles();
  }

  /** What a script said before the disks were mounted may not hold now. */
  async readAgainAfterBoot(): Promise<void> {
    await refreshCatalog(this.workspace, this.store, { distrust: ({ surroundings }) => surroundings !== undefined });
  }

  private isDue(service: Service, action: Action): boolean {
    const { name, unread, loadFailure } = service;
    if (this.unlisted.has(name)) return false;
    // A slow script's stop needs only its format, which is known.
    if (action === 'stop') return unread !== undefined && !unread.isSlow;
    const file = this.workspace.files.find(name);
    const isInDoubt =
      !file ||
      Boolean(loadFailure) ||
      !isFresh(this.workspace, file, service) ||
      this.tree.missingNeeds(name).length > 0;
    return isInDoubt && (unread !== undefined || this.store.stateOf(name) !== 'started');
  }

  /** Whether a script that is too slow to have been read may turn out to be one that this action has to wait for. */
  private mayMatterTo({ name, declared }: Service, slow: string, action: Action, planned: Set<string>): boolean {
    const { need = [], before = [], provide = [] } = this.services.get(slow)?.unread?.mayDeclare ?? {};
    const ownNames = [name, ...this.tree.providedBy(name)];
    if (action === 'stop') return this.store.stateOf(slow) !== 'stopped' && ownNames.some((own) => need.includes(own));
    const matches = (patterns: string[], names: readonly string[]): boolean =>
      patterns.some((pattern) => names.some(patternMatcher(pattern)));
    if (!planned.has(slow)) return matches(provide, this.tree.missingNeeds(name));
    const awaited = [declared.need, declared.want, declared.use, declared.after].flatMap((words) => words ?? []);
    const virtual = [...awaited, ...ownNames].filter((each) => !this.tree.has(each));
    return matches(before, ownNames) || matches(provide, virtual);
  }

  private contextFor(known: Service[]): ReadContext {
    return inPassing(readContext(this.workspace, this.store.runlevel), known);
  }

  private async readUnlisted(file: ServiceFile, limitMs: number, format?: Format): Promise<void> {
    const context = { ...this.contextFor([]), limitMs: () => limitMs };
    for (const service of await readServices(context, [file], format)) this.services.set(service.name, service);
    this.unlisted.add(file.name);
  }

  private async read(name: string, action: Action, givesUp: () => boolean): Promise<void> {
    const last = this.services.get(name) as Service;
    const file = this.workspace.files.find(name);
    if (!file) return this.put(name, undefined);
    const limitMs = (): number => (action === 'start' ? startLimitOf(last) : LIMITS.dependMs);
    const context = { ...this.contextFor([last]), givesUp, limitMs };
    const [service] = (await readServices(context, [file])) as [Service];
    if (last.unread && !service.unread) storeRead(this.workspace, service);
    if (service.unread?.isSlow) {
      this.timedOut.add(`${action} ${name}`);
      // Its start would load it again, and hang as long.
      if (action === 'start') service.problem = service.unread.message;
    }
    this.put(name, service);
  }

  /** The services that have appeared since the command began. */
  private async addNewFiles(): Promise<void> {
    const files = this.workspace.files.list().filter(({ name }) => !this.services.has(name));
    if (files.length === 0) return;
    for (const [name, service] of byName(files, await readServices(this.contextFor([]), files)))
      this.put(name, service);
  }

  private put(name: string, service: Service | undefined): void {
    if (declarationsOf(service) !== declarationsOf(this.services.get(name))) this.built = undefined;
    if (service) this.services.set(name, service);
    else this.services.delete(name);
  }
}

function startLimitOf({ name, settings }: Service): number {
  const limit = parseTimeLimit(`${name}: rc_start_timeout`, settings.rc_start_timeout);
  return limit === Infinity ? LIMITS.slowReadMs : limit;
}
