/** What each setting of a sandbox asks to have mounted. `mount-steps.ts` puts those in order. */
import type { BindPath, Sandbox, SandboxPath, TemporaryFileSystem } from '../model/sandbox';
import { HOMES, PROTECTED, isCovered } from './own-paths';
import { isWithin, resolveGrant, resolveMountPoint, resolvePath, type Host, type Link, type Resolved } from './paths';

/** The kernel's MOUNT_ATTR_ bits. */
export const ATTRIBUTE = { ro: 1, nosuid: 2, nodev: 4, noexec: 8, noatime: 0x10, strictatime: 0x20, nodiratime: 0x80 };
const { ro, nosuid, nodev, noexec, noatime, strictatime, nodiratime } = ATTRIBUTE;

export type Content =
  /** What is there, but read-only; or in the pass for `no exec paths`, not executable. */
  | { kind: 'restricted' }
  /** What is there, free of the restriction around it. */
  | { kind: 'spared' }
  | { kind: 'hidden' }
  | { kind: 'bind'; source: string; attributes: number; withoutSubmounts?: boolean }
  | { kind: 'new'; type: string; attributes: number; options: string[] };

export type Mount = Content & {
  path: string;
  /** The key that asks for it. */
  setting: string;
  /** The user named this path. A setting implies any other. */
  isListed?: boolean;
  optional?: boolean;
  /** It begins with nothing in it, so a path that is listed below it is brought in from the machine. */
  isEmpty?: boolean;
  /** Those that must lead to it inside the sandbox too. */
  links?: Omit<Link, 'uid'>[];
};

const RESTRICTED = { kind: 'restricted' } as const;
const SPARED = { kind: 'spared' } as const;
const HIDDEN = { kind: 'hidden' } as const;

const TUNABLES =
  '/sys /proc/sys /proc/sysrq-trigger /proc/acpi /proc/apm /proc/asound /proc/bus /proc/fs /proc/irq ' +
  '/proc/latency_stats /proc/mtrr /proc/scsi /proc/timer_stats';
const HARMLESS_DEVICES = 'null zero full random urandom tty';
const DEVICE_LINKS = {
  fd: '/proc/self/fd',
  stdin: '/proc/self/fd/0',
  stdout: '/proc/self/fd/1',
  stderr: '/proc/self/fd/2',
  ptmx: 'pts/ptmx',
};

/** For each of mount(8)'s options that is no concern of the file system: the bits that it sets and clears. */
const MOUNT_FLAGS: Record<string, [set: number, clear: number]> = {
  defaults: [0, 0],
  ro: [ro, 0],
  rw: [0, ro],
  nosuid: [nosuid, 0],
  suid: [0, nosuid],
  nodev: [nodev, 0],
  dev: [0, nodev],
  noexec: [noexec, 0],
  exec: [0, noexec],
  noatime: [noatime, strictatime],
  atime: [0, noatime],
  strictatime: [strictatime, noatime],
  nostrictatime: [0, strictatime],
  relatime: [0, noatime | strictatime],
  nodiratime: [nodiratime, 0],
  diratime: [0, nodiratime],
};

function tmpfs(written: string): Content & { isEmpty: true } {
  const options = [];
  let attributes = 0;
  for (const option of written.split(',').filter(Boolean)) {
    const flag = Object.hasOwn(MOUNT_FLAGS, option) ? MOUNT_FLAGS[option] : undefined;
    if (flag) attributes = (attributes & ~flag[1]) | flag[0];
    else options.push(option);
  }
  return { kind: 'new', type: 'tmpfs', attributes, options, isEmpty: true };
}

const kernelFiles = (type: string, ...options: string[]): Content => ({
  kind: 'new',
  type,
  attributes: nosuid | nodev | noexec,
  options,
});

export class MountList {
  /** `root` is the resolved chroot, or else empty. */
  constructor(
    private readonly sandbox: Sandbox,
    private readonly host: Host,
    private readonly root: string,
  ) {}

