/** Puts a service's processes in its cgroups. With limits, any failure fails the launch; with none, it runs anyway. */
import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { CgroupLimit } from '../model/cgroup-settings';
import { UserError } from '../model/errors';
import { amended, type Launch } from '../model/launch';
import { attachFilter, detachFilter } from './cgroup-filters';
import { Cgroup, INIT_GROUP } from './cgroups';
import { close } from './descriptors';
import { bestEffort, exists, explained, makeFolder, readOptional } from './files';
import { spawn, type Child } from './spawn';

/** Processes may fork while they are being moved. */
const MOST_ROUNDS = 20;

const wordsIn = (path: string): string[] => readOptional(path)?.match(/\S+/g) ?? [];

/** Only the machine's own root may both hold processes and hand controllers down, and a container's root is not that. */
function vacate(root: string): void {
  if (!exists(`${root}/cgroup.type`)) return;
  const home = new Cgroup(`${root}/${INIT_GROUP}`);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const pids = wordsIn(`${root}/cgroup.procs`).map(Number);
    if (pids.length === 0) return;
    makeFolder(home.path);
    // A process of another PID namespace is listed as 0.
    for (const pid of pids.filter(Boolean)) bestEffort(() => home.admit(pid));
  }
  throw new UserError(`cannot move every process out of ${root}`);
}

function prepareVersion1(folder: string): void {
  // A cpuset takes no process until it has both, and an earlier limit on swap would bar a higher one on memory.
  for (const file of ['cpuset.cpus', 'cpuset.mems'])
    if (readOptional(`${folder}/${file}`)?.trim() === '')
      writeFileSync(`${folder}/${file}`, readOptional(`${dirname(folder)}/${file}`) ?? '');
  if (exists(`${folder}/memory.memsw.limit_in_bytes`)) writeFileSync(`${folder}/memory.memsw.limit_in_bytes`, '-1');
}

function setLimit({ folder, file, value, filter }: CgroupLimit): void {
  if (filter) return attachFilter(folder, filter);
  if (!exists(`${folder}/${file}`)) throw new UserError(`there is no ${file} in ${folder}, nor an equivalent`);
  explained('the kernel refuses it', () => writeFileSync(`${folder}/${file}`, value));
}

/** A file such as io.max has a line for each device, and a write changes only the values that it names. */
const isOfDevice = ({ value }: CgroupLimit): boolean => /^\d+:\d+ /.test(value);

function overwrites(limit: CgroupLimit, earlier: CgroupLimit): boolean {
  const isSameFile = limit.folder === earlier.folder && limit.file === earlier.file;
  return isSameFile && (!isOfDevice(earlier) || limit.value === earlier.value);
}

/** What to write to undo a limit. */
function defaultOf(limit: CgroupLimit): string {
  const { folder, file, value } = limit;
  if (isOfDevice(limit) && value.includes('=')) return value.replace(/=\S+/g, '=max');
  if (isOfDevice(limit)) return value.replace(/ .*/, file.startsWith('blkio.throttle.') ? ' 0' : ' default');
  const fresh = new Cgroup(`${dirname(folder)}/unitrc.defaults-${process.pid}`);
  try {
    fresh.make();
    return readOptional(`${fresh.path}/${file}`) ?? '';
  } finally {
    fresh.remove();
  }
}

export class Placement {
  /** `group` is the service's in version 2. */
  constructor(
    readonly group?: Cgroup,
    readonly limits: CgroupLimit[] = [],
  ) {}

  /** Makes the groups and sets their limits. */
  apply(): void {
    const prepared = new Set<string>();
    for (const limit of this.limits) {
      const { label, folder } = limit;
      try {
        if (!prepared.has(folder)) makeFolder(folder);
        if (folder === this.group?.path) this.enableController(limit);
        else if (!prepared.has(folder)) explained(`cannot prepare ${folder}`, () => prepareVersion1(folder));
        prepared.add(folder);
        setLimit(limit);
      } catch (error) {
        throw error instanceof UserError ? new UserError(`${label}: ${error.message}`) : error;
      }
    }
  }

  /** Those of the limits that none of its own overwrites. */
  lacking(limits: CgroupLimit[]): CgroupLimit[] {
    return limits.filter((limit) => !this.limits.some((own) => overwrites(own, limit)));
  }

  /** Gives the limits that only `other` has set the values that they have in a new group. */
  lift(other: Pick<Placement, 'limits'>): void {
    for (const limit of this.lacking(other.limits).reverse()) {
      const { folder, file, filter } = limit;
      if (filter) bestEffort(() => detachFilter(folder, filter));
      else bestEffort(() => writeFileSync(`${folder}/${file}`, defaultOf(limit)));
    }
  }

  async spawn(launch: Launch, abandoned?: Promise<unknown>): Promise<Child> {
    const cgroups = this.limited().concat(launch.cgroups ?? []);
    const group = this.unlimited()?.open() ?? -1;
    try {
      return await spawn(amended(launch, { cgroups }), group, abandoned);
    } finally {
      if (group >= 0) close(group);
    }
  }

  /** Moves in a process that somebody else has forked. */
  admit(pid: number): void {
    this.requireThawed();
    for (const { folder, purpose } of this.limited())
      explained(`cannot ${purpose}`, () => new Cgroup(folder).admit(pid));
    bestEffort(() => this.unlimited()?.admit(pid));
  }

  /** Moves a process that a script of the service has forked out of its version 1 groups. */
  dismiss(pid: number): void {
    for (const { folder } of this.limits)
      if (folder !== this.group?.path) bestEffort(() => new Cgroup(dirname(folder)).admit(pid));
  }

  remove(): void {
    this.group?.remove();
    for (const { folder } of this.limits) new Cgroup(folder).remove();
  }

  /** Where a process goes in version 2, if no limit depends on that. */
  unlimited(): Cgroup | undefined {
    this.requireThawed();
    const { group } = this;
    return this.limits.some(({ folder }) => folder === group?.path) ? undefined : group?.madeLeaf();
  }

  /** The groups that a process must join. */
  limited(): NonNullable<Launch['cgroups']> {
    if (this.limits.length === 0) return [];
    // Anyone may remove a group while it is empty, as it is before a respawn. A filter has no file, so it is always set.
    if (this.limits.some(({ folder, file }) => !exists(`${folder}/${file}`))) this.apply();
    return [...new Map(this.limits.map(({ folder, label }) => [folder, label]))].map(([folder, label]) => ({
      folder: folder === this.group?.path ? this.group.leaf().path : folder,
      purpose: `join ${folder} for ${label}`,
    }));
  }

  /** A child would freeze before its exec, and keep the thread that waits for it. The error is a passing one. */
  private requireThawed(): void {
    if (this.group?.isFrozen())
      throw Object.assign(new UserError(`its cgroup ${this.group.path} is frozen`), { code: 'EAGAIN' });
  }

  private enableController({ folder, file }: CgroupLimit): void {
    const [root, controller] = [dirname(folder), file.replace(/\..*/, '')];
    if (exists(`${folder}/${file}`) || controller === 'cgroup') return;
    vacate(root);
    explained(`cannot enable the ${controller} controller`, () =>
      writeFileSync(`${root}/cgroup.subtree_control`, `+${controller}`),
    );
  }
}
