import type { Program } from '../../model/command';
import { DIRECTORY_KINDS, type Unit } from '../../model/unit';
import { IMPLY_SUPERVISION, activationOf, checkActivation, firstFreeDescriptor } from './activation';
import { EXCLUSIVE_KEYS, type Key, type Written } from './keys';
import type { Report } from './syntax';
import { SIGTERM } from './values';

const SUPERVISION_KEYS: readonly Key[] = ['respawn delay', 'respawn max', 'respawn period', 'restart dependents'];

/** Reports the keys that are each valid but cannot hold together. */
export function checkCombinations({ values, lines, suggested }: Written, report: Report): void {
  const blame = (key: Key, message: string) => {
    const line = lines[key];
    if (line !== undefined) report(line, `${key}: ${message}`);
  };
  const isMeant = (key: Key) => key in lines || suggested.has(key);
  const startCheck = values['start check'];
  const programEnds = !('schedule' in lines) && (startCheck === 'exit' || startCheck === 'done');

  checkActivation({ values, lines, suggested }, report);
  for (const [one, other] of EXCLUSIVE_KEYS) {
    if (one in lines) blame(other, `cannot go with ${one} (line ${lines[one]}): keep one`);
  }
  if (programEnds) {
    const why = `cannot go with start check: ${startCheck}, whose program ends`;
    const fix = 'keep the program in the foreground and remove start check';
    if (values.supervise) blame('supervise', `${why}: ${fix}`);
    blame('healthcheck', `implies supervise, and so ${why}: ${fix}`);
  } else if (values.supervise === false && 'healthcheck' in lines) {
    blame('supervise', 'a service with a healthcheck is always supervised: remove one of the two');
  }
  if (startCheck === 'done')
    blame('reload signal', 'start check: done leaves no process to signal: remove one of the two');
  if (values.watch?.length && values.watch.every((pattern) => pattern.startsWith('!')))
    blame('watch', 'a pattern with ! only takes files out again: add one without, such as .');
  if ('program' in lines) blame('argv0', 'applies only to a command');
  if ('schedule' in lines)
    blame('success status', 'cannot go with schedule, whose runs succeed only with 0: remove it');
  else if (!programEnds && !suggested.has('start check'))
    blame('success status', 'applies only to a program that ends: add start check: done or exit');
  if (isMeant('healthcheck')) return;

  if (startCheck === 'healthy') blame('start check', 'healthy needs a healthcheck: add one');
  blame('unhealthy', 'runs only after a failed healthcheck: add one');
  if (
    startCheck !== 'healthy' &&
    !IMPLY_SUPERVISION.some(isMeant) &&
    (values.supervise === false || !isMeant('supervise'))
  ) {
    for (const key of SUPERVISION_KEYS) {
      if (values[key] !== false) blame(key, "applies only to a supervised service: add 'supervise: yes'");
    }
  }
}

/** Fills in the defaults of a file that has no mistakes. */
export function toUnit(program: Program, { values }: Written): Unit {
  const activation = activationOf(values);
  const startCheck = (activation?.schedule ? undefined : values['start check']) ?? 'start';
  const directory = values['working directory'];
  const directories = DIRECTORY_KINDS.flatMap((kind) => values[`${kind} directory`] ?? []);
  const unit: Unit = {
    program,
    argv0: values.argv0,
    startPre: values['start pre'],
    startPost: values['start post'],
    stopCommand: values['stop command'],
    stopPost: values['stop post'],
    reloadCommand: values['reload command'],
    successStatuses: values['success status'],
    stopProgram: values['stop program'],
    startCheck,
    notifyFd: values.notifyfd ?? firstFreeDescriptor(values),
    logging: values.logging ?? 'default',
    outputLog: values['output log'],
    errorLog: values['error log'],
    user: values.user ?? values.uid?.toString(),
    group: values.group ?? values.gid?.toString(),
    groups: values.groups,
    asRoot: values['as root'],
    pidfile: values.pidfile,
    managePidfile: values['manage pidfile'] ?? (startCheck !== 'exit' && startCheck !== 'done'),
    env: values.env ?? {},
    envFiles: values['env files'] ?? [],
    envDefaults: values['env defaults'],
    dotenv: values.dotenv,
    envScripts: values['env scripts'] ?? [],
    workingDirectory: typeof directory === 'object' ? directory.path : directory,
    mayLackDirectory: typeof directory === 'object' ? directory.optional : undefined,
    ignoresSigpipe: values['ignore sigpipe'],
    umask: values.umask ?? 0o022,
    isUmaskGiven: values.umask !== undefined,
    limits: values.rlimits ?? [],
    nice: values.nice,
    ioPriority: values.ionice,
    scheduler: values.scheduler,
    oomScoreAdjust: values['oom score adjust'],
    clampLimits: values['clamp limits'],
    cgroup: values.cgroup,
    directories: directories.length > 0 ? directories : undefined,
    boundingSet: values['bounding set'],
    secureBits: values['secure bits'],
    capabilities: values.capabilities?.join(',') || undefined,
    noNewPrivs: values['no new privs'] ?? false,
    chroot: values.chroot,
    reloadSignal: values['reload signal'],
    stopSignal: values['stop signal'] ?? SIGTERM,
    killMode: values['kill mode'],
    retry: values.retry,
    stopTimeoutMs: values['stop timeout'],
    startTimeoutMs: values['start timeout'],
    supervise: values.supervise ?? (values.healthcheck ?? activation) !== undefined,
    activation,
    respawnDelayMs: values['respawn delay'],
    respawnMax: values['respawn max'],
    respawnPeriodMs: values['respawn period'],
    healthcheck: values.healthcheck,
    unhealthy: values.unhealthy,
    restartDependents: values['restart dependents'] ?? false,
    stopWhenUnneeded: values['stop when unneeded'],
    watch: values.watch?.length ? values.watch : undefined,
    critical: values.critical ?? false,
  };
  // Unset keys are left out, so that a unit equals itself after a trip through the cache.
  return JSON.parse(JSON.stringify(unit)) as Unit;
}
