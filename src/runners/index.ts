import { UserError } from '../model/errors';
import type { Failure } from '../model/failure';
import type { Job } from '../model/job';
import { mayRunAsItIs } from '../model/service';
import { describeExit } from '../process/launching';
import { passOnExports } from '../store/records/exports';
import type { ActionRun } from './action-run';
import { stopDirectly } from './script/direct-stop';
import { refuseDaemonOutsideNetwork, refuseNetworkOfOtherFormats } from './script/network-check';
import { ServiceDaemons } from './service-daemons';
import { startUnit } from './unit/start';
import { stopUnit } from './unit/stop';

/** Resolves with a failure that the action's output has explained already, and rejects with one that is still to be shown. */
export type Runner = (run: ActionRun) => Promise<Failure | undefined>;

async function runScript(run: ActionRun): Promise<Failure | undefined> {
  const { context, service, job, env } = run;
  if (job.action === 'start' && service.declared.reexport)
    env.UNITRC_REEXPORT = passOnExports(context.records.store, context.tree, service).join(' ');
  const direct = job.action === 'stop' && stopDirectly(run);
  if (direct) return direct;
  const exit = await run.runScript();
  if (job.action === 'start') refuseDaemonOutsideNetwork(run);
  if (exit.status === 0) return job.action === 'stop' && !job.background ? confirmStop(run) : undefined;
  // A script that cannot be loaded must not keep its daemon running for ever.
  if (service.problem && job.action === 'stop' && !run.abortReason) return stopWithoutScript(run);
  if (service.problem && service.loadFailure !== 'reported') throw new UserError(service.problem);
  return { reason: 'error', message: `its ${job.action} ${describeExit(exit)}` };
}

/** A stop that leaves its daemon running has failed. Scripts spare theirs on purpose in a restart, and when going down. */
async function confirmStop({ context, service, job, env, terminal, aborted }: ActionRun): Promise<undefined> {
  const { records, workspace, supervisor } = context;
  const isGoingDown = Boolean(env.RC_GOINGDOWN);
  if (isGoingDown && service.format !== 'lsb') return;
  const daemons = new ServiceDaemons(workspace, supervisor);
  const record = records.store.get(service.name);
  const left = await daemons.awaitEnds(record, aborted);
  if (left.length === 0) return;
  const pids = left.map(({ process }) => process?.pid).join(', ');
  const message = `${service.name}: its stop has returned, but its daemon still runs as process ${pids}`;
  // If only a secondary daemon is left, the service counts as stopped.
  const runsOn = left.some(({ main }) => main) || left.length === record.daemons.length;
  if (runsOn && !isGoingDown && job.command !== 'restart') throw new UserError(message);
  terminal.warn(message);
}

async function stopWithoutScript({ context, service, terminal }: ActionRun): Promise<undefined> {
  terminal.warn(`${service.problem}\nstopping only the daemons that ${service.name} launched`);
  const { records, workspace, supervisor } = context;
  await new ServiceDaemons(workspace, supervisor).endAll(records.store.get(service.name));
}

export function runnerFor({ service, action }: Job): Runner {
  const { problem = '', unit } = service;
  // A file that cannot be read just now leaves its last good definition, which is enough for a stop.
  if (unit && service.unread && action === 'stop') return (run) => stopUnit(run, unit);
  if (!mayRunAsItIs(service))
    return action === 'stop' ? stopWithoutScript : () => Promise.reject(new UserError(problem));
  if (action === 'start') refuseNetworkOfOtherFormats(service);
  if (unit) return (run) => (action === 'start' ? startUnit : stopUnit)(run, unit);
  return runScript;
}