  /** All but those of `execution`. */
  files(): Mount[] {
    const { sandbox } = this;
    const mounts = [
      ...this.listed('inaccessible paths', HIDDEN, sandbox.inaccessiblePaths),
      ...this.listed('read-only paths', RESTRICTED, sandbox.readOnlyPaths),
      ...this.listed('writable paths', SPARED, sandbox.writablePaths),
      ...(sandbox.bindPaths ?? []).flatMap((bind) => this.bind('bind paths', bind, 0)),
      ...(sandbox.bindReadOnlyPaths ?? []).flatMap((bind) => this.bind('bind read-only paths', bind, ro)),
      ...(sandbox.temporaryFileSystems ?? []).map((wanted) => this.temporary(wanted)),
      ...this.tmp(),
      ...this.system(),
      ...this.homes(),
      ...this.kernel(),
    ];
    return [...mounts, ...this.devices(mounts)];
  }

  execution(): Mount[] {
    return [
      ...this.listed('no exec paths', RESTRICTED, this.sandbox.noExecPaths),
      ...this.listed('exec paths', SPARED, this.sandbox.execPaths),
    ];
  }

  private find(path: string): Resolved {
    return resolvePath(this.host, path, this.root);
  }

  private listed(setting: string, content: Content, paths: SandboxPath[] = []): Mount[] {
    const { host, root } = this;
    return paths.map(({ path: given, optional, inChroot }) => {
      const namesChroot = root !== '' && !inChroot && isWithin(given, root);
      const inside = namesChroot ? given.slice(root.length) : given;
      // To make a covered path read-only shows it.
      const shows = content.kind === 'restricted' && isCovered(this.sandbox, this.find(inside).path.slice(root.length));
      const { path, links } = (content.kind === 'spared' || shows ? resolveGrant : resolvePath)(host, inside, root);
      return { ...content, setting, path, optional, isListed: true, links: content.kind === 'hidden' ? [] : links };
    });
  }

  /** Any of them may be missing. */
  private implied(setting: string, content: Content, paths: string[]): Mount[] {
    return paths.map((path) => ({ setting, path: this.find(path).path, optional: true, ...content }));
  }

  private bind(setting: string, { source, target, optional, withoutSubmounts }: BindPath, attributes: number): Mount[] {
    const found = resolveGrant(this.host, source);
    if (optional && !found.file) return [];
    const { path, links } = resolveMountPoint(this.host, target, this.root);
    return [{ kind: 'bind', setting, path, links, isListed: true, source: found.path, attributes, withoutSubmounts }];
  }

  private temporary({ path: given, options = '' }: TemporaryFileSystem): Mount {
    const { path } = resolveMountPoint(this.host, given, this.root);
    const content = tmpfs(`nodev,strictatime,mode=755,${options}`);
    return { ...content, setting: 'temporary file systems', path, isListed: true };
  }

  private tmp(): Mount[] {
    const { privateTmp, tmpFolders } = this.sandbox;
    if (!privateTmp) return [];
    return Object.entries({ '/tmp': tmpFolders?.tmp, '/var/tmp': tmpFolders?.varTmp }).map(([given, folder]) => {
      const content: Content =
        folder === undefined
          ? tmpfs('nosuid,nodev,mode=1777')
          : { kind: 'bind', source: resolveGrant(this.host, folder).path, attributes: 0 };
      const { path, file } = this.find(given);
      return { ...content, setting: 'private tmp', path, isEmpty: true, isListed: true, optional: !file && !this.root };
    });
  }

  private system(): Mount[] {
    const { protectSystem, hiddenState = [] } = this.sandbox;
    if (!protectSystem) return [];
    const setting = 'protect system';
    const state = this.implied(setting, HIDDEN, hiddenState);
    if (protectSystem !== 'strict') return [...this.implied(setting, RESTRICTED, PROTECTED[protectSystem]), ...state];
    // Other settings decide about these.
    const spared = this.implied(setting, SPARED, ['/dev', '/proc', '/sys', ...HOMES]);
    return [{ ...RESTRICTED, setting, path: '/' }, ...spared, ...state];
  }

