/**
 * Turns a list of mounts into the executor's steps.
 *
 * The mounts are made from the outermost in, so the innermost one decides about a path. A restriction covers the mounts
 * below its path too, and none is ever lifted: whatever is spared or bound is cloned before the first restriction, and
 * attached in its turn. So a path that is read-only on the machine stays so, and no table of mounts has to be read.
 */
import { basename, dirname, resolve } from 'node:path';
import { step, type SpawnStep } from '../model/step';
import { ATTRIBUTE, type Mount } from './mounts';
import { isWithin, type Host } from './paths';

/** The executor's slots for descriptors. Each mount that needs one for longer takes its own, from `firstKept` on. */
export const SLOT = { outside: 0, users: 1, scratch: 2, firstKept: 3 };

const RECURSIVE = 0x8000;
const MODE = { folder: 0o40755, file: 0o100644, link: 0o120777 };

/** Of two mounts at one path, the one that comes first here is made. */
const PRECEDENCE = [
  'listed hidden',
  'listed bind',
  'listed new',
  'implied hidden',
  'listed restricted',
  'listed spared',
  'implied new',
  'implied bind',
  'implied restricted',
  'implied spared',
];

const rankOf = ({ isListed, kind }: Mount): number => PRECEDENCE.indexOf(`${isListed ? 'listed' : 'implied'} ${kind}`);

/** Whether it puts other files in the place of the machine's. */
const replaces = (mount: Mount): boolean => mount.kind !== 'restricted';

function restricts(mount: Mount): boolean {
  return mount.kind === 'restricted' || ('attributes' in mount && (mount.attributes & ATTRIBUTE.ro) !== 0);
}

function purposeOf({ kind, path, setting }: Mount): string {
  const doing = { restricted: 'restrict', spared: 'open up', hidden: 'hide', bind: 'mount', new: 'mount' }[kind];
  return `${doing} ${path} for the sandbox (${setting})`;
}

class MountPlan {
  /** The outermost first. None is `spared`, as each of those has become a bind or was not needed. */
  private readonly mounts: Mount[] = [];
  /** The steps that need the machine's view, those that mount, and those that make a filled file system read-only. */
  private readonly first: SpawnStep[] = [];
  private readonly main: SpawnStep[] = [];
  private readonly last: SpawnStep[] = [];
  private nextSlot = SLOT.firstKept;

  constructor(
    private readonly wanted: Mount[],
    private readonly host: Host,
    private readonly restriction: number,
  ) {}

  steps(): SpawnStep[] {
    const winners = new Map<string, Mount>();
    for (const mount of this.wanted) {
      const rival = winners.get(mount.path);
      if (!rival || rankOf(mount) < rankOf(rival)) winners.set(mount.path, mount);
    }
    for (const mount of [...winners.values()].sort((a, b) => a.path.length - b.path.length)) {
      const needed = this.asNeeded(mount);
      if (!needed) continue;
      this.add(needed);
      this.mounts.push(needed);
    }
    for (const mount of this.wanted) this.addLinks(mount);
    return [...this.first, ...this.main, ...this.last];
  }

  private around(path: string, test: (mount: Mount) => boolean = () => true): Mount | undefined {
    return this.mounts.findLast((mount) => isWithin(path, mount.path) && test(mount));
  }

  /** Where the machine has the file that is to be seen at `path`. */
  private sourceOf(path: string): string {
    const cover = this.around(path, replaces);
    if (cover?.kind !== 'bind' || cover.isEmpty) return path;
    return resolve(`${cover.source}/${path.slice(cover.path.length)}`);
  }

  /** What it takes to give a mount its effect among those around it. Undefined when it takes nothing. */
  private asNeeded(mount: Mount): Mount | undefined {
    const outer = this.around(mount.path);
    if (outer?.kind === 'hidden') return undefined;
    const source = this.sourceOf(mount.path);
    const isAbsent = mount.optional && !this.host.look(source);
    const bound = (attributes: number): Mount | undefined =>
      isAbsent ? undefined : { ...mount, kind: 'bind', source, attributes };
    const isLeftOut = outer?.isEmpty && !mount.isListed;
    switch (mount.kind) {
      case 'hidden':
        return mount;
      case 'restricted':
        if (outer?.isEmpty) return isLeftOut ? undefined : bound(this.restriction);
        return outer && restricts(outer) ? undefined : mount;
      case 'spared':
        // A listed path that is missing fails the start, even where nothing would have restricted it.
        if (mount.isListed && !mount.optional && !this.host.look(source)) return bound(0);
        if (!outer || isLeftOut) return undefined;
        return outer.isEmpty || restricts(outer) ? bound(0) : undefined;
      default: {
        if (isAbsent) return undefined;
        const isReadOnly = this.wanted.some(
          ({ path, kind, isListed }) => path === mount.path && kind === 'restricted' && isListed,
        );
        return isReadOnly ? { ...mount, attributes: mount.attributes | this.restriction } : mount;
      }
    }
  }

