/** What init and `unitrc up` do, as lists of steps. Pure. */
import type { PowerAction } from '../system/machine';

export type BootStep =
  /** `stopsNothing` is for the stages of a boot, which may find later services up already. */
  | { kind: 'enter'; runlevel: string; stopsNothing?: boolean; tries?: number }
  /** End the processes that no service accounts for. */
  | { kind: 'sweep' }
  /** A root shell on the console, until it is left. */
  | { kind: 'shell' }
  /** Boot on, unless a runlevel was entered from that shell. */
  | { kind: 'leave single' }
  | { kind: 'note boot' }
  | Ending;

export interface Ending {
  kind: 'end';
  action: PowerAction;
  /** The exit status of a container or of `unitrc up`. */
  status: number;
}

export type Enter = Extract<BootStep, { kind: 'enter' }>;

const stage = (runlevel: string): BootStep => ({ kind: 'enter', runlevel, stopsNothing: true });

export function stepsToSingle(): BootStep[] {
  return [{ kind: 'enter', runlevel: 'single' }, { kind: 'sweep' }, { kind: 'shell' }, { kind: 'leave single' }];
}

export function stepsAfterSysinit(runlevel: string): BootStep[] {
  return [stage('boot'), { kind: 'note boot' }, { kind: 'enter', runlevel }];
}

export function stepsToBoot(runlevel: string): BootStep[] {
  return [stage('sysinit'), ...(runlevel === 'single' ? stepsToSingle() : stepsAfterSysinit(runlevel))];
}

export function stepsToEnd(action: PowerAction, status = 0): BootStep[] {
  const runlevel = action === 'reboot' || action === 'kexec' ? 'reboot' : 'shutdown';
  return [
    { kind: 'enter', runlevel },
    { kind: 'end', action, status },
  ];
}

export interface RunlevelSources {
  /** A machine's init also gets every word of the kernel's command line that the kernel does not know. */
  args: string[];
  /** `softlevel=` on the kernel's command line. */
  softlevel?: string;
  /** rc_default_runlevel: of rc.conf, and then of the kernel's command line. */
  defaults: (string | undefined)[];
  exists: (runlevel: string) => boolean;
}

/** The first source that names a runlevel to stay in, and the names that were passed over before it. */
export function chooseRunlevel({ args, softlevel, defaults, exists }: RunlevelSources): {
  runlevel: string;
  skipped: string[];
} {
  const names = [...args, softlevel, ...defaults].flatMap((word) =>
    !word ? [] : /^(-s|s|S|1)$/.test(word) && !exists(word) ? ['single'] : [word],
  );
  const at = names.findIndex((name) => exists(name) && name !== 'shutdown' && name !== 'sysinit');
  return { runlevel: names[at] ?? 'default', skipped: at < 0 ? names : names.slice(0, at) };
}
