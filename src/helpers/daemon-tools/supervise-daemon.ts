import { resolve } from 'node:path';
import { scriptLaunch } from '../../catalog/script-launch';
import type { Caller } from '../../control/callers';
import { newToken } from '../../control/client';
import type { OptionTable, Options } from '../../formats/getopt';
import { parseDuration, parseInteger, parseSignal } from '../../formats/scalars';
import type { StopDefinition } from '../../model/stop';
import { isYes } from '../../model/yes-no';
import { cgroupSettingsOf } from '../../model/cgroup-settings';
import { UserError, messageOf } from '../../model/errors';
import type { Launch } from '../../model/launch';
import { hasSwitched, isSupervised, type State, type SupervisedDaemon } from '../../model/state';
import { DEFAULT_RESPAWN, type HealthPolicy } from '../../model/supervision';
import { requireUsableZone } from '../../process/job-zone';
import { parseNotify } from '../../process/notify';
import { ifEdited, openrcSchedule, stopOfScript } from '../../process/stop-definition';
import { isWaiting } from '../../query/activation';
import { sleep } from '../../system/clock';
import { withoutInternals } from '../../system/environment';
import { SIGNAL } from '../../system/process-handle';
import { isAlive, ticksSinceBoot } from '../../system/processes';
import { COMMON_OPTIONS, optionsOf } from '../common-options';
import type { Helper, HelperCall, HelperHost } from '../relay/helper-call';
import { ACTIVATION_OPTIONS, activationOf } from './activation-options';
import { LAUNCH_OPTIONS, LOG_MODE, openrcLaunch, pidfileOf } from './launch-options';
import { asksForNetwork, callInNetwork } from './network';
import { saveStartValues } from './start-values';
import { confine } from './script-sandbox';

export const OPTIONS = {
  start: { short: 'S', help: 'start the daemon, and keep it running' },
  stop: { short: 'K', help: 'stop the daemon' },
  signal: { short: 's', value: 'SIGNAL', help: 'send the daemon a signal' },
  pidfile: { short: 'p', value: 'FILE', help: "write the daemon's pid there" },
  retry: { short: 'R', value: 'SCHEDULE', help: 'how to stop it: seconds, or as in TERM/5/KILL/5' },
  'stop-signal': { value: 'SIGNAL', help: 'the signal that stops it' },
  'stop-group': { help: 'send that to its whole process group' },
  'respawn-delay': { short: 'D', value: 'DURATION', help: 'wait this long before a respawn (0)' },
  'respawn-delay-step': { value: 'DURATION', help: 'and this much longer each time (128ms)' },
  'respawn-delay-cap': { value: 'DURATION', help: 'but no longer than this (30sec)' },
  'respawn-max': { short: 'm', value: 'COUNT', help: 'give up after this many respawns in a period; 0 is never (10)' },
  'respawn-period': { short: 'P', value: 'DURATION', help: "the period; 0 is the service's whole life (12sec)" },
  'healthcheck-timer': { short: 'a', value: 'DURATION', help: "run the script's healthcheck this often" },
  'healthcheck-delay': { short: 'A', value: 'DURATION', help: 'wait this long before the first' },
  'healthcheck-timeout': { value: 'DURATION', help: 'a check that takes longer has failed' },
  ...ACTIVATION_OPTIONS,
  ...LAUNCH_OPTIONS,
  // So that start_stop_daemon_args can serve both programs.
  wait: { short: 'w', value: 'MILLISECONDS', help: 'check that it still runs after this long' },
  ...COMMON_OPTIONS,
} satisfies OptionTable;

type SuperviseOptions = Options<keyof typeof OPTIONS>;

const SHORTEST_HEALTH_TIMEOUT_MS = 5000;

function stopOf(options: SuperviseOptions): StopDefinition {
  const signal = options.parsed('stop-signal', parseSignal) ?? SIGNAL.TERM;
  const schedule = options.parsed('retry', (text) => openrcSchedule(text, signal));
  return { ...stopOfScript({ stopgroup: String(options.has('stop-group')) }), signal, schedule };
}

