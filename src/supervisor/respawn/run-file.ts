import { UserError } from '../../model/errors';
import type { RunId, Supervision } from '../../model/supervision';
import type { SupervisorContext } from '../context';
import type { RunReports } from './run-reports';

/** What a run is to launch and check. It is read again at each use, so that no environment stays in memory. */
export class RunFile {
  /** `first` serves until the first launch. */
  constructor(
    private readonly context: SupervisorContext,
    private readonly runId: RunId,
    private readonly reports: RunReports,
    public first: Supervision | undefined,
  ) {}

  readNow(): Supervision {
    const { files, root } = this.context;
    const supervision = this.first ?? files.load(this.runId);
    if (!supervision) throw new UserError(`what ${this.runId.service} is to run is no longer in ${root.secret}`);
    return supervision;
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
