/** A supervised script with no stop of its own would only pass the request on, so that needs no shell. */
import type { Daemon } from '../../model/state';
import type { ActionRun } from '../action-run';
import { announced } from './announced';

/** Undefined when the script must be run. Like a pooled shell, this is only for actions that run side by side. */
export function daemonToStopDirectly({ engine, service, job, env, output }: ActionRun): Daemon | undefined {
  if (service.plainStopTitle === undefined || !output.isSideBySide || job.background || env.RC_DEBUG) return undefined;
  const { files } = engine.workspace;
  const settings = files.confFiles(service, env.RC_RUNLEVEL);
  // The script was read with its usual settings, and a runlevel's own could define a hook.
  if (settings.length > 0 && settings.join() !== files.confFiles(service).join()) return undefined;
  return engine.store.get(service.name).daemons.find(({ main, supervised }) => main && supervised);
}

export function stopSupervised(run: ActionRun, daemon: Daemon): Promise<void> {
  return run.unlessAborted(run.engine.supervisor.stop(run.service.name, daemon));
}

export function stopDirectly(run: ActionRun, daemon: Daemon): Promise<undefined> {
  return announced(run, 'Stopping', () => stopSupervised(run, daemon), run.service.plainStopTitle);
}
