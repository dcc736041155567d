/** Cgroups, named as OpenRC names them: one of version 2 for each service, and those of version 1 that its limits need. */
import { constants, writeFileSync } from 'node:fs';
import {
  bestEffort,
  exists,
  explained,
  foldersBelow,
  mayAccess,
  readOptional,
  removeFolder,
  requireAbsent,
} from './files';
import { native } from './native';

const TOP = '/sys/fs/cgroup';
const MOUNTS = [TOP, `${TOP}/unified`];
/** Takes the processes of a container's root group. */
export const INIT_GROUP = 'unitrc.init';
/** Takes the new processes of a group that hands controllers down. */
export const LEAF_GROUP = 'unitrc.leaf';
/** What cgroup.procs answers when its group has just been removed, or is threaded and so has its parent's processes. */
const NO_PROCESSES = ['ENODEV', 'ENOTSUP'];

export class Cgroup {
  constructor(readonly path: string) {}

  /** False when it cannot be had. */
  make(): boolean {
    const result = native.mkdir(this.path, 0o755);
    return result === 0 || result === -native.EEXIST;
  }

  /** The open folder, made if need be, for a launch to go into. Negative when it cannot be had. */
  open(): number {
    let fd = native.openAt(-1, this.path, native.O_PATH, 0);
    if (fd < 0 && !this.make()) return -1;
    if (fd < 0) fd = native.openAt(-1, this.path, native.O_PATH, 0);
    if (fd < 0) requireAbsent(fd, this.path, 'EACCES');
    return fd;
  }

  /** An admin has written 1 to its cgroup.freeze. */
  isFrozen(): boolean {
    return readOptional(`${this.path}/cgroup.freeze`, 'ENODEV') === '1\n';
  }

  thaw(): void {
    if (this.isFrozen()) explained(`cannot thaw ${this.path}`, () => writeFileSync(`${this.path}/cgroup.freeze`, '0'));
  }

  admit(pid: number): void {
    writeFileSync(`${this.path}/cgroup.procs`, String(pid), { flag: 'r+' });
  }

  /**
   * Where a new process can go. A group in which a daemon has enabled controllers takes none: it is reset if all its
   * processes have gone, and otherwise gets a nested group.
   */
  leaf(): Cgroup {
    const control = `${this.path}/cgroup.subtree_control`;
    const enabled = (): string => readOptional(control, 'ENODEV')?.trim() ?? '';
    if (!enabled() || readOptional(`${this.path}/cgroup.type`) !== 'domain\n') return this;
    if (readOptional(`${this.path}/cgroup.events`)?.includes('populated 0')) {
      for (const folder of this.folders().slice(1).reverse()) removeFolder(folder);
      bestEffort(() => writeFileSync(control, enabled().replace(/\w+/g, '-$&')));
    }
    const nested = new Cgroup(`${this.path}/${LEAF_GROUP}`);
    return enabled() && nested.make() ? nested.leaf() : this;
  }

  /** As `leaf`, of a group that is made if need be. Undefined when it cannot be had. */
  madeLeaf(): Cgroup | undefined {
    const result = native.mkdir(this.path, 0o755);
    if (result === 0) return this;
    return result === -native.EEXIST ? this.leaf() : undefined;
  }

  /** Those of nested groups too. */
  pids(): number[] {
    const lists = this.folders().map((folder) => readOptional(`${folder}/cgroup.procs`, ...NO_PROCESSES) ?? '');
    return lists.flatMap((list) => list.match(/^[1-9]\d*$/gm) ?? []).map(Number);
  }

  /** False while it holds a process or a nested group. */
  removeIfEmpty(): boolean {
    return removeFolder(this.path);
  }

  /** Removes it with its nested groups, as far as they are empty. */
  remove(): void {
    const result = native.rmdir(this.path);
    if (result === 0 || result === -native.ENOENT) return;
    for (const folder of bestEffort(() => this.folders().reverse()) ?? []) removeFolder(folder);
  }

  private folders(): string[] {
    return exists(this.path) ? foldersBelow(this.path) : [];
  }
}

export class Cgroups {
  private mount?: string;
  /** Where the services' groups are, for each controller that has been found. */
  private readonly version1Parents = new Map<string, string>();

  /** `versions` are those that may be used, and `access` is what this user must be allowed to do with a hierarchy. */
  constructor(
    private readonly versions: number[],
    private readonly access = constants.W_OK,
    /** The configuration asks for no cgroups, and so for no limits. */
    readonly isTurnedOff = false,
  ) {}

  ofService(name: string): Cgroup | undefined {
    return this.named(`openrc.${name}`);
  }

  named(name: string): Cgroup | undefined {
    if (!this.versions.includes(2)) return undefined;
    // Looked for until found: a service mounts it in the middle of the boot.
    this.mount ??= MOUNTS.find((mount) => exists(`${mount}/cgroup.controllers`) && mayAccess(mount, this.access));
    return this.mount === undefined ? undefined : new Cgroup(`${this.mount}/${name}`);
  }

  /** The service's group in a controller's version 1 hierarchy. It is below init's, which may be the top of the mount. */
  ofVersion1(controller: string, service: string): Cgroup | undefined {
    const parent = this.version1Parents.get(controller) ?? this.findVersion1Parent(controller);
    return parent === undefined ? undefined : new Cgroup(`${parent}/openrc_${service}`);
  }

  /** Version 2 at the top leaves no place for the mounts of version 1. */
  get mayHaveVersion1(): boolean {
    return this.versions.includes(1) && this.mount !== TOP;
  }

  private findVersion1Parent(controller: string): string | undefined {
    const mount = `${TOP}/${controller}`;
    if (!this.mayHaveVersion1 || !exists(`${mount}/tasks`)) return undefined;
    const ofInit = version1GroupsOf(1).find(({ controllers }) => controllers.includes(controller))?.path ?? '';
    const parent = exists(mount + ofInit) ? mount + ofInit : mount;
    if (!mayAccess(parent, this.access)) return undefined;
    this.version1Parents.set(controller, parent);
    return parent;
  }

  /** A command that is run from a service, as from sshd, must not hand that service's limits down to others. */
  leaveServices(): void {
    if (!this.versions.includes(1)) return;
    for (const { controllers, path } of version1GroupsOf(process.pid)) {
      const service = /\/openrc_([^/]+)/.exec(path)?.[1];
      const group = service && this.ofVersion1(controllers[0] ?? '', service);
      if (group) bestEffort(() => new Cgroup(`${group.path}/..`).admit(process.pid));
    }
  }
}

function version1GroupsOf(pid: number): { controllers: string[]; path: string }[] {
  const lines = (readOptional(`/proc/${pid}/cgroup`) ?? '').matchAll(/^\d+:([^:\n]+):(.*?)\/?$/gm);
  return [...lines].map(([, names = '', path = '']) => ({ controllers: names.split(','), path }));
}

/** Undefined when the service has no cgroup. Any user may ask. */
export function pidsInCgroupOf(service: string): number[] | undefined {
  const path = MOUNTS.map((mount) => `${mount}/openrc.${service}`).find((each) => exists(`${each}/cgroup.procs`));
  return path === undefined ? undefined : new Cgroup(path).pids();
}

/** The service whose cgroup holds a process. */
export function cgroupServiceOf(pid: number): string | undefined {
  return /(?:^|\n)0::\/openrc\.([^/\n]+)/.exec(readOptional(`/proc/${pid}/cgroup`) ?? '')?.[1];
}