  private add(mount: Mount): void {
    const { path } = mount;
    const purpose = purposeOf(mount);
    const call = (...words: SpawnStep['call']): SpawnStep => ({ call: words, purpose });
    const attach = (slot: number): SpawnStep[] => {
      const attached = call('attach', slot, path);
      // A process keeps its old root under a new mount, but `..` leads from there to the topmost one.
      return path === '/' ? [attached, call('chroot', '/..')] : [attached];
    };
    const ifPresent = (steps: SpawnStep[]): SpawnStep[] =>
      mount.optional ? [call('ifexists', path, steps.length), ...steps] : steps;
    const { scratch } = SLOT;

    switch (mount.kind) {
      case 'restricted': {
        const restrict = call('restrict', scratch, this.restriction, RECURSIVE);
        if (path === '/') this.main.push(call('hold', scratch, path), restrict);
        else this.main.push(...ifPresent([call('clone', scratch, path, RECURSIVE), restrict, ...attach(scratch)]));
        return;
      }
      case 'hidden': {
        const closed = ATTRIBUTE.ro | ATTRIBUTE.nosuid | ATTRIBUTE.nodev | ATTRIBUTE.noexec;
        if (this.host.look(this.sourceOf(path))?.isFolder === false) {
          // Not even root can open a device on a nodev mount.
          const slot = this.nextSlot++;
          this.first.push(call('clone', slot, '/dev/null', 0), call('restrict', slot, closed, 0));
          this.main.push(...ifPresent(attach(slot)));
          return;
        }
        if (!mount.optional && !mount.isListed) this.addMountPoint(mount, MODE.folder);
        this.main.push(...ifPresent([call('newfs', scratch, 'tmpfs', closed, 'mode', '0'), ...attach(scratch)]));
        return;
      }
      case 'bind': {
        const { source, attributes } = mount;
        const slot = this.nextSlot++;
        const recursion = mount.withoutSubmounts ? 0 : RECURSIVE;
        this.first.push(step(`use ${source} in the sandbox (${mount.setting})`, 'clone', slot, source, recursion));
        this.addMountPoint(mount, this.host.look(source)?.isFolder === false ? MODE.file : MODE.folder);
        this.main.push(...attach(slot));
        if (attributes === 0) return;
        if (mount.isEmpty) this.last.push(call('restrict', slot, attributes, 0));
        else this.first.push(call('restrict', slot, attributes, recursion));
        return;
      }
      case 'new': {
        const slot = this.nextSlot++;
        const options = [`source=${mount.type}`, ...mount.options].flatMap((option) => {
          const [name = '', ...value] = option.split('=');
          return [name, value.join('=')];
        });
        this.addMountPoint(mount, MODE.folder);
        this.main.push(call('newfs', slot, mount.type, mount.attributes & ~ATTRIBUTE.ro, ...options), ...attach(slot));
        if (restricts(mount)) this.last.push(call('restrict', slot, ATTRIBUTE.ro, 0));
      }
    }
  }

  private addMountPoint(mount: Mount, mode: number): void {
    const purpose = `make the mount point ${mount.path} for the sandbox (${mount.setting})`;
    if (this.around(mount.path, replaces)?.isEmpty) this.main.push(...this.making(purpose, mount.path, mode));
    // A spared path is its own source, and one that is missing is an error.
    else if (mount.kind !== 'bind' || mount.source !== this.sourceOf(mount.path))
      this.first.push(...this.makingOnMachine(purpose, this.sourceOf(mount.path), mode));
  }

  /** With the folders between it and the empty mount that it is in. */
  private making(purpose: string, path: string, mode: number, target = ''): SpawnStep[] {
    if (this.mounts.some((mount) => mount.path === path)) return [];
    return [...this.making(purpose, dirname(path), MODE.folder), make(purpose, path, mode, target)];
  }

  private makingOnMachine(purpose: string, path: string, mode: number): SpawnStep[] {
    if (path === '/' || this.host.look(path)) return [];
    return [...this.makingOnMachine(purpose, dirname(path), MODE.folder), make(purpose, path, mode)];
  }

  private addLinks({ links = [], setting }: Mount): void {
    for (const { path, target } of links) {
      if (!this.around(path)?.isEmpty) continue;
      this.main.push(...this.making(`make the link ${path} for the sandbox (${setting})`, path, MODE.link, target));
    }
  }
}

function make(purpose: string, path: string, mode: number, target = ''): SpawnStep {
  return step(purpose, 'make', dirname(path), basename(path), mode, target);
}

/** `restriction` is the attribute that a `restricted` path gets. */
export function mountSteps(mounts: Mount[], host: Host, restriction: number): SpawnStep[] {
  return new MountPlan(mounts, host, restriction).steps();
}