  private homes(): Mount[] {
    const { protectHome } = this.sandbox;
    if (!protectHome) return [];
    const contents = { yes: HIDDEN, 'read-only': RESTRICTED, tmpfs: tmpfs('ro,nosuid,nodev,mode=755') };
    const homes = this.implied('protect home', contents[protectHome], HOMES);
    // The first login makes /run/user, long after the boot's services have started. So root makes it now.
    const isMade = ({ path }: Mount) => path === '/run/user' && this.host.uid === 0 && protectHome !== 'read-only';
    return homes.map((home) => ({ ...home, optional: !isMade(home) }));
  }

  private kernel(): Mount[] {
    const { sandbox } = this;
    const mounts: Mount[] = [];
    const add = (setting: string, content: Content, paths: string) =>
      mounts.push(...this.implied(setting, content, paths.split(' ')));
    if (sandbox.protectKernelTunables) {
      add('protect kernel tunables', RESTRICTED, TUNABLES);
      add('protect kernel tunables', HIDDEN, '/proc/kallsyms /proc/kcore');
      add('protect kernel tunables', SPARED, '/sys/fs/cgroup /sys/fs/selinux');
    }
    if (sandbox.protectControlGroups) add('protect control groups', RESTRICTED, '/sys/fs/cgroup');
    if (sandbox.protectKernelModules) add('protect kernel modules', HIDDEN, '/lib/modules /usr/lib/modules');
    if (sandbox.protectKernelLogs) add('protect kernel logs', HIDDEN, '/proc/kmsg /dev/kmsg');
    if (sandbox.protectHostname)
      add('protect hostname', RESTRICTED, '/proc/sys/kernel/hostname /proc/sys/kernel/domainname');
    if (sandbox.privateIpc) add('private ipc', kernelFiles('mqueue'), '/dev/mqueue');
    if (sandbox.protectProc || sandbox.procSubset) {
      const options = [`hidepid=${sandbox.protectProc ?? 'off'}`, ...(sandbox.procSubset ? ['subset=pid'] : [])];
      const setting = sandbox.protectProc ? 'protect proc' : 'proc subset';
      mounts.push({ ...kernelFiles('proc', ...options), setting, path: this.find('/proc').path, isListed: true });
    }
    return mounts;
  }

  private devices(others: Mount[]): Mount[] {
    if (!this.sandbox.privateDevices) return [];
    const setting = 'private devices';
    const dev = this.find('/dev').path;
    const shared = (names: string, attributes: number): Mount[] =>
      names.split(' ').flatMap((name) => {
        const { path: source, file } = resolvePath(this.host, `/dev/${name}`);
        return file ? { kind: 'bind', setting, path: `${dev}/${name}`, source, attributes } : [];
      });
    const log = this.host.look('/dev/log')?.target;
    const targets = { ...DEVICE_LINKS, log: log ?? '.machine/log' };
    const links = Object.entries(targets).map(([name, target]) => ({ path: `${dev}/${name}`, target }));
    const terminals = ['ptmxmode=666', 'mode=600'];
    const mounts: Mount[] = [
      { ...tmpfs('ro,nosuid,noexec,mode=755'), setting, path: dev, isListed: true, links },
      { kind: 'new', type: 'devpts', attributes: nosuid | noexec, options: terminals, setting, path: `${dev}/pts` },
      // A device on a read-only mount can be written to, but not given away with chmod.
      ...shared(HARMLESS_DEVICES, ro),
      ...shared('shm mqueue hugepages', 0),
    ];
    if (log !== undefined) return mounts;
    // A syslog daemon makes its socket anew at each start, so only its folder can be bound. No device opens there.
    // The kernel lets an ordinary user bind a folder only with the mounts below it.
    const folder = { source: '/dev', attributes: ro | nodev | noexec, withoutSubmounts: this.host.uid === 0 };
    // What the sandbox hides or replaces in /dev must not be found there either.
    const covered = others
      .filter(({ kind, path }) => kind !== 'spared' && kind !== 'restricted' && path.startsWith(`${dev}/`))
      .map(({ path }): Mount => ({
        ...HIDDEN,
        setting,
        path: `${dev}/.machine${path.slice(dev.length)}`,
        optional: true,
      }));
    return [...mounts, { kind: 'bind', setting, path: `${dev}/.machine`, ...folder }, ...covered];
  }
}
