/**
 * What a process hands down to its children. A supervised daemon is not its caller's child, yet must have all of it.
 *
 * Limits, nice level, OOM score and umask are set at the launch. Much of the rest cannot be set or even read, so it is
 * only compared: where the supervisor differs from the caller, a launcher forks the daemon (control/launcher.ts).
 */
import { amended, type Launch, type ResourceLimit } from '../model/launch';
import { digest } from '../system/bytes';
import { bestEffort, readLink, readOptional, statOf } from '../system/files';
import { limitsOf } from '../system/limits';
import { native } from '../system/native';
import { inspect } from '../system/processes';

export interface ProcessAttributes {
  limits: ResourceLimit[];
  nice?: number;
  oomScoreAdjust: number;
  umask?: number;
  /** A digest of all that is only compared, apart from `cgroup`. */
  inherited: string;
  /** Its path in cgroup v2. */
  cgroup: string;
  /** Which files it sees: its mount namespace and its root. */
  files: string;
  /** The identities of these namespaces, such as `net:[4026531840]`. */
  network?: string;
  pidNamespace?: string;
  /** The effective set, in hexadecimal. */
  capabilities: string;
  cpus: string;
  /** Signs of seccomp and Landlock rules. The rules cannot be read, so two sandboxes may differ and have the same signs. */
  sandbox: string;
  seccompFilters: number;
}

const NAMESPACES = ['cgroup', 'ipc', 'mnt', 'net', 'pid_for_children', 'time_for_children', 'user', 'uts'];
const OTHER_FILES = ['attr/current', 'attr/exec', 'coredump_filter', 'loginuid', 'sessionid'];
const INHERITED_STATUS = /^([UG]id|Groups|Cap\w+|NoNewPrivs|Seccomp\w*|Speculation\w+|THP_enabled|\w+_allowed):.*/gm;
const UNIFIED_CGROUP = /^0::(.*)\n/m;

/** For any line but the first, whose text a process chooses. The kernel escapes a newline in that. */
function fieldOf(status: string, name: string): string {
  const line = status.indexOf(`\n${name}:`);
  if (line < 0) return '0';
  const start = line + name.length + 2;
  return status.slice(start, status.indexOf('\n', start)).trim();
}

/** The last digest, since the next service's caller is nearly always alike. */
let known = { text: '', digest: '' };

function digestOf(text: string): string {
  if (text !== known.text) known = { text, digest: digest([Buffer.from(text)]) };
  return known.digest;
}

const statusOf = (pid: number): string => readOptional(`/proc/${pid}/status`) ?? '';

/** Before Linux 5.9 they are not counted, and any number reads as 2. */
export function seccompFiltersOf(pid: number, status = statusOf(pid)): number {
  return Number(fieldOf(status, 'Seccomp_filters')) || Number(fieldOf(status, 'Seccomp'));
}

export function sandboxOf(pid: number, status = statusOf(pid)): string {
  return `${fieldOf(status, 'NoNewPrivs')} ${seccompFiltersOf(pid, status)}`;
}

export function filesSeenBy(pid: number): string {
  const root = statOf(`/proc/${pid}/root`);
  return `${readLink(`/proc/${pid}/ns/mnt`)} ${root?.dev}:${root?.ino}`;
}

/** `privateAttributes` is what that process says of itself (native/attributes.c). */
export function attributesOf(pid: number, privateAttributes: string): ProcessAttributes {
  const read = (name: string, ...harmless: string[]): string => readOptional(`/proc/${pid}/${name}`, ...harmless) ?? '';
  const [status, cgroups, files] = [statusOf(pid), read('cgroup'), filesSeenBy(pid)];
  const namespaces = NAMESPACES.map((kind) => readLink(`/proc/${pid}/ns/${kind}`));
  const compared = [
    status.match(INHERITED_STATUS),
    cgroups.replace(UNIFIED_CGROUP, ''),
    namespaces,
    // The files of a security module refuse to be read, each in its own way, where the kernel has none.
    OTHER_FILES.map((name) => bestEffort(() => read(name, 'EINVAL')) ?? ''),
    files,
    privateAttributes,
  ];
  return {
    limits: limitsOf(pid),
    nice: inspect(pid)?.nice,
    oomScoreAdjust: Number(read('oom_score_adj')),
    umask: status.includes('Umask:') ? parseInt(fieldOf(status, 'Umask'), 8) : undefined,
    inherited: digestOf(compared.join('\n')),
    cgroup: UNIFIED_CGROUP.exec(cgroups)?.[1] ?? '',
    files,
    network: namespaces[NAMESPACES.indexOf('net')],
    pidNamespace: namespaces[NAMESPACES.indexOf('pid_for_children')],
    capabilities: fieldOf(status, 'CapEff'),
    cpus: fieldOf(status, 'Cpus_allowed'),
    sandbox: sandboxOf(pid, status),
    seccompFilters: seccompFiltersOf(pid, status),
  };
}

export function ownAttributes(): ProcessAttributes {
  return attributesOf(process.pid, native.privateAttributes());
}

/** What the launch sets itself stays. */
export function withAttributes(launch: Launch, { nice, oomScoreAdjust, umask }: ProcessAttributes): Launch {
  return amended(launch, {
    nice: launch.nice ?? nice,
    oomScoreAdjust: launch.oomScoreAdjust ?? oomScoreAdjust,
    umask: launch.umask ?? umask,
  });
}

/** The launch's own limits, after those of `inherited` that it does not set. */
export function limitsOver(inherited: ResourceLimit[], { limits = [] }: Launch): ResourceLimit[] {
  return inherited.filter(({ name }) => !limits.some((limit) => limit.name === name)).concat(limits);
}

export const amountOf = (limit: string | undefined): number => (limit === 'unlimited' ? Infinity : Number(limit));
