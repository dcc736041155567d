/** Runs the commands around a unitscript's start, stop and reload. */
import { UserError, messageOf } from '../../model/errors';
import type { ProcessId } from '../../model/launch';
import type { Hook, Unit } from '../../model/unit';
import { describeExit } from '../../process/launching';
import { MirrorReader } from '../../store/mirror/reader';
import { SocketFiles } from '../../store/socket-files';
import type { UnitContext } from './context';
import { passingDirectories, removeDirectory } from './directories';
import { UnitLaunches } from './launch';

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

/** Rejects at the first that fails and may not. `main` is the daemon, if there is one. */
export async function runHooks(launches: UnitLaunches, key: HookKey, main?: ProcessId): Promise<void> {
  const { context } = launches;
  for (const [index, hook] of hooksOf(context.unit, key).entries()) {
    try {
      const launch = launches.ofHook(hook, `${key.replace(' ', '-')}.${index}`, main && { MAINPID: String(main.pid) });
      const exit = await context.run(launch);
      const name = typeof hook.program === 'string' ? '' : ` (${launch.program})`;
      if (exit.status !== 0) throw new UserError(`its ${key}${name} ${describeExit(exit)}`);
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

/** Once the daemon has gone. The service is stopped whatever happens here, so a failure is only a warning. */
export async function cleanUp(context: UnitContext): Promise<void> {
  const warn = (error: unknown): void => context.warn(messageOf(error));
  if (context.unit.stopPost) {
    await UnitLaunches.prepare(context)
      .then((launches) => runHooks(launches, 'stop post'))
      .catch(warn);
  }
  const { directories: all = [] } = context.unit;
  const directories = all.length > 0 && hasOtherCopyUp(context) ? all.filter(({ isOfCopy }) => isOfCopy) : all;
  for (const path of passingDirectories(context.workspace.root, { ...context.unit, directories })) {
    try {
      // A socket that is still open is kept for a restart, or used by another copy.
      if (!new SocketFiles(context.workspace.root).hasOpenSocketIn(path)) removeDirectory(path);
    } catch (error) {
      warn(error);
    }
  }
}
