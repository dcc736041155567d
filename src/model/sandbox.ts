/**
 * What confines a service, as plain JSON. The names and meanings are those of systemd.exec(5). No preset is left in it,
 * and what is unset is not confined. What one setting implies for others is worked out in `sandbox/`, and not stored.
 */
export interface Sandbox {
  privateTmp?: boolean;
  protectSystem?: 'yes' | 'full' | 'strict';
  protectHome?: 'yes' | 'read-only' | 'tmpfs';
  privateDevices?: boolean;
  protectControlGroups?: boolean;
  protectKernelModules?: boolean;
  protectKernelTunables?: boolean;
  protectKernelLogs?: boolean;
  protectHostname?: boolean;
  protectClock?: boolean;
  protectProc?: 'noaccess' | 'invisible' | 'ptraceable';
  procSubset?: 'pid';
  privateMounts?: boolean;
  privateNetwork?: boolean;
  privateUsers?: boolean;
  privateIpc?: boolean;
  removeIpc?: boolean;
  dynamicUser?: boolean;

  /** A dynamic user, which the launch's /etc/passwd and /etc/group then list. */
  account?: { name: string; uid: number; gid: number };
  /** One that the program writes in a read-only folder. It is made, with this owner and text, before each launch. */
  ownPidfile?: { path: string; uid: number; gid: number; text?: string };
  /** The machine's folders that are its /tmp and /var/tmp. Unset, each is a tmpfs of this launch alone. */
  tmpFolders?: { tmp: string; varTmp: string };
  /** The process whose network and IPC namespaces it joins. Unset, it makes its own. */
  joins?: number;
  /** Our own private folders and init's pipes, which `protect system` hides. */
  hiddenState?: string[];

  /** A launch adds the service's own folders to these. */
  writablePaths?: SandboxPath[];
  readOnlyPaths?: SandboxPath[];
  inaccessiblePaths?: SandboxPath[];
  execPaths?: SandboxPath[];
  noExecPaths?: SandboxPath[];
  bindPaths?: BindPath[];
  bindReadOnlyPaths?: BindPath[];
  temporaryFileSystems?: TemporaryFileSystem[];

  noNewPrivs?: boolean;
  /** Capability numbers that leave the bounding set, besides those that other settings take. */
  dropCapabilities?: number[];
  /** It gets a new session keyring, and with `shared` its user's keyring is linked into that. */
  keyringMode?: 'private' | 'shared';
  lockPersonality?: boolean;
  restrictRealtime?: boolean;
  restrictSuidSgid?: boolean;
  memoryDenyWriteExecute?: boolean;
  /** Of NAMESPACE_KINDS. To allow no name forbids them all. */
  restrictNamespaces?: NameList;
  /** Names such as AF_UNIX. To allow no name forbids them all. */
  restrictAddressFamilies?: NameList;
  /**
   * Calls and `@groups`; a denied one may end in `:ERRNO` or `:kill`. The first list says whether the filter allows or
   * denies what it names, and each later one adds to that or takes from it.
   */
  systemCallFilter?: NameList[];
  /** What a refused call returns: a name such as EPERM, or digits. Unset, the call kills the process. */
  systemCallErrorNumber?: string;
  /** `native`, or systemd's names such as x86-64. */
  systemCallArchitectures?: string[];

  /** These four are filters of the service's cgroup. Unset, the policy is `closed` if any device is listed. */
  devicePolicy?: 'closed' | 'strict';
  deviceAllow?: AllowedDevice[];
  /** Each is ADDRESS, ADDRESS/BITS or a name such as `localhost`. */
  ipAddressAllow?: string[];
  ipAddressDeny?: string[];
}

export interface AllowedDevice {
  /** A path in /dev, or `char-` or `block-` and a pattern for the names in /proc/devices. */
  device: string;
  /** Of the letters r, w and m. */
  access: string;
}

export interface SandboxPath {
  path: string;
  /** It may be missing. Written as a leading `-`. */
  optional?: boolean;
  /** It is below the service's chroot, and not the machine's root. Written as a leading `+`. */
  inChroot?: boolean;
}

export interface BindPath {
  source: string;
  target: string;
  /** The source may be missing. */
  optional?: boolean;
  /** The mounts below the source stay behind. Written as `norbind`. */
  withoutSubmounts?: boolean;
}

export interface TemporaryFileSystem {
  path: string;
  /** As for mount(8), with commas between them. */
  options?: string;
}

/** The only names that are allowed, or with `denies` the only ones that are not. */
export interface NameList {
  denies?: boolean;
  names: string[];
}

export const NAMESPACE_KINDS = ['cgroup', 'ipc', 'net', 'mnt', 'pid', 'user', 'uts', 'time'] as const;

const CAP_SYS_PTRACE = 19;
const CAP_SYS_ADMIN = 21;

const BASIC: Sandbox = {
  privateTmp: true,
  protectSystem: 'full',
  protectHome: 'read-only',
  protectControlGroups: true,
  protectKernelModules: true,
  protectKernelTunables: true,
  lockPersonality: true,
};

const STRICT: Sandbox = {
  ...BASIC,
  protectSystem: 'strict',
  // Unlike `yes`, this lets a listed path in a home show through.
  protectHome: 'tmpfs',
  privateDevices: true,
  protectKernelLogs: true,
  protectHostname: true,
  protectClock: true,
  noNewPrivs: true,
  // With these, a daemon that runs as root could undo its mounts, or walk around them through /proc/1/root.
  dropCapabilities: [CAP_SYS_PTRACE, CAP_SYS_ADMIN],
  restrictRealtime: true,
  restrictSuidSgid: true,
  restrictNamespaces: { names: [] },
  systemCallFilter: [{ names: ['@system-service'] }],
  systemCallErrorNumber: 'EPERM',
  systemCallArchitectures: ['native'],
};

export const SANDBOX_PRESETS = { basic: BASIC, strict: STRICT };
export type SandboxPreset = keyof typeof SANDBOX_PRESETS;
