import { UserError } from './errors';
import { describeProblem, type Problem } from './service';

/** Mistakes that know their files and lines. */
export class FileProblems extends UserError {
  constructor(readonly problems: Problem[]) {
    super(problems.map(describeProblem).join('\n'));
  }
}
