/** One step of `each run`, for the supervisor (supervisor/respawn/run-hooks.ts). The answer goes to descriptor 7. */
import { writeFileSync } from 'node:fs';
import type { Workspace } from '../catalog/workspace';
import { UserError, isExpected, messageOf } from '../model/errors';
import type { HookAnswer, HookStep, Supervision } from '../model/supervision';
import type { Terminal } from '../report/terminal';
import type { UnitContext } from '../runners/unit/context';
import { hooksOf, removePassingDirectories, resultOfError, runHooks, runStopPost } from '../runners/unit/hooks';
import { UnitLaunches } from '../runners/unit/launch';
import { prepare } from '../runners/unit/prepare';
import { SupervisionFiles } from '../store/supervision-files';
import { Cgroup } from '../system/cgroups';
import { Placement } from '../system/placement';
import { withoutStandardStreams } from '../system/standard-streams';
import { SharedSandbox } from '../process/shared-sandbox';
import type { ProcessId } from '../model/launch';

const ANSWER_FD = 7;

function contextOf(workspace: Workspace, terminal: Terminal, supervision: Supervision | undefined): UnitContext {
  const unit = supervision?.eachRun?.service.unit;
  if (!supervision?.eachRun || !unit) throw new UserError('it is no longer supervised');
  const { cgroup, cgroupLimits, launch: main } = supervision;
  const placement = new Placement(cgroup === undefined ? undefined : new Cgroup(cgroup), cgroupLimits);
  const shared = new SharedSandbox(workspace.root, supervision.service);
  const outputs = Object.entries(withoutStandardStreams(main)).filter(([fd]) => fd !== '0');
  return {
    ...supervision.eachRun,
    workspace,
    unit,
    async run(launch) {
      const channels = launch.channels ?? Object.fromEntries(outputs);
      return (await placement.spawn(shared.join({ ...launch, channels }))).exited();
    },
    warn: (message) => terminal.warn(message),
  };
}

async function before(context: UnitContext): Promise<HookAnswer> {
  const { workspace, service } = context;
  const runs = () => new SupervisionFiles(workspace.root).runs().filter((each) => each.service === service.name);
  // As under systemd, each run has a fresh /tmp. The two runs of a roll share theirs.
  if (context.unit.sandbox && runs().length === 1) new SharedSandbox(workspace.root, service.name).remove();
  const { program, argv, script, env, sandbox } = (await prepare(context)).main();
  return { launch: { program, argv, script, env, sandbox } };
}

/** A job's `start post` follows its program, as a one-shot's does. A daemon that exits cleanly has its `stop command`. */
async function after(context: UnitContext, step: HookStep & { step: 'after' }): Promise<HookAnswer> {
  const isDone = step.result === 'success' && !step.isStopped && context.unit.startCheck !== 'done';
  const key = context.unit.activation?.schedule ? 'start post' : 'stop command';
  const answer = isDone ? await hooksUnder(context, key).catch(failed) : {};
  await runStopPost(context, { exit: step.exit, result: answer.failure?.result ?? step.result });
  if (step.sharesFolders) return answer;
  const launches = new UnitLaunches(context);
  await launches.expandFolders();
  removePassingDirectories(context);
  return answer;
}

async function hooksUnder(
  context: UnitContext,
  key: 'start post' | 'stop command',
  main?: ProcessId,
): Promise<HookAnswer> {
  if (hooksOf(context.unit, key).length > 0) await runHooks(await UnitLaunches.prepare(context), key, main);
  return {};
}

function failed(error: unknown): HookAnswer {
  if (!isExpected(error)) throw error;
  return { failure: { message: messageOf(error), result: resultOfError(error).result } };
}

function carryOut(context: UnitContext, step: HookStep): Promise<HookAnswer> {
  if (step.step === 'before') return before(context);
  return step.step === 'ready' ? hooksUnder(context, 'start post', step.main) : after(context, step);
}

export async function runHookStep(workspace: Workspace, terminal: Terminal, args: string[]): Promise<number> {
  const [service = '', token = '', step = ''] = args;
  const context = contextOf(workspace, terminal, new SupervisionFiles(workspace.root).load({ service, token }));
  writeFileSync(ANSWER_FD, JSON.stringify(await carryOut(context, JSON.parse(step) as HookStep).catch(failed)));
  return 0;
}
