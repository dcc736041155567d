/** What init and `unitrc up` do, as lists of steps. Pure. */
import type { PowerAction } from '../system/machine';

export interface StartGoal {
  runlevel: string;
  /** The services to start in place of the runlevel's members. For `shutdown`, the only ones to stop. */
  only?: string[];
}

export interface UpGoal extends StartGoal {
  /** For the whole start. */
  timeoutMs?: number;
}

export type BootStep =
  /** `stopsNothing` is for the stages of a boot, which may find later services up already. */
  | ({ kind: 'enter'; stopsNothing?: boolean; appliesEdits?: boolean; tries?: number } & StartGoal)
  /** End the processes that no service accounts for. */
  | { kind: 'sweep' }
  /** A root shell on the console, until it is left. */
  | { kind: 'shell' }
  /** Go on with the boot, unless a runlevel was entered from that shell. */
  | { kind: 'leave single' }
  | { kind: 'note boot' }
  /** Run the container's command, and then end. */
  | { kind: 'command' }
  | Ending;

export interface Ending {
  kind: 'end';
  action: PowerAction;
  /** The exit status of a container or of `unitrc up`. */
  status: number;
}

export type Enter = Extract<BootStep, { kind: 'enter' }>;

/** What the kernel's command line may say for single-user mode. */
const SINGLE = /^(-s|s|S|1)$/;

const stage = (runlevel: string): Enter => ({ kind: 'enter', runlevel, stopsNothing: true });

export function stepsToSingle(): BootStep[] {
  return [{ kind: 'enter', runlevel: 'single' }, { kind: 'sweep' }, { kind: 'shell' }, { kind: 'leave single' }];
}

export function stepsAfterSysinit(runlevel: string): BootStep[] {
  return [stage('boot'), { kind: 'note boot' }, { kind: 'enter', runlevel }];
}

export function stepsToBoot(runlevel: string): BootStep[] {
  return [stage('sysinit'), ...(runlevel === 'single' ? stepsToSingle() : stepsAfterSysinit(runlevel))];
}

/** For `unitrc up`. Few projects have anything in sysinit or boot, and each would cost a process. */
export function stepsToStart(
  { runlevel, only }: StartGoal,
  runlevels: { membersOf(runlevel: string): string[] },
): Enter[] {
  const stages = ['sysinit', 'boot'].filter((each) => runlevels.membersOf(each).length > 0).map(stage);
  return [...stages, { kind: 'enter', runlevel, only, stopsNothing: only !== undefined, appliesEdits: true }];
}

export function stepsToEnd(action: PowerAction, status = 0): BootStep[] {
  const runlevel = action === 'reboot' || action === 'kexec' ? 'reboot' : 'shutdown';
  return [
    { kind: 'enter', runlevel },
    { kind: 'end', action, status },
  ];
}

/** The first of the words that names a runlevel to boot into, and the names that came before it. */
export function chooseRunlevel(words: (string | undefined)[], exists: (runlevel: string) => boolean) {
  const names = words
    .flatMap((word) => word || [])
    .map((word) => (SINGLE.test(word) && !exists(word) ? 'single' : word));
  const at = names.findIndex((name) => exists(name) && name !== 'shutdown' && name !== 'sysinit');
  return { runlevel: names[at] ?? 'default', skipped: at < 0 ? names : names.slice(0, at) };
}

export interface InitArguments {
  /** These may name the runlevel. */
  words: string[];
  /** To run once the services are up. Always empty on a machine. */
  command: string[];
}

/** A container's arguments. The command begins after `--`, or at the first word that names no runlevel. */
export function splitArguments(args: string[], isRunlevel: (word: string) => boolean): InitArguments {
  const at = args.findIndex((word) => word === '--' || !(isRunlevel(word) || SINGLE.test(word)));
  if (at < 0) return { words: args, command: [] };
  return { words: args.slice(0, at), command: args.slice(args[at] === '--' ? at + 1 : at) };
}
