/** `unitrc run`: one run of a scheduled job or of a one-shot, now. */
import { constants, readSync } from 'node:fs';
import { commandFor } from '../catalog/advice';
import { hasChanged } from '../catalog/revision';
import { logOffsetsOf } from '../checks/log-match';
import { newToken } from '../control/client';
import { trace } from '../deptree/queries';
import { UserError } from '../model/errors';
import type { Exit, Launch } from '../model/launch';
import type { Service } from '../model/service';
import { supervisedDaemonOf } from '../model/state';
import { describeExit } from '../process/launching';
import { ProcessSet } from '../process/process-set';
import { JobFiles } from '../store/job-files';
import { LogFollower } from '../store/logs/log-follower';
import { every } from '../system/clock';
import { STDERR, STDOUT, isTerminal, writeAll } from '../system/descriptors';
import { ifPermitted, statOf, withFile } from '../system/files';
import type { Manager } from './manager';
import { changeServices } from './service-changes';
import { isClean } from '../model/launch';

const FILE_PAUSE_MS = 100;

/** Returns the function that shows what has been added to a launch's `output log` and `error log` since now. */
function followFiles(launch: Launch): () => void {
  const offsets = logOffsetsOf(launch);
  const output = launch.channels?.[STDOUT];
  const buffer = Buffer.allocUnsafe(64 * 1024);
  const show = (path: string, fd: number): void => {
    const to = output?.kind === 'file' && path.endsWith(output.path) ? STDOUT : STDERR;
    for (let offset = offsets[path] ?? 0; ; offset = offsets[path]) {
      const length = readSync(fd, buffer, 0, buffer.length, offset);
      if (length === 0) return;
      writeAll(to, buffer.subarray(0, length));
      offsets[path] = offset + length;
    }
  };
  return () => {
    for (const path of Object.keys(offsets))
      ifPermitted(path, () => statOf(path)?.isFile() && withFile(path, constants.O_NONBLOCK, (fd) => show(path, fd)));
  };
}

