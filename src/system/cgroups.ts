/** One cgroup v2 a service, named as OpenRC names them. Where none can be had, everything here quietly does nothing. */
import { constants, readdirSync, writeFileSync } from 'node:fs';
import { bestEffort, exists, ifPresent, mayAccess, readOptional, removeFolder, requireAbsent } from './files';
import { causeOf, native } from './native';

const MOUNTS = ['/sys/fs/cgroup', '/sys/fs/cgroup/unified'];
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
    if (!this.make()) return -1;
    const fd = native.openAt(-1, this.path, native.O_PATH, 0);
    if (fd < 0) requireAbsent(fd, this.path, 'EACCES');
    return fd;
  }

  /** Applies lines of `FILE VALUE`. Returns a complaint for each that the kernel refuses. */
  configure(settings: string): string[] {
    return settings.split('\n').flatMap((line) => {
      const [, file, value] = /^\s*([^\s#]\S*)\s*(.*?)\s*$/.exec(line) ?? [];
      if (file === undefined) return [];
      if (!/^\w+(\.\w+)+$/.test(file) || !value) return [`"${line.trim()}" is not a cgroup setting and its value`];
      if (!exists(`${this.path}/${file}`))
        bestEffort(() => writeFileSync(`${this.path}/../cgroup.subtree_control`, `+${file.split('.')[0]}`));
      if (!exists(`${this.path}/${file}`)) return [`this machine's cgroups have no ${file}`];
      try {
        writeFileSync(`${this.path}/${file}`, value);
        return [];
      } catch (error) {
        return [`cannot set ${file} to ${value}: ${causeOf(error)}`];
      }
    });
  }

  /** Those of nested groups too. */
  pids(): number[] {
    return this.folders().flatMap(
      (folder) =>
        readOptional(`${folder}/cgroup.procs`, ...NO_PROCESSES)
          ?.match(/^[1-9]\d*$/gm)
          ?.map(Number) ?? [],
    );
  }

  /** False while it holds a process or a nested group. */
  removeIfEmpty(): boolean {
    return removeFolder(this.path);
  }

  /** Removes it with its nested groups, as far as they are empty. */
  remove(): void {
    if (this.removeIfEmpty()) return;
    for (const folder of bestEffort(() => this.folders().reverse()) ?? []) removeFolder(folder);
  }

  private folders(): string[] {
    const folders = exists(this.path) ? [this.path] : [];
    for (const folder of folders)
      for (const entry of ifPresent(folder, () => readdirSync(folder, { withFileTypes: true })) ?? [])
        if (entry.isDirectory()) folders.push(`${folder}/${entry.name}`);
    return folders;
  }
}

export class Cgroups {
  private mount?: string;

  constructor(private readonly enabled: boolean) {}

  ofService(name: string): Cgroup | undefined {
    return this.named(`openrc.${name}`);
  }

  named(name: string): Cgroup | undefined {
    if (!this.enabled) return undefined;
    // Looked for until found: a service mounts it in the middle of the boot.
    this.mount ??= MOUNTS.find((mount) => exists(`${mount}/cgroup.controllers`) && mayAccess(mount, constants.W_OK));
    return this.mount === undefined ? undefined : new Cgroup(`${this.mount}/${name}`);
  }
}

/** Undefined when the service has no cgroup. Any user may ask. */
export function pidsInCgroupOf(service: string): number[] | undefined {
  const path = MOUNTS.map((mount) => `${mount}/openrc.${service}`).find((each) => exists(`${each}/cgroup.procs`));
  return path === undefined ? undefined : new Cgroup(path).pids();
}

/** The service whose cgroup holds a process. */
export function cgroupServiceOf(pid: number): string | undefined {
  return /^0::\/openrc\.([^/\n]+)/m.exec(readOptional(`/proc/${pid}/cgroup`) ?? '')?.[1];
}
