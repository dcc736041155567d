/** The keys that are each valid but cannot hold together. */
import { FIRST_SOCKET_FD } from '../../model/activation';
import { isMeant } from './fields';
import type { Key, Written } from './keys';
import type { Report } from './syntax';

const PROGRAM_KEYS = ['command', 'program'];
const EXCLUSIVE_KEYS: readonly (readonly [Key, Key])[] = [
  ['retry', 'stop timeout'],
  ['command', 'program'],
  ['stop command', 'stop program'],
  ['reload command', 'reload signal'],
  ['user', 'uid'],
  ['group', 'gid'],
];
const IMPLY_SUPERVISION: Key[] = ['listen', 'schedule', 'respawn on', 'max memory', 'watchdog'];
const RESPAWN_KEYS: Key[] = ['respawn at start', 'respawn delay', 'respawn max', 'respawn period', 'respawn unless'];
const SUPERVISION_KEYS: Key[] = [...RESPAWN_KEYS, 'restart dependents'];
const JOB_KEYS: Key[] = ['random delay', 'catch up', 'first run', 'run need', 'run want', 'run conflict'];
/** A job's program is expected to end, and is never respawned. */
const NOT_FOR_JOBS: Key[] = [
  'listen',
  'respawn on',
  'max memory',
  'ready',
  'healthcheck',
  'watchdog',
  ...SUPERVISION_KEYS,
];

/** What the schema of the keys alone cannot say. */
export const COMBINATION_SCHEMA = {
  anyOf: PROGRAM_KEYS.map((key) => ({ required: [key] })),
  allOf: EXCLUSIVE_KEYS.map((keys) => ({ not: { required: keys } })),
};

/** `line` is where the service's keys begin. */
export function checkCombinations(written: Written, line: number, report: Report): void {
  const { values, lines, suggested } = written;
  const blame = (key: Key, message: string): void => {
    if (lines[key] !== undefined) report(lines[key], `${key}: ${message}`);
  };
  const has = (key: string): boolean => isMeant(written, key);
  const { 'start check': startCheck = 'start', notifyfd = Infinity, listen = [] } = values;
  const implying = values.tty ? 'tty' : IMPLY_SUPERVISION.find((key) => key in lines);
  const isSupervised =
    values.tty === true ||
    [...IMPLY_SUPERVISION, 'healthcheck'].some(has) ||
    (has('supervise') && values.supervise !== false);
  const isJob = 'schedule' in lines;
  const programEnds = !isJob && startCheck === 'done';

  if (!PROGRAM_KEYS.some(has))
    report(line, "the program is missing: add 'command: PROGRAM ARGUMENT...', or 'program: SCRIPT'");
  for (const [one, other] of EXCLUSIVE_KEYS)
    if (one in lines) blame(other, `cannot go with ${one} (line ${lines[one]}): keep one`);
  if ('program' in lines) blame('argv0', 'applies only to a command');
  if (values.watch?.length && values.watch.every((pattern) => pattern.startsWith('!')))
    blame('watch', 'a pattern with ! only takes files out again: add one without, such as .');

  for (const key of values.tty ? (['output log', 'error log'] as const) : [])
    blame(key, `would take that output away from the terminal of tty (line ${lines.tty}): keep one`);
  if (values['on demand'] && !has('listen'))
    blame('on demand', "there is no socket for a client to come to: add 'listen: ADDRESS'");
  const firstFree = FIRST_SOCKET_FD + listen.length;
  if (notifyfd < firstFree) blame('notifyfd', `descriptor ${notifyfd} is a socket of listen: use ${firstFree}`);
  if (implying && values.supervise === false)
    blame('supervise', `a service with ${implying} is always supervised: remove one of the two`);
  if (values.supervise === false && !programEnds && 'healthcheck' in lines)
    blame('supervise', 'a service with a healthcheck is always supervised: remove one of the two');

  if (!has('watchdog')) blame('watchdog signal', 'applies only to a watchdog: add one');
  if (startCheck === 'notification') blame('watchdog', 'cannot go with start check: notification: use sd_notify');
  if (!has('output log')) blame('output as root', 'applies only to an output log: add one');
  if (!has('error log')) blame('error as root', 'applies only to an error log: add one');
  if (values['each run'] && !isSupervised && startCheck !== 'done')
    blame('each run', "nothing here sees a run end: add 'respawn on: never', a schedule, or start check: done");
  for (const key of ['start pre', 'start post', 'stop command', 'stop post', 'reload command'] as const) {
    const maySkip = key === 'start pre' && isJob && values['each run'];
    if (!maySkip && values[key]?.some(({ isCondition }) => isCondition))
      blame(key, "a condition applies only to the start pre of a job with 'each run: yes'");
  }

  if (!has('schedule')) {
    blame('run timeout', "applies only to a job: add a schedule, or use 'start timeout' for a one-shot");
    for (const key of JOB_KEYS) blame(key, 'applies only to a job: add a schedule');
  }
  if (values.schedule && values.schedule.everyMs === undefined)
    blame('first run', "applies only to a schedule such as 'every 1day': remove one of the two");
  if (isJob) {
    for (const key of NOT_FOR_JOBS) blame(key, `cannot go with schedule (line ${lines.schedule}): keep one`);
    if (startCheck !== 'start' && startCheck !== 'done')
      blame('start check', 'a service with a schedule is started at once, and its runs come later: remove start check');
  } else if (programEnds) {
    const fix = 'keep the program in the foreground and remove start check';
    const why = `cannot go with start check: ${startCheck}, whose program ends: ${fix}`;
    if (values.supervise) blame('supervise', why);
    if (implying) blame(implying, `implies supervise, and so ${why}`);
    blame('healthcheck', `implies supervise, and so ${why}`);
  } else if (startCheck === 'exit') {
    if (values.tty) blame('tty', 'cannot go with start check: exit, whose daemon leaves the terminal: keep one');
  } else if (!suggested.has('start check') && !isSupervised) {
    const fix = "add 'respawn on: failure' or never, or else start check: done or exit";
    blame('success status', `nothing here acts on the status of an exit: ${fix}`);
  }
  if (values['respawn on'] === 'never')
    for (const key of RESPAWN_KEYS) blame(key, 'cannot go with respawn on: never: remove one of the two');
  if (startCheck === 'done')
    blame('reload signal', 'start check: done leaves no process to signal: remove one of the two');
  if (startCheck === 'done' && !isJob)
    blame('ready', 'start check: done leaves no process to wait for: remove one of the two');
  if (startCheck === 'healthy') blame('ready', 'cannot go with start check: healthy: keep one');
  if (values.logging === 'none' || values.logging === 'stdio')
    blame('log file', `with logging: ${values.logging} no output is kept for it: remove one of the two`);
  const isOutputLost =
    (values.logging === 'none' || values.logging === 'stdio') && !has('output log') && !has('error log');
  if (values.ready?.log !== undefined && isOutputLost)
    blame(
      'ready',
      `with logging: ${values.logging} nothing reads its output: remove logging, or use another check than log`,
    );
  if (has('healthcheck')) return;

  blame('unhealthy', 'runs only after a failed healthcheck: add one');
  if (startCheck === 'healthy') return blame('start check', 'healthy needs a healthcheck: add one');
  if (isSupervised) return;
  const isRetried = programEnds && values['respawn at start'];
  for (const key of SUPERVISION_KEYS)
    if (values[key] !== false && !(isRetried && RESPAWN_KEYS.includes(key)))
      blame(key, "applies only to a supervised service: add 'supervise: yes'");
}
