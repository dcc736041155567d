import { CONTAINER_KINDS } from '../model/service';
import { exists, readLink, readOptional } from './files';
import { MACHINES_PIDS } from './processes';

/** Many container runtimes leave no mark. This is true when our init is PID 1, but not of the whole machine. */
function isUnderNestedInit(): boolean {
  return (
    readOptional('/proc/1/comm') === 'openrc-init\n' &&
    (readLink('/proc/self/ns/pid') ?? MACHINES_PIDS) !== MACHINES_PIDS
  );
}

function containerKind(): string | undefined {
  const announced = /(?:^|\0)container=([^\0]*)/.exec(readOptional('/proc/1/environ') ?? '')?.[1];
  const named = CONTAINER_KINDS.find((kind) => announced?.startsWith(kind));
  if (named) return named;
  if (exists('/run/.containerenv')) return 'podman';
  if (announced || exists('/.dockerenv') || exists('/run/secrets/kubernetes.io')) return 'docker';
  if (exists('/proc/vz/veinfo') && !exists('/proc/vz/version')) return 'openvz';
  if (/^(s_context|VxID):\s*[1-9]/m.test(readOptional('/proc/self/status') ?? '')) return 'vserver';
  return isUnderNestedInit() ? 'docker' : undefined;
}

function machineKind(): string | undefined {
  const kernel = readOptional('/proc/sys/kernel/osrelease') ?? '';
  if (/microsoft/i.test(kernel)) return 'wsl';
  if (exists('/proc/exitcode')) return 'uml';
  if (exists('/proc/xen')) return readOptional('/proc/xen/capabilities')?.includes('control_d') ? 'xen0' : 'xenu';
  return undefined;
}

/** What RC_SYS is when rc.conf does not say: empty on a plain machine. */
export function detectSystemKind(): string {
  return (containerKind() ?? machineKind() ?? '').toUpperCase();
}

/** `system` is RC_SYS. User-mode Linux has a kernel, and so mounts and a command line, of its own. */
export function sharesItsKernel(system: string): boolean {
  return system !== 'UML' && [...CONTAINER_KINDS, 'prefix'].includes(system.toLowerCase());
}
