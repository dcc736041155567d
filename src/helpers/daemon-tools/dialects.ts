/** start-stop-daemon's two sets of options, and which of them a call speaks. */
import { getopt, type OptionTable, type Options } from '../../formats/getopt';
import { UserError, attempt, messageOf } from '../../model/errors';
import { isScriptHost } from '../../process/matching';
import { ancestorsOf, commandLineOf } from '../../system/processes';
import { COMMON_OPTIONS } from '../common-options';
import type { HelperCall } from '../relay/helper-call';
import { LAUNCH_OPTIONS } from './launch-options';

const SHARED = {
  start: { short: 'S', help: 'start the daemon, unless it runs' },
  stop: { short: 'K', help: 'stop the daemon' },
  signal: { short: 's', value: 'SIGNAL', help: 'the signal to send' },
  exec: { short: 'x', value: 'PROGRAM', help: 'the program to start, or to match' },
  pidfile: { short: 'p', value: 'FILE', help: 'match the process that this file names' },
  name: { short: 'n', value: 'NAME', help: 'match this process name' },
  chuid: { short: 'c', value: 'USER[:GROUP]', help: 'run as this user' },
  startas: { short: 'a', value: 'NAME', help: "the daemon's first argument" },
  background: { short: 'b', help: 'put it in the background' },
  'make-pidfile': { short: 'm', help: 'write the pidfile for it' },
  retry: { short: 'R', value: 'SCHEDULE', help: 'wait for it to stop: seconds, or as in TERM/5/KILL/5' },
  oknodo: { short: 'o', help: 'succeed when there is nothing to do' },
  test: { short: 't', help: 'only say what would be done' },
} satisfies OptionTable;

const ONLY_OPENRC = {
  interpreted: { short: 'i', help: 'the program is a script' },
  progress: { short: 'P', help: 'print a dot for each second of waiting' },
  wait: { short: 'w', value: 'MILLISECONDS', help: 'check that it still runs after this long' },
  'stop-group': { help: 'signal its whole process group' },
} satisfies OptionTable;

const ONLY_DPKG = {
  status: { short: 'T', help: "tell whether it runs, by LSB's statuses" },
  pid: { value: 'PID', help: 'match this process' },
  ppid: { value: 'PID', help: 'match the children of this process' },
  'notify-await': { help: 'wait until it says by sd_notify that it is ready' },
  'notify-timeout': { value: 'SECONDS', help: 'wait this long for that (60)' },
  'no-close': { help: "leave it the caller's descriptors" },
  output: { short: 'O', value: 'FILE', help: 'append both outputs to this file' },
  procsched: { value: 'POLICY[:PRIORITY]', help: 'set the scheduler' },
  iosched: { value: 'CLASS[:PRIORITY]', help: 'set the I/O priority' },
  'remove-pidfile': { help: 'remove the pidfile after a stop' },
} satisfies OptionTable;

export const OPENRC_OPTIONS = { ...SHARED, ...LAUNCH_OPTIONS, ...ONLY_OPENRC, ...ONLY_DPKG, ...COMMON_OPTIONS };

const lettered = <Spec>(spec: Spec, short?: string): Spec => ({ ...spec, short });

const DPKG_OPTIONS: typeof OPENRC_OPTIONS = {
  ...OPENRC_OPTIONS,
  user: { short: 'u', value: 'USER', help: 'match the processes of this user' },
  startas: { short: 'a', value: 'PROGRAM', help: 'the program to start, where it is not the one to match' },
  nicelevel: { short: 'N', value: 'INCREMENT', help: 'add to the nice level' },
  progress: lettered(ONLY_OPENRC.progress),
  ionice: lettered(LAUNCH_OPTIONS.ionice),
  nocolor: lettered(COMMON_OPTIONS.nocolor),
  procsched: lettered(ONLY_DPKG.procsched, 'P'),
  iosched: lettered(ONLY_DPKG.iosched, 'I'),
  'no-close': lettered(ONLY_DPKG['no-close'], 'C'),
};

