import { SYSTEM_PATH } from '../catalog/script-host';
import type { Workspace } from '../catalog/workspace';
import type { Launch } from '../model/launch';
import { readOptional } from '../system/files';
import { findProgram } from '../system/steps';

/** /dev/console itself cannot be a controlling terminal, and without one Ctrl-C does nothing. */
function consoleDevice(): string | undefined {
  const name = readOptional('/sys/class/tty/console/active')?.trim().split(' ').at(-1);
  return name ? `/dev/${name === 'tty0' ? 'tty1' : name}` : undefined;
}

/** The root shell for single-user mode, and for a boot that has failed. */
export function consoleShell({ config, caller }: Workspace, onMachine: boolean): Launch {
  const usual = onMachine && findProgram('sulogin', SYSTEM_PATH) ? 'sulogin' : '/bin/sh -i';
  const device = onMachine ? consoleDevice() : undefined;
  // In OpenRC, rc_shell names the rescue shell. It does here too, unless it names a shell that can run scripts.
  const openrcs = config.values.rc_shell !== config.shell && config.values.rc_shell;
  const script = `[ ! -c "$1" ] || exec <>"$1" >&0 2>&0; exec ${config.values.rc_rescue_shell || openrcs || usual}`;
  return {
    program: '/bin/sh',
    argv: ['sh', '-c', script, 'sh', device ?? ''],
    env: { PATH: SYSTEM_PATH, ...caller },
  };
}
