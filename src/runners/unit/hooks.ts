/** Runs the commands around a unitscript's start, stop and reload. */
import { UserError, messageOf } from '../../model/errors';
import type { Environment, Launch, ProcessId } from '../../model/launch';
import type { Hook, Unit } from '../../model/unit';
import { describeExit } from '../../process/launching';
import { MirrorReader } from '../../store/mirror/reader';
import { SocketFiles } from '../../store/socket-files';
import { withoutStandardStreams } from '../../system/standard-streams';
import type { UnitContext } from './context';
import { passingDirectories, removeDirectory } from './directories';
import { UnitLaunches } from './launch';
import { signalName } from '../../formats/scalars';
import { resultOfExit, type RunResult } from '../../model/run-result';

const HOOK_FIELDS = {
  'start pre': 'startPre',
  'start post': 'startPost',
  'stop command': 'stopCommand',
  'stop post': 'stopPost',
  'reload command': 'reloadCommand',
} as const;
type HookKey = keyof typeof HOOK_FIELDS | 'stop program';

export function hooksOf(unit: Unit, key: HookKey): Hook[] {
  if (key === 'stop program') return unit.stopProgram === undefined ? [] : [{ program: unit.stopProgram }];
  return unit[HOOK_FIELDS[key]] ?? [];
}

/** A hook or the program has failed a run. */
export class RunFailure extends UserError {
  constructor(
    message: string,
    readonly result: RunResult,
    /** Of a hook that has run. */
    readonly hookStatus?: number,
  ) {
    super(message);
  }
}

export function resultOfError(error: unknown): RunResult {
  return error instanceof RunFailure ? error.result : { result: 'resources' };
}

function variablesOf({ result, exit }: RunResult): Environment {
  if (!exit) return { SERVICE_RESULT: result };
  if (!exit.signal) return { SERVICE_RESULT: result, EXIT_CODE: 'exited', EXIT_STATUS: String(exit.status) };
  return {
    SERVICE_RESULT: result,
    EXIT_CODE: exit.hasDumped ? 'dumped' : 'killed',
    EXIT_STATUS: signalName(exit.signal).replace(/^SIG/, ''),
  };
}

function withLogs(launch: Launch, launches: UnitLaunches): Launch {
  launches.makeLogFiles();
  return { ...launch, channels: withoutStandardStreams({ ...launch, channels: launches.logFiles() }) };
}

/** Rejects at the first that fails and may not. `main` is the daemon, if there is one. */
export async function runHooks(
  launches: UnitLaunches,
  key: HookKey,
  main?: ProcessId,
  ended?: RunResult,
): Promise<void> {
  const { context } = launches;
  const variables = { ...(main && { MAINPID: String(main.pid) }), ...(ended && variablesOf(ended)) };
  for (const [index, hook] of hooksOf(context.unit, key).entries()) {
    try {
      const launch = launches.ofHook(hook, `${key.replace(' ', '-')}.${index}`, variables);
      const exit = await context.run(hook.toLogs ? withLogs(launch, launches) : launch);
      const name = typeof hook.program === 'string' ? '' : ` (${launch.program})`;
      const isUnmet = hook.isCondition && !exit.signal && exit.status < 255;
      const result = isUnmet ? 'exec-condition' : resultOfExit(exit).result;
      if (exit.status !== 0) throw new RunFailure(`its ${key}${name} ${describeExit(exit)}`, { result }, exit.status);
    } catch (error) {
      if (!hook.mayFail || !(error instanceof UserError)) throw error;
      context.warn(error.message);
    }
  }
}

export function hasCleanUp({ workspace, unit }: UnitContext): boolean {
  return unit.stopPost !== undefined || passingDirectories(workspace.root, unit).length > 0;
}

/** Copies share their directories. One that is stopping does not count, or copies that stop together would leave them. */
function hasOtherCopyUp({ workspace, service }: UnitContext): boolean {
  if (service.copyOf === undefined) return false;
  const mirror = new MirrorReader(workspace.root);
  return workspace.files
    .withCopies([service.copyOf])
    .some((copy) => copy !== service.name && !['stopped', 'stopping'].includes(mirror.stateOf(copy)));
}

/** Once the daemon has gone. The service is stopped whatever happens here, so a failure is only a warning. `ended` is unset where `each run` has seen to `stop post`. */
export async function cleanUp(context: UnitContext, ended: RunResult | undefined): Promise<void> {
  if (ended) await runStopPost(context, ended);
  removePassingDirectories(context);
}

export async function runStopPost(context: UnitContext, ended: RunResult): Promise<void> {
  if (!context.unit.stopPost) return;
  await UnitLaunches.prepare(context)
    .then((launches) => runHooks(launches, 'stop post', undefined, ended))
    .catch((error: unknown) => context.warn(messageOf(error)));
}

export function removePassingDirectories(context: UnitContext): void {
  const { directories: all = [] } = context.unit;
  if (all.length === 0) return;
  const directories = hasOtherCopyUp(context) ? all.filter(({ isOfCopy }) => isOfCopy) : all;
  for (const path of passingDirectories(context.workspace.root, { ...context.unit, directories })) {
    try {
      // A socket that is still open is kept for a restart, or used by another copy.
      if (!new SocketFiles(context.workspace.root).hasOpenSocketIn(path)) removeDirectory(path);
    } catch (error) {
      context.warn(messageOf(error));
    }
  }
}
