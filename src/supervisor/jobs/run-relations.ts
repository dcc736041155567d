/** A job's `run need`, `run want` and `run conflict`, which hold during a run and not while the job waits. */
import { commandLaunch } from '../../control/follow-up';
import { CONFLICT_STAYS, type RunRelations } from '../../model/activation';
import { messageOf } from '../../model/errors';
import type { Exit } from '../../model/launch';
import type { RunId } from '../../model/supervision';
import { every, type Cancel } from '../../system/clock';
import { bestEffort } from '../../system/files';
import { spawnSimple } from '../../system/spawn';
import type { SupervisorContext } from '../context';

const LOOK_EVERY_MS = 250;

export class JobRelations {
  constructor(
    private readonly context: SupervisorContext,
    private readonly runId: RunId,
    private readonly relations: RunRelations,
  ) {}

  /** Has a command start and stop the other services. Resolves with why the run cannot be made, if it cannot. */
  async meet(): Promise<string | undefined> {
    const { context, runId } = this;
    const { need = [], conflict = [] } = this.relations;
    let exit: Exit;
    try {
      await context.flushed();
      const env = context.files.load(runId)?.callerEnv;
      exit = await spawnSimple(commandLaunch(context.root, ['prepare-run', runId.service], env)).exited();
    } catch (error) {
      return messageOf(error);
    }
    if (exit.status === 0) return undefined;
    if (exit.status === CONFLICT_STAYS) return `its run conflict could not be stopped: ${conflict.join(', ')}`;
    return need.length > 0 ? `its run need could not be started: ${need.join(', ')}` : 'its run could not be prepared';
  }

  /** Calls back when a need that is up begins to stop, or a conflict to start. The text completes "since ...". */
  watch(broken: (why: string) => void): Cancel {
    const { clock, store } = this.context;
    const { need = [], conflict = [] } = this.relations;
    const isIn = (states: string[]) => (name: string) => bestEffort(() => states.includes(store.stateOf(name)));
    const needed = need.filter(isIn(['started']));
    const cancel = every(clock, LOOK_EVERY_MS, () => {
      const lost = needed.find(isIn(['stopping', 'stopped']));
      const rival = conflict.find(isIn(['starting', 'started']));
      if (lost === undefined && rival === undefined) return;
      cancel();
      broken(lost === undefined ? `${rival} was started` : `${lost} was stopped`);
    });
    return cancel;
  }
}
