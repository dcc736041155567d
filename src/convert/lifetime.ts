/** Timeouts, how the service is ended, and whether it is started again. */
import { choice, parseInteger } from '../formats/scalars';
import { parseSwitch, parseTimeSpan } from './systemd/quantities';
import { splitWords } from '../model/patterns';
import { valuesOf, type Conversion } from './conversion';
import type { ServiceType } from './programs';
import { durationText, signalWord } from './values';

/** systemd's defaults. */
const DEFAULTS = { timeoutMs: 90_000, restartDelayMs: 100, burst: 5, intervalMs: 10_000 };
const RESTARTS = ['no', 'always', 'on-success', 'on-failure', 'on-abnormal', 'on-abort', 'on-watchdog'] as const;
/** A daemon that dies of one of these has not failed. */
const CLEAN_SIGNALS = ['HUP', 'INT', 'TERM', 'PIPE'];
/** The names of the statuses from 0 on, and of those of sysexits.h. */
const STATUS_NAMES = splitWords(`
  SUCCESS FAILURE INVALIDARGUMENT NOTIMPLEMENTED NOPERMISSION NOTINSTALLED NOTCONFIGURED NOTRUNNING`);
const SYSEXITS = splitWords(`
  USAGE DATAERR NOINPUT NOUSER NOHOST UNAVAILABLE SOFTWARE OSERR OSFILE CANTCREAT IOERR TEMPFAIL PROTOCOL NOPERM CONFIG`);
const FIRST_SYSEXIT = 64;

function convertStart(conversion: Conversion, type: ServiceType, isScheduled: boolean): void {
  const given = conversion.last('Service', ['TimeoutStartSec', 'TimeoutSec'], parseTimeSpan);
  const waits = ['forking', 'notify', 'notify-reload'].includes(type) || conversion.keys.has('start pre');
  if (isScheduled) {
    if (given && durationText(given.value) !== '0')
      conversion.set('run timeout', durationText(given.value), given.setting);
  } else if (given ?? (waits && type !== 'oneshot')) {
    conversion.set('start timeout', durationText(given?.value ?? DEFAULTS.timeoutMs), given?.setting);
  }
  const access = conversion.last('Service', 'NotifyAccess', choice(['none', 'main', 'exec', 'all']));
  if (access && !type.startsWith('notify') && !conversion.keys.has('watchdog') && access.value !== 'none')
    conversion.dropped(access.setting, 'it gets NOTIFY_SOCKET only with start check: sd_notify');
}

function convertStop(conversion: Conversion): void {
  const signal = conversion.last('Service', 'KillSignal', signalWord);
  const finalSignal = conversion.last('Service', 'FinalKillSignal', signalWord)?.value ?? 'KILL';
  const kills = conversion.last('Service', 'SendSIGKILL', parseSwitch)?.value ?? true;
  const hangsUp = conversion.last('Service', 'SendSIGHUP', parseSwitch)?.value ?? false;
  const timeout = conversion.last('Service', ['TimeoutStopSec', 'TimeoutSec'], parseTimeSpan);
  const wait = durationText(timeout?.value ?? DEFAULTS.timeoutMs);
  const schedule = [
    signal?.value ?? 'TERM',
    ...(hangsUp ? ['HUP'] : []),
    ...(wait === '0' ? ['forever'] : [wait, ...(kills ? [finalSignal, '5sec'] : [])]),
  ].join('/');
  // With no retry, we wait for as long as it takes.
  if (wait !== '0' || hangsUp) conversion.set('retry', schedule, timeout?.setting);
  else if (signal && signal.value !== 'TERM') conversion.set('stop signal', signal.value, signal.setting);

  const mode = conversion.last('Service', 'KillMode', choice(['control-group', 'mixed', 'process', 'none']));
  const sparesOthers = mode?.value === 'process' || mode?.value === 'none';
  conversion.set('kill mode', sparesOthers ? 'process' : 'cgroup', mode?.setting);
  if (mode?.value === 'none') conversion.changed(mode.setting, 'the daemon is still signalled if it outlives ExecStop');
}

