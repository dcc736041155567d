/** A script with no stop of its own would only hand its daemon to a helper, so that needs no shell. */
import { OPENRC_PATIENCE_MS, stopOfScript } from '../../process/stop-definition';
import { isAlive } from '../../system/processes';
import type { ActionRun } from '../action-run';

/** The script was read with its usual settings, and a runlevel's own could define a hook. */
function hasUsualSettings({ context: { workspace }, service, env }: ActionRun): boolean {
  const settings = workspace.files.confFiles(service, env.RC_RUNLEVEL);
  return settings.length === 0 || settings.join() === workspace.files.confFiles(service).join();
}

/** Undefined when the script must be run. */
export function stopDirectly(run: ActionRun): Promise<undefined> | undefined {
  const { context, service, job, env } = run;
  const { plainStop } = service;
  const isOrdinary = !job.background && !env.RC_DEBUG && !context.terminal.options.verbose;
  if (!plainStop || !isOrdinary || !hasUsualSettings(run)) return undefined;
  const daemon = run.record.daemons.find(({ main }) => main);
  if (!daemon || run.record.daemons.length > 1) return undefined;
  const definition = stopOfScript(service.settings);
  if (daemon.kind !== 'supervised') {
    // If the daemon has died, the script is run: its helper searches further and reports more. It also finds the group.
    if (!daemon.process || !isAlive(daemon.process) || definition.reach === 'group') return undefined;
    definition.patienceMs = OPENRC_PATIENCE_MS;
  }
  return run.announced('Stopping', () => run.stopDaemons(definition), plainStop.title);
}