function inheritFrom({ directory }: HelperCall, launch: Launch): Launch {
  return {
    ...launch,
    directory: launch.chroot ? launch.directory : resolve(directory, launch.directory ?? '.'),
    channels: { 0: { kind: 'null' }, ...launch.channels },
  };
}

function healthOf(
  call: HelperCall,
  { workspace }: HelperHost,
  options: SuperviseOptions,
  name: string,
): HealthPolicy | undefined {
  const intervalMs = options.parsed('healthcheck-timer', parseDuration) ?? 0;
  const delayMs = options.parsed('healthcheck-delay', parseDuration) || intervalMs;
  const path = call.env.RC_SERVICE;
  if (delayMs === 0 || path === undefined) return undefined;
  const hook = (command: string): Launch =>
    scriptLaunch(workspace, { name, path }, `_${command}`, { ...withoutInternals(call.env), RC_CMD: command });
  const timeoutMs =
    options.parsed('healthcheck-timeout', parseDuration) || Math.max(intervalMs, SHORTEST_HEALTH_TIMEOUT_MS);
  return {
    probe: { launch: hook('healthcheck') },
    unhealthy: hook('unhealthy'),
    selfTest: hook('load'),
    intervalMs,
    delayMs,
    timeoutMs,
    failures: 1,
  };
}

/** Outside a start or a stop, the service's state follows its supervised daemon. */
function markByHand({ records }: HelperHost, service: string, from: State, to: State, path?: string): void {
  records().services.markIfIdle(service, from, to, `supervise-daemon --${to === 'started' ? 'start' : 'stop'}`, path);
}