function convertRestart(conversion: Conversion, isDaemon: boolean, isScheduled: boolean): void {
  const restart = conversion.last('Service', 'Restart', choice(RESTARTS));
  const delay = conversion.last('Service', 'RestartSec', parseTimeSpan);
  const [burst, interval] = [
    (section: string) => conversion.last(section, 'StartLimitBurst', (text) => parseInteger(text, 0, 2 ** 32)),
    (section: string) => conversion.last(section, ['StartLimitIntervalSec', 'StartLimitInterval'], parseTimeSpan),
  ].map((read) => ['Unit', 'Service'].map(read).find(Boolean));
  const respawns =
    restart && ['always', 'on-failure', 'on-abnormal', 'on-abort', 'on-watchdog'].includes(restart.value);
  if (!respawns || isScheduled || (!isDaemon && restart.value === 'always')) {
    const ofOneshot = isScheduled ? 'a job that fails waits for its next run' : 'a one-shot runs again only on failure';
    const why = isDaemon ? 'it is respawned always, on failure or never' : ofOneshot;
    if (restart && restart.value !== 'no') conversion.dropped(restart.setting, why);
    for (const unused of [delay, burst, interval])
      if (unused) conversion.dropped(unused.setting, 'it is not respawned');
    return;
  }
  if (isDaemon) conversion.set('supervise', 'yes', restart.setting);
  // Under systemd, the next client would launch it again after a clean exit.
  if (isDaemon && restart.value !== 'always' && !conversion.keys.has('listen'))
    conversion.set('respawn on', 'failure', restart.setting);
  if (restart.value !== 'always' && conversion.keys.has('listen') && !conversion.keys.has('on demand'))
    conversion.changed(restart.setting, 'with listen, a clean exit respawns it too');
  else if (/^on-(ab|watchdog)/.test(restart.value)) conversion.changed(restart.setting, 'any failure respawns it');
  conversion.set('respawn delay', durationText(delay?.value ?? DEFAULTS.restartDelayMs), delay?.setting);
  const isUnlimited = interval?.value === 0 || burst?.value === 0;
  conversion.set('respawn max', String(isUnlimited ? 0 : (burst?.value ?? DEFAULTS.burst)), burst?.setting);
  if (!isUnlimited)
    conversion.set('respawn period', durationText(interval?.value ?? DEFAULTS.intervalMs), interval?.setting);
  if (!conversion.keys.has('on demand')) conversion.set('respawn at start', 'yes');
  const final = conversion.parsed(conversion.list('RestartPreventExitStatus'), successWord);
  if (final[0]) conversion.set('respawn unless', valuesOf(final).join(' '), final[0].setting);
}

function convertWatchdog(conversion: Conversion): void {
  const interval = conversion.last('Service', 'WatchdogSec', parseTimeSpan);
  const signal = conversion.last('Service', 'WatchdogSignal', signalWord);
  if (!interval || durationText(interval.value) === '0') return;
  conversion.set('watchdog', durationText(interval.value), interval.setting);
  if (signal) conversion.set('watchdog signal', signal.value, signal.setting);
}

const hasStopHooks = ({ keys }: Conversion): boolean => keys.has('stop command') || keys.has('stop post');

/** A daemon that is never respawned is still supervised where its end or its MAINPID has to be seen. */
function convertWatching(conversion: Conversion, type: ServiceType): void {
  const { keys } = conversion;
  if (keys.has('supervise') || keys.has('listen')) return;
  const hasSuccesses = conversion.take('Service', 'SuccessExitStatus').length > 0 || keys.has('success status');
  if (type.startsWith('notify') || hasStopHooks(conversion) || hasSuccesses || keys.has('watchdog'))
    conversion.set('respawn on', 'never');
}

function convertEachRun(conversion: Conversion, isScheduled: boolean): void {
  const { keys } = conversion;
  const runsAgain = isScheduled || keys.has('supervise') || keys.has('listen');
  const hasSteps = (['start pre', 'start post', 'env files'] as const).some((key) => keys.has(key));
  if (runsAgain ? hasSteps || hasStopHooks(conversion) : keys.has('respawn on') && hasStopHooks(conversion))
    conversion.set('each run', 'yes');
}

function successWord(word: string): string {
  const status = STATUS_NAMES.indexOf(word);
  const usual = SYSEXITS.indexOf(word);
  if (/^\d+$/.test(word)) return word;
  if (status >= 0) return String(status);
  return usual >= 0 ? String(FIRST_SYSEXIT + usual) : signalWord(word);
}

function convertSuccess(conversion: Conversion, isDaemon: boolean): void {
  const statuses = conversion.parsed(conversion.list('SuccessExitStatus'), successWord);
  const setting = statuses[0]?.setting;
  // The prefix - of ExecStart has made every end a success.
  if (conversion.keys.has('success status')) return;
  const signals = isDaemon && conversion.keys.has('respawn on') ? CLEAN_SIGNALS : [];
  const words = [...new Set([...valuesOf(statuses), ...signals])];
  if (words.length > 0) conversion.set('success status', words.join(' '), setting);
  if (setting && conversion.take('Service', 'ExecStart').length > 1)
    conversion.changed(setting, 'it holds only for the last ExecStart');
}

export function convertLifetime(conversion: Conversion, type: ServiceType, isScheduled: boolean): void {
  const isDaemon = type !== 'oneshot' && !isScheduled;
  if (isDaemon) convertWatchdog(conversion);
  convertStart(conversion, type, isScheduled);
  convertStop(conversion);
  convertRestart(conversion, isDaemon, isScheduled);
  if (isDaemon) convertWatching(conversion, type);
  convertEachRun(conversion, isScheduled);
  convertSuccess(conversion, isDaemon);
}
