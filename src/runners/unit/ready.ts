/** The `ready` key of a daemon that is not supervised. The command that starts it makes the checks. */
import { trustVariablesOf } from '../../checks/certificates';
import { checkWhereItRuns } from '../../checks/inside-probe';
import { LogMatch, logOffsetsOf } from '../../checks/log-match';
import { checkNetwork } from '../../checks/network-probe';
import { describeProblem, runProgram, withinTime, type Keep, type Verdict } from '../../checks/probes';
import { checkBeforeLaunch, untilReady } from '../../checks/readiness';
import type { Launch, ProcessId } from '../../model/launch';
import type { Readiness } from '../../model/supervision';
import { describeExit } from '../../process/launching';
import { ProcessSet } from '../../process/process-set';
import { mainProcessOf } from '../../query/status';
import { DaemonNotes } from '../../store/daemon-notes';
import { LogFollower } from '../../store/logs/log-follower';
import { pollUntil } from '../../system/clock';
import { identifyChild } from '../../system/processes';
import type { Launched } from '../../system/spawn';
import type { ActionRun } from '../action-run';

function ask(
  run: ActionRun,
  { probe, timeoutMs }: Readiness,
  daemon: Launch,
  needless: Promise<void>,
  { main, needsProof }: { main?: ProcessId; needsProof?: boolean } = {},
): Verdict {
  const { clock, root } = run.context.workspace;
  const { name: service, copyOf } = run.service;
  if (!probe) return Promise.resolve(undefined);
  const spawn = async (launch: Launch) => {
    // As a part of the action, a check that runs the daemon's own program is not taken for the daemon.
    const child = await run.spawn({ ...launch, env: { ...launch.env, RC_OPENRC_PID: String(process.pid) } });
    return { id: identifyChild(child.pid), ended: child.exited() };
  };
  const runCheck = (launch: Launch, limitMs: number, keep?: Keep): Verdict =>
    withinTime(clock, limitMs, runProgram(clock, spawn, launch, keep), needless);
  if ('launch' in probe) return runCheck(probe.launch, timeoutMs);
  const checked = { service, copyOf, selector: root.selector, listenPorts: [], main };
  const check = { probe, timeoutMs, env: trustVariablesOf(daemon.env), run: checked, needsProof };
  return checkWhereItRuns(check, daemon, runCheck, () => checkNetwork(clock, check, needless));
}

/** The supervisor writes the daemon's lines to its log, where this reads them. */
function followOutput({ context, service }: ActionRun, pattern: string, launch: Launch): () => Verdict {
  const match = new LogMatch(pattern, logOffsetsOf(launch));
  const follower = new LogFollower(context.workspace.root, [service.name]);
  follower.skipToEnd();
  return () => {
    match.hear(follower.read().flatMap(({ stream, text }) => (stream === 'stdout' || stream === 'stderr' ? text : [])));
    return Promise.resolve(match.problem());
  };
}

/** `bringUp` launches the daemon and records it. It resolves with the process, unless that has forked and exited. */
export async function launchAndAwaitReady(
  run: ActionRun,
  ready: Readiness,
  launch: Launch,
  bringUp: () => Promise<Launched | undefined>,
): Promise<void> {
  const { workspace, records } = run.context;
  const { clock, root } = workspace;
  const { name: service } = run.service;
  const passedBeforeLaunch = await checkBeforeLaunch(ready, (timeoutMs) =>
    ask(run, { ...ready, timeoutMs }, launch, run.aborted),
  );
  const lookAtOutput = ready.log === undefined ? undefined : followOutput(run, ready.log, launch);
  const child = await bringUp();
  const record = records.store.get(service);

  let isOver = false;
  // It may have detached, so the end of the process that we launched does not tell.
  const isGone = (): boolean => !record.daemons.some((daemon) => ProcessSet.isRunning(service, daemon));
  const stopped = pollUntil(clock, Infinity, () => isOver || isGone()).then(() => {});
  const needless = Promise.race([stopped, run.aborted]);
  const ended = needless.then(async () => {
    if (isOver || run.abortReason) return 'it was given up';
    return child ? `it ${describeExit(await child.exited())}` : 'its daemon ended';
  });
  const notes = new DaemonNotes(root);
  let reported: string | undefined;
  let check: Verdict | undefined;
  try {
    await untilReady(clock, ready, {
      name: 'ready check',
      launchedAt: clock.now(),
      passedBeforeLaunch,
      ended,
      ask(needsProof) {
        const main = mainProcessOf(record);
        if (!main) return Promise.resolve({ summary: 'has found no daemon' });
        check = lookAtOutput?.() ?? ask(run, ready, launch, needless, { main, needsProof });
        return check;
      },
      notYet(problem) {
        const finding = describeProblem(problem);
        if (finding === reported) return;
        reported = finding;
        notes.update({ service }, { waiting: finding });
        run.terminal.warn(`${service}: waiting for its ready check, which ${finding}`);
      },
    });
  } finally {
    isOver = true;
    if (reported) notes.update({ service }, { waiting: undefined });
    await check;
  }
}