async function runStartedJob({ workspace, store, supervisor, terminal }: Manager, service: string): Promise<number> {
  const daemon = supervisedDaemonOf(store.get(service).daemons);
  const launch = daemon && supervisor.files.load({ service, token: daemon.run })?.launch;
  if (!launch) throw new UserError(`${service} is not supervised just now; restart it`);
  if (daemon.job?.runningSince !== undefined) terminal.warn(`${service} is running already; this run follows that one`);
  const id = newToken(workspace.clock);
  let showFiles: (() => void) | undefined;
  const stopLooking = every(workspace.clock, FILE_PAUSE_MS, () => showFiles?.());
  const interrupt = (): void => void supervisor.tell('withdraw run', service, id);
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  // The run may have written before the news of its beginning comes, unless another run is writing.
  if (daemon.job?.runningSince === undefined) showFiles = followFiles(launch);
  try {
    const { exit, result } = await supervisor.runJob(service, id, ({ stream, text }) => {
      showFiles ??= followFiles(launch);
      const fd = stream === 'stderr' ? STDERR : STDOUT;
      writeAll(fd, Buffer.from(text, 'latin1'));
      if (text && (fd === STDERR || isTerminal(fd))) terminal.lineIsOpen = !text.endsWith('\n');
    });
    showFiles?.();
    if (isClean(exit)) return 0;
    terminal.error(`${service} ${result}`);
    return exit?.status ?? 1;
  } finally {
    stopLooking();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

/** The run that is asked for makes up for them, where `catch up` would make a second one. */
function forgetMissedTimes({ workspace }: Manager, name: string): void {
  const files = new JobFiles(workspace.root);
  const memory = files.load(name);
  if (memory) files.save(name, { ...memory, nextRun: undefined, owedAt: undefined });
}

/** The supervisor has the job as it was started. It keeps its variables, since they are for all its later runs too. */
async function takeInEdit(manager: Manager, name: string, cause: string): Promise<boolean> {
  const { workspace, store } = manager;
  const record = store.get(name);
  const service = manager.serviceOf(name);
  if (!service?.activation?.schedule || !hasChanged(record, service)) return true;
  if (supervisedDaemonOf(record.daemons)?.job?.runningSince !== undefined) {
    const cure = commandFor(workspace.root, 'unitrc', 'restart', name);
    throw new UserError(`${name} has changed, and a run is under way; wait for its end, or end it by "${cure}"`);
  }
  workspace.isUnattended = true;
  return changeServices(manager, 'restart', [name], { cause, withoutDependencies: true });
}

/** A job that is stopped is started for this run alone, so that it has what it needs and its hooks have run. */
async function runJob(manager: Manager, name: string, cause: string): Promise<number> {
  const wasStopped = manager.store.stateOf(name) === 'stopped';
  const isUp = manager.jobRunner.statusOf(manager.store.get(name)) === 'started';
  if (isUp && !(await takeInEdit(manager, name, cause))) return 1;
  if (wasStopped) forgetMissedTimes(manager, name);
  if (!isUp && !(await changeServices(manager, 'start', [name], { cause }))) return 1;
  try {
    return await runStartedJob(manager, name);
  } finally {
    // After Ctrl-C the engine runs no more actions, and the job must not stay scheduled.
    if (wasStopped && manager.jobRunner.interrupted) await manager.zap(name);
    else if (wasStopped) await changeServices(manager, 'stop', [name], { cause });
  }
}

/** A start shows only the output that goes to neither a file nor syslog. Returns what shows the last of that, and ends. */
function showDivertedOutput({ workspace, supervisor, runnerContext }: Manager, name: string): () => Promise<void> {
  const follower = new LogFollower(workspace.root, [name]);
  follower.skipToEnd();
  let showFiles: (() => void) | undefined;
  runnerContext.programLaunching = (service, launch) => {
    if (service === name) showFiles = followFiles(launch);
  };
  const show = (): void => {
    showFiles?.();
    for (const { stream, text } of follower.read())
      if (stream === 'stdout' || stream === 'stderr') writeAll(stream === 'stdout' ? STDOUT : STDERR, `${text}\n`);
  };
  const stopLooking = every(workspace.clock, FILE_PAUSE_MS, show);
  return async () => {
    stopLooking();
    await supervisor.flush();
    show();
  };
}

/** Its start is its run. What depends on it stays up. */
async function runOneShot(manager: Manager, name: string, cause: string): Promise<number> {
  const { store, records, runnerContext, jobRunner } = manager;
  let exit: Exit | undefined;
  runnerContext.programEnded = (service, ended) => {
    if (service === name) exit = ended;
  };
  const isStopped = store.stateOf(name) === 'stopped';
  // A restart that spares its dependents starts nothing, and what it needs may have crashed since its last run.
  const input = manager.transactionContext().plannerInput((other) => store.stateOf(other));
  const isDown = (other: string): boolean => other !== name && jobRunner.statusOf(store.get(other)) !== 'started';
  const needs = isStopped ? [] : trace(manager.tree, input, [name], ['ineed']).filter(isDown);
  if (needs.length > 0 && !(await changeServices(manager, 'start', needs, { cause }))) return 1;
  jobRunner.outputs.passesThrough = name;
  manager.workspace.runOnce = name;
  const intent = { cause, withoutDependencies: !isStopped };
  const endShowing = showDivertedOutput(manager, name);
  const succeeded = await changeServices(manager, isStopped ? 'start' : 'restart', [name], intent).finally(endShowing);
  if (exit) records.history.note(name, succeeded ? 'ran' : 'run failed', `it ${describeExit(exit)}`, { exit });
  return succeeded ? 0 : exit?.status || 1;
}

/** Only a start shows whether a script's own start() leaves a daemon. */
function isOneShot({ store }: Manager, { name, unit, format, isSupervised, pidfile }: Service): boolean {
  if (unit) return unit.startCheck === 'done';
  const hasDaemon = store.get(name).daemons.some((daemon) => ProcessSet.isRunning(name, daemon));
  return format === 'openrc' && !isSupervised && !pidfile && !hasDaemon;
}

/** Returns the run's exit status. */
export function runNow(manager: Manager, name: string): Promise<number> {
  const cause = `unitrc run ${name}`;
  const service = manager.serviceOf(name);
  const { activation } = supervisedDaemonOf(manager.store.get(name).daemons) ?? service ?? {};
  if (manager.masked.has(name)) throw new UserError(manager.transactionContext().describeMasked(name));
  if (activation?.schedule) return runJob(manager, name, cause);
  if (service?.problem) throw new UserError(service.problem);
  if (service && isOneShot(manager, service)) return runOneShot(manager, name, cause);
  throw new UserError(`${name} is neither a scheduled job nor a one-shot; use "unitrc start" or "unitrc restart"`);
}