export const OPTIONS_OF = { openrc: OPENRC_OPTIONS, dpkg: DPKG_OPTIONS };
export const MATCHERS = ['pid', 'ppid', 'pidfile', 'exec', 'name', 'user'] as const;
export const DPKG_EXIT = { done: 0, nothingDone: 1, trouble: 2, misuse: 3 };
export const DPKG_STATUS = { running: 0, deadWithPidfile: 1, notRunning: 3, unknown: 4 };

export type SsdOptions = Options<keyof typeof OPENRC_OPTIONS>;
export type Dialect = keyof typeof OPTIONS_OF;

const IN_BOTH = ['user', 'group', 'chdir', 'chroot', 'umask', 'nicelevel', 'help', 'quiet', 'verbose', 'version'];
/** An abbreviation keeps the meaning that it has in the dialect's own program. */
const NATIVE = {
  openrc: Object.keys(OPENRC_OPTIONS).filter((name) => !(name in ONLY_DPKG)),
  dpkg: [...Object.keys(SHARED), ...IN_BOTH, ...Object.keys(ONLY_DPKG)],
};

export function parseAs(dialect: Dialect, args: string[]): SsdOptions {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const words = args.map((word, index) => (word === '-H' && index < end ? '--help' : word));
  try {
    return getopt(words, OPTIONS_OF[dialect], NATIVE[dialect]);
  } catch (error) {
    if (dialect === 'openrc') throw error;
    const asksStatus = args.includes('--status') || args.includes('-T');
    throw new UserError(messageOf(error), asksStatus ? DPKG_STATUS.unknown : DPKG_EXIT.misuse);
  }
}

/** `env -i` hides the variable, but not the shell above. */
function isInsideOpenrcScript({ env, pid }: HelperCall): boolean {
  if (env.UNITRC_IN_SCRIPT !== undefined) return env.UNITRC_IN_SCRIPT === 'openrc';
  return ancestorsOf(pid).some((ancestor) => isScriptHost(commandLineOf(ancestor.pid)));
}

function canOnlyBeOpenrc(args: string[]): boolean {
  const openrc = attempt(() => parseAs('openrc', args));
  const dpkg = attempt(() => parseAs('dpkg', args));
  if (!openrc || !dpkg) return openrc !== undefined;
  const namesProgram = openrc.operands.length > 0 && !dpkg.has('exec') && !dpkg.has('startas');
  const command = dpkg.lastOf('start', 'stop', 'status');
  if (!command) {
    const hasProgress = openrc.has('progress') && openrc.lastOf('start', 'stop') !== undefined;
    return dpkg.has('signal') || dpkg.has('exec') || openrc.operands.length > 0 || hasProgress;
  }
  if (command === 'start' && namesProgram && dpkg.operandsBeforeDashes > 0) return true;
  if (command !== 'start' && dpkg.operands.length > 0 && !dpkg.lastOf(...MATCHERS)) return true;
  if (dpkg.get('user')?.includes(':')) return true;
  // These are OpenRC's -I CLASS and -P before another option.
  if (/^\d/.test(dpkg.get('iosched') ?? '') || dpkg.get('procsched')?.startsWith('-')) return true;
  // Read as dpkg's, this would run as root what was meant to run as a user.
  const hasForeignOption = dpkg.given.some(([name]) => !NATIVE.dpkg.includes(name));
  return command === 'start' && dpkg.has('user') && !dpkg.has('chuid') && hasForeignOption;
}

export function dialectOf(call: HelperCall): Dialect {
  const chosen = call.env.UNITRC_SSD_DIALECT;
  if (chosen === 'openrc' || chosen === 'dpkg') return chosen;
  if (chosen) throw new UserError(`UNITRC_SSD_DIALECT is \`${chosen}'; it may be openrc or dpkg`, 3);
  return isInsideOpenrcScript(call) || canOnlyBeOpenrc(call.args) ? 'openrc' : 'dpkg';
}
