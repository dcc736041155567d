/** The steps that put a launch in its sandbox's namespaces. */
import type { Launch } from '../model/launch';
import type { Sandbox } from '../model/sandbox';
import { step, type SpawnStep } from '../model/step';
import { NAMESPACE_FLAGS as FLAG } from './call-rules';
import { SLOT, mountSteps } from './mount-steps';
import { ATTRIBUTE, MountList, type Mount } from './mounts';
import { isTrustedLink, isWithin, resolvePath, type Host } from './paths';

/** MS_REC and MS_SLAVE: the machine's mounts reach the sandbox, and none goes the other way. */
const ONE_WAY = 0x4000 | 0x80000;

/** Each id stands for itself, and all others for nobody. */
const idMap = (...ids: number[]): string => [...new Set(ids)].map((id) => `${id} ${id} 1\n`).join('');

const isForHostname = ({ setting }: Mount): boolean => setting === 'protect hostname';

export class Namespaces {
  private readonly root: string;
  private readonly files: Mount[];
  private readonly execution: Mount[];

  constructor(
    private readonly launch: Launch,
    private readonly sandbox: Sandbox,
    private readonly host: Host,
  ) {
    this.root = resolvePath(host, launch.chroot ?? '/').path.replace(/^\/$/, '');
    const list = new MountList(sandbox, host, this.root);
    const files = list.files();
    this.execution = list.execution();
    // The UTS namespace guards the machine's name. A mount namespace for that alone would hide what the service mounts.
    const needsNone = !sandbox.privateMounts && [...files, ...this.execution].every(isForHostname);
    this.files = needsNone ? [] : files;
  }

  get hasOwnMounts(): boolean {
    return this.mountSettings.length > 0;
  }

  /** They need the caller's privileges, and come before a chroot. */
  steps(): SpawnStep[] {
    const { privateNetwork, privateIpc, protectHostname, joins } = this.sandbox;
    const steps = this.userSteps();
    if (privateNetwork) steps.push(...this.shared('net', 'private network'));
    if (privateNetwork && joins === undefined)
      steps.push(step("bring up the sandbox's loopback (private network)", 'loopback'));
    if (privateIpc) steps.push(...this.shared('ipc', 'private ipc'));
    if (protectHostname)
      steps.push(step('make a UTS namespace for the sandbox (protect hostname)', 'unshare', FLAG.uts));
    if (!this.hasOwnMounts) return steps;
    const purpose = `make a mount namespace for the sandbox (${this.mountSettings.join(', ')})`;
    return [
      ...steps,
      step(purpose, 'hold', SLOT.outside, '/'),
      step(purpose, 'unshare', FLAG.mnt),
      step(purpose, 'propagation', ONE_WAY),
      ...mountSteps(this.files, this.host, ATTRIBUTE.ro),
      ...mountSteps(this.execution, this.host, ATTRIBUTE.noexec),
      step(purpose, 'release', SLOT.scratch),
    ];
  }

  /** Root enters its `private users` late: no group can be set there, no limit raised, and no mount of ours made. */
  stepsAfterGroups(): SpawnStep[] {
    if (!this.sandbox.privateUsers || this.host.uid !== 0) return [];
    return [step('enter the user namespace of the sandbox (private users)', 'setns', SLOT.users, FLAG.user)];
  }

  /**
   * The call that opens a log or an input file as the machine has it, so that it need not be within the service's reach.
   * Undefined when it is to be opened inside, as it is behind a link that the service or another user could have made.
   */
  openOutside(fd: number, given: string, flags: number, mode: number): SpawnStep['call'] | undefined {
    if (!this.hasOwnMounts) return undefined;
    const absolute = given.startsWith('/') ? given : `${this.launch.directory ?? ''}/${given}`;
    const { path, file, links } = resolvePath(this.host, absolute, this.root);
    // From the descriptor of a folder, `..` leads to all of the machine's mounts.
    if (file?.isFolder) return undefined;
    const open = this.files.flatMap((mount) => {
      if (mount.kind === 'bind') return mount.source;
      return mount.kind === 'spared' && mount.isListed ? mount.path : [];
    });
    // A link of /proc means something else to each process.
    const doubtful = [`${this.root}/proc`, `${this.root}/dev/shm`, ...open];
    const isSafe = links.every(
      (link) => isTrustedLink(this.host, link) && !doubtful.some((folder) => isWithin(link.path, folder)),
    );
    return isSafe ? ['openbelow', fd, SLOT.outside, `.${path}`, flags, mode] : undefined;
  }

  private get mountSettings(): string[] {
    const settings = new Set([...this.files, ...this.execution].map(({ setting }) => setting));
    return this.sandbox.privateMounts ? [...settings, 'private mounts'] : [...settings];
  }

  /** An ordinary user may make the other namespaces only from within a user namespace of their own. */
  private userSteps(): SpawnStep[] {
    const { privateUsers, privateNetwork, privateIpc, protectHostname, joins } = this.sandbox;
    const { uid, gid } = this.host;
    if (uid === 0) {
      if (!privateUsers) return [];
      const { credentials } = this.launch;
      const maps = [idMap(0, credentials?.uid ?? 0), idMap(0, credentials?.gid ?? gid)];
      return [step('make a user namespace for the sandbox (private users)', 'newusers', SLOT.users, ...maps)];
    }
    if (!(privateUsers || privateNetwork || privateIpc || protectHostname || this.hasOwnMounts)) return [];
    if (joins !== undefined) return this.shared('user', "an ordinary user's");
    const purpose = "make the user namespace that an ordinary user's sandbox needs";
    return [
      step(purpose, 'newusers', SLOT.users, idMap(uid), idMap(gid)),
      step(purpose, 'setns', SLOT.users, FLAG.user),
    ];
  }

  /** A namespace that all of a service's launches have in common. */
  private shared(kind: 'user' | 'net' | 'ipc', setting: string): SpawnStep[] {
    const { joins } = this.sandbox;
    if (joins === undefined) return [step(`make the sandbox's ${kind} namespace (${setting})`, 'unshare', FLAG[kind])];
    const purpose = `join the sandbox's ${kind} namespace (${setting})`;
    return [
      step(purpose, 'hold', SLOT.scratch, `/proc/${joins}/ns/${kind}`),
      step(purpose, 'setns', SLOT.scratch, FLAG[kind]),
    ];
  }
}
