/** What comes before a unitscript's program: its user, folders, environment, `start pre` and logs. */
import { attempt } from '../../model/errors';
import { defersHooks, envFilesOf, logPathsOf } from '../../model/unit';
import { requireUsableZone } from '../../process/job-zone';
import { SharedSandbox } from '../../process/shared-sandbox';
import { WatchFiles } from '../../store/watch-files';
import type { ActionRun } from '../action-run';
import { pathIn, type UnitContext } from './context';
import { beginLogFile, makeDirectories, makePidfileFolder } from './directories';
import { claimDynamicUser } from './dynamic-user';
import { runHooks } from './hooks';
import { UnitLaunches } from './launch';

/** All that comes before the program. `run` is the start, and unset for a later run of `each run`. */
export async function prepare(context: UnitContext, run?: ActionRun): Promise<UnitLaunches> {
  // A run that ended with no stop may have left its private /tmp.
  if (context.unit.sandbox && run && !run.job.rolls && !run.record.wasInactive)
    new SharedSandbox(context.workspace.root, context.service.name).remove();
  claimDynamicUser(context);
  const launches = new UnitLaunches(context);
  await launches.expandFolders();
  const { owner, pidfile } = launches;
  makeDirectories(context, owner);
  if (context.unit.startCheck !== 'done') makePidfileFolder(context, pidfile, owner);
  await launches.loadEnvironment();
  await launches.checkOddNames();
  if (context.unit.startPre && !(run && defersHooks(context.unit))) {
    await runHooks(launches, 'start pre').catch((error: unknown) => {
      // Not earlier, since a hook may be what makes its folder.
      attempt(() => beginLogFile(context, owner));
      throw error;
    });
    // A hook may have written one of the env files.
    if (envFilesOf(context.unit).length > 0) await launches.loadEnvironment();
  }
  requireUsableZone(context.unit.activation?.schedule, launches.env);
  if (run) await unwatchLogs(run, launches);
  beginLogFile(context, owner);
  launches.makeLogFiles();
  return launches;
}

/** A log in a watched folder must not restart the service, and only now is a path with variables known. */
async function unwatchLogs(
  run: ActionRun,
  { context: { unit, service, workspace }, env }: UnitLaunches,
): Promise<void> {
  if (!unit.watch || !['log file', 'output log', 'error log'].some((key) => unit.templates?.[key])) return;
  const files = new WatchFiles(workspace.root);
  const watch = files.load(service.name);
  if (!watch) return;
  const { asCopy, expandOtherKeys } = await import('../../formats/unitscript/expansion');
  const copies = service.copyOf === undefined ? [] : workspace.files.copiesOf(service.copyOf);
  const units = [unit, ...copies.map((_copy, at) => expandOtherKeys(asCopy(unit, at + 1), service.path, env))];
  const logs = units.flatMap(logPathsOf);
  files.save(service.name, { ...watch, ignored: [...watch.ignored, ...logs.map((path) => pathIn(service, path))] });
  await run.context.supervisor.ask('watch', service.name);
}
