/** Timeouts, how the service is ended, and whether it is started again. */
import { choice, parseInteger } from '../formats/scalars';
import { parseSwitch, parseTimeSpan } from './systemd/quantities';
import type { Conversion } from './conversion';
import type { ServiceType } from './programs';
import { durationText, signalWord } from './values';

/** systemd's defaults. */
const DEFAULTS = { timeoutMs: 90_000, restartDelayMs: 100, burst: 5, intervalMs: 10_000 };
const RESTARTS = ['no', 'always', 'on-success', 'on-failure', 'on-abnormal', 'on-abort', 'on-watchdog'] as const;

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
  if (access && !type.startsWith('notify') && access.value !== 'none')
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

function convertRestart(conversion: Conversion, isDaemon: boolean): void {
  const restart = conversion.last('Service', 'Restart', choice(RESTARTS));
  const delay = conversion.last('Service', 'RestartSec', parseTimeSpan);
  const [burst, interval] = [
    (section: string) => conversion.last(section, 'StartLimitBurst', (text) => parseInteger(text, 0, 2 ** 32)),
    (section: string) => conversion.last(section, ['StartLimitIntervalSec', 'StartLimitInterval'], parseTimeSpan),
  ].map((read) => ['Unit', 'Service'].map(read).find(Boolean));
  const respawns = restart && ['always', 'on-failure', 'on-abnormal', 'on-abort'].includes(restart.value);
  if (!respawns || !isDaemon) {
    const why = isDaemon
      ? 'it is respawned always, on failure or never'
      : 'only a program that stays in the foreground is respawned';
    if (restart && restart.value !== 'no') conversion.dropped(restart.setting, why);
    for (const unused of [delay, burst, interval])
      if (unused) conversion.dropped(unused.setting, 'it is not respawned');
    return;
  }
  conversion.set('supervise', 'yes', restart.setting);
  // Under systemd, the next client would launch it again after a clean exit.
  if (restart.value !== 'always' && !conversion.keys.has('listen'))
    conversion.set('respawn on', 'failure', restart.setting);
  if (restart.value !== 'always' && conversion.keys.has('listen') && !conversion.keys.has('on demand'))
    conversion.changed(restart.setting, 'with listen, a clean exit respawns it too');
  else if (restart.value.startsWith('on-ab')) conversion.changed(restart.setting, 'any failure respawns it');
  conversion.set('respawn delay', durationText(delay?.value ?? DEFAULTS.restartDelayMs), delay?.setting);
  const isUnlimited = interval?.value === 0 || burst?.value === 0;
  conversion.set('respawn max', String(isUnlimited ? 0 : (burst?.value ?? DEFAULTS.burst)), burst?.setting);
  if (!isUnlimited)
    conversion.set('respawn period', durationText(interval?.value ?? DEFAULTS.intervalMs), interval?.setting);
  for (const key of ['ExecStartPre', 'ExecStartPost', 'ExecStopPost'])
    for (const setting of conversion.take('Service', key)) conversion.changed(setting, 'it does not run at a respawn');
}

/** `isJudged` is set where something acts on the program's exit status. */
function convertSuccess(conversion: Conversion, isJudged: boolean): void {
  const statuses = conversion.words(conversion.take('Service', 'SuccessExitStatus'));
  const carried = statuses.filter(({ value }) => isJudged && /^\d+$/.test(value));
  if (carried[0]) conversion.set('success status', carried.map(({ value }) => value).join(' '), carried[0].setting);
  if (carried[0] && conversion.take('Service', 'ExecStart').length > 1)
    conversion.changed(carried[0].setting, 'it holds only for the last ExecStart');
  for (const status of statuses)
    if (!carried.includes(status) && status.value !== '0')
      conversion.dropped(status.setting, `${status.value} counts as a failure`);
}

export function convertLifetime(conversion: Conversion, type: ServiceType, isScheduled: boolean): void {
  const programEnds = type === 'oneshot' || type === 'forking';
  convertStart(conversion, type, isScheduled);
  convertStop(conversion);
  convertRestart(conversion, !programEnds && !isScheduled);
  convertSuccess(conversion, !isScheduled && (programEnds || conversion.keys.has('supervise')));
}
