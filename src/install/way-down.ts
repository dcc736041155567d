/** Whether the running machine could still be shut down after an uninstall. */
import { realpathSync } from 'node:fs';
import { exists, ifPresent, readLink, readOptional } from '../system/files';
import type { Manifest } from './manifest';

const OPENRC_PATHS = ['/sbin/openrc', '/usr/sbin/openrc', '/usr/bin/openrc'];

function initCallsOpenrc(): boolean {
  const init = readOptional('/proc/1/comm')?.trim();
  if (init !== 'init') return init === 'openrc-init';
  // Debian's inittab calls it through /etc/init.d/rc.
  return ['/etc/inittab', '/etc/init.d/rc'].some((path) => /^[^#\n]*\bopenrc\b/m.test(readOptional(path) ?? ''));
}

function openrcWouldRemain({ replaced }: Manifest): boolean {
  const isAnothers = (path: string): boolean =>
    ifPresent(path, () => realpathSync(path))?.endsWith('/native/command') === false;
  return exists(replaced['/sbin/openrc'] ?? '') || OPENRC_PATHS.some(isAnothers);
}

/** Undefined when it could. */
export function whyNoWayDown(manifest: Manifest): string | undefined {
  if (/\/native\/keeper( \(deleted\))?$/.test(readLink('/proc/1/exe') ?? ''))
    return "PID 1 is unitrc's init, which cannot shut down without its files. Boot with another init first; init=/bin/sh will do";
  if (initCallsOpenrc() && !openrcWouldRemain(manifest))
    return "init shuts down by running openrc, and there is no other to put back. Install OpenRC's package first, or boot with init=/bin/sh";
  return undefined;
}