async function start(call: HelperCall, host: HelperHost, options: SuperviseOptions, service: string): Promise<void> {
  const { workspace, supervisor } = host;
  const { store, daemons } = host.records();
  const record = store.get(service);
  // An extra command may stop the daemon and start another.
  const startsAnew = record.state === 'stopped' && !record.lock && call.env.UNITRC_IN_SCRIPT !== undefined;
  if ((record.state === 'stopped' && !startsAnew) || record.state === 'stopping')
    throw new UserError(`${service} is ${record.state}; supervise-daemon is for its script's start`);
  const rolls = record.lock?.rolls !== undefined && call.env.UNITRC_ROLLS !== undefined && !hasSwitched(record);
  if (!rolls && supervisor.supervises(record)) throw new UserError(`${service} is already supervised`);
  const asked = inheritFrom(
    call,
    openrcLaunch(workspace, call, options, options.operands.slice(1), { logMode: LOG_MODE.supervised }),
  );
  const pidfile = pidfileOf(call, options.get('pidfile'), options.get('chroot'));
  const launch = await confine(call, host, { launch: asked, pidfile });
  const duration = (name: `respawn-${'delay' | 'delay-step' | 'delay-cap' | 'period'}`): number | undefined =>
    options.parsed(name, parseDuration);
  const settings = await host.settingsOf(service);
  const supervision = {
    service,
    token: newToken(workspace.clock),
    launch,
    pidfile,
    notify: options.parsed('notify', parseNotify),
    activation: activationOf(options, call.directory),
    respawn: {
      delayMs: duration('respawn-delay') ?? DEFAULT_RESPAWN.delayMs,
      stepMs: duration('respawn-delay-step') ?? DEFAULT_RESPAWN.stepMs,
      capMs: duration('respawn-delay-cap') ?? DEFAULT_RESPAWN.capMs,
      periodMs: duration('respawn-period') ?? DEFAULT_RESPAWN.periodMs,
      max: options.parsed('respawn-max', (text) => parseInteger(text, 0, 1_000_000)) ?? DEFAULT_RESPAWN.max,
    },
    stop: stopOf(options),
    health: healthOf(call, host, options, service),
    restartDependents: isYes(settings.rc_restart_dependents),
    cgroupSettings: cgroupSettingsOf({ settings }),
    emptiesCgroup: isYes(settings.rc_cgroup_cleanup),
  };
  requireUsableZone(supervision.activation?.schedule, launch.env);
  const waitMs = options.parsed('wait', (text) => parseDuration(text, 'ms'));
  const daemon: SupervisedDaemon = {
    kind: 'supervised',
    run: supervision.token,
    exec: launch.program,
    argv: launch.argv,
    pidfile: supervision.pidfile,
    launchedAt: ticksSinceBoot(),
    selector: workspace.root.selector,
    main: call.env.UNITRC_MAIN !== undefined,
  };
  const began = workspace.clock.wall();
  if (options.has('verbose')) call.terminal.info(`Supervising ${launch.argv.join(' ')}`);
  if (startsAnew) markByHand(host, service, 'stopped', 'started', call.env.RC_SERVICE);
  // The helper answers while the record is written.
  const attributes = call.attributes();
  attributes.catch(() => {});
  if (!rolls) await daemons.launching(service, daemon);
  try {
    const caller: Caller = { attributes: await attributes, spawn: (each) => call.spawn(each) };
    await (rolls ? supervisor.roll(supervision, daemon, { caller }) : supervisor.start(supervision, { caller }));
  } catch (error) {
    if (rolls) throw error;
    // One that has refused to stop is still supervised.
    if (!supervisor.files.has(supervision)) {
      daemons.forget(service, daemon);
      markByHand(host, service, 'started', 'stopped');
    }
    throw new UserError([messageOf(error), ...(await supervisor.logTail(service, began))].join('\n'));
  }
  await saveStartValues(call, host, service, { pidfile: options.all('pidfile'), chroot: options.all('chroot') });
  if (!waitMs) return;
  await sleep(workspace.clock, waitMs);
  const now = store.get(service).daemons.find(isSupervised);
  if (!now?.process || now.respawns || !isAlive(now.process))
    throw new UserError(`${launch.program} died within ${waitMs} ms of its start`);
}

export const superviseDaemon: Helper = async (call, host) => {
  const options = optionsOf(
    call,
    OPTIONS,
    'SERVICE --start [OPTION...] PROGRAM [-- ARGUMENT...] | --stop | --signal SIGNAL',
  );
  const own = call.env.RC_SVCNAME;
  // Older scripts give no name, and begin with the program or with nothing.
  if (own !== undefined && (options.operands.length === 0 || options.operands[0]?.includes('/')))
    options.operands.unshift(own);
  const service = call.service(options.operands[0]);
  const { store, daemons } = host.records();
  const signal = options.parsed('signal', parseSignal);

  if (options.has('stop')) {
    const daemon = store.get(service).daemons.find(isSupervised);
    let definition: StopDefinition | undefined;
    // The default stop passes on the script's settings as they are today.
    if (call.env.UNITRC_MAIN !== undefined) definition = ifEdited(store.get(service), stopOf(options));
    else if (options.lastOf('retry', 'stop-signal', 'stop-group')) definition = stopOf(options);
    await host.supervisor.stop(service, daemon, definition, { killed: daemons.killsOf(service) });
    if (daemon) daemons.forget(service, daemon);
    if (daemon) markByHand(host, service, 'started', 'stopped');
  } else if (signal !== undefined) {
    if (!store.get(service).daemons.some(isSupervised)) throw new UserError(`${service} is not supervised`);
    if (!isWaiting(store.get(service))) await host.supervisor.ask('signal', service, String(signal));
  } else if (own !== undefined && own !== service) {
    throw new UserError(`the first argument is ${service} and must be ${own}`);
  } else if (asksForNetwork(call)) {
    return callInNetwork(call);
  } else {
    await start(call, host, options, service);
  }
  return 0;
};
