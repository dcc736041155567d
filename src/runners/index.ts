import { UserError } from '../model/errors';
import { mayRunAsItIs } from '../model/service';
import { describeExit } from '../process/launching';
import type { ActionRun } from './action-run';
import { passOnExports } from '../store/exports';
import type { Job } from '../engine/lifecycle';
import { stopDirectly } from './direct-stop';
import { startUnit } from './unit-start';
import { stopUnit } from './unit-stop';

/** Resolves with the reason for a failure that has shown itself, and rejects with one that is still to be shown. */
export type Runner = (run: ActionRun) => Promise<string | undefined>;

async function runScript(run: ActionRun): Promise<string | undefined> {
  const { engine, service, job, env } = run;
  if (job.action === 'start' && service.declared.reexport)
    env.UNITRC_REEXPORT = passOnExports(engine.store, engine.tree, service).join(' ');
  const direct = job.action === 'stop' && stopDirectly(run);
  if (direct) return direct;
  const exit = await run.runScript();
  if (exit.status === 0) return undefined;
  // A script that cannot be loaded must not keep its daemon running for ever.
  if (service.problem && job.action === 'stop' && !run.abortReason) return stopWithoutScript(run);
  // The runtime has said that much itself.
  if (service.problem && !service.problem.includes(': error loading ')) throw new UserError(service.problem);
  return `its ${job.action} ${describeExit(exit)}`;
}

async function stopWithoutScript({ engine, service, terminal }: ActionRun): Promise<undefined> {
  terminal.warn(`${service.problem}\nstopping only the daemons that ${service.name} launched`);
  await engine.executor.daemons.endAll(engine.store.get(service.name));
}

export function runnerFor({ service, action }: Job): Runner {
  const { problem = '', unit } = service;
  if (!mayRunAsItIs(service))
    return action === 'stop' ? stopWithoutScript : () => Promise.reject(new UserError(problem));
  if (unit) return (run) => (action === 'start' ? startUnit : stopUnit)(run, unit);
  return runScript;
}
