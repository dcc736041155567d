import { UserError } from '../../model/errors';
import type { RunId, Supervision } from '../../model/supervision';
import type { SupervisorContext } from '../context';
import type { RunReports } from './run-reports';

/** What a run is to launch and check. It is read again at each use, so that no environment stays in memory. */
export class RunFile {
  /** `first` is the copy that the run was made from. It serves until the first launch, if that comes at once. */
  constructor(
    private readonly context: SupervisorContext,
    private readonly runId: RunId,
    private readonly reports: RunReports,
    private first: Supervision | undefined,
  ) {}

  readNow(): Supervision {
    const { files, root } = this.context;
    const supervision = this.first ?? files.load(this.runId);
    if (!supervision) throw new UserError(`what ${this.runId.service} is to run is no longer in ${root.secret}`);
    return supervision;
  }

  /** For a start. A job, or a daemon on demand, may wait long for its first launch. */
  readForStart(): Supervision {
    const supervision = this.readNow();
    const { onDemand, schedule } = supervision.activation ?? {};
    if (onDemand || schedule) this.first = undefined;
    return supervision;
  }

  /** For a process that is launched or taken over. `isFresh` is set when the run was made for just that one. */
  readForProcess(): { supervision: Supervision; isFresh: boolean } {
    const read = { supervision: this.readNow(), isFresh: this.first !== undefined };
    this.first = undefined;
    return read;
  }

  /** Outlasts a passing error. */
  read(): Promise<Supervision> {
    return this.reports.persist(() => this.readNow());
  }

  /** The same, for what need not be done once the file has gone. */
  readIfPresent(): Promise<Supervision | undefined> {
    return this.reports.persist(() => this.context.files.load(this.runId));
  }
}
