/** The variables that rc.conf, conf.d and a script leave for a service, and the mistakes in them. */
import type { Lookup } from '../formats/overrides';
import { describeProblem, type Problem } from '../model/service';
import type { Source } from './script-host';

/** The last assignment in the files, which is the likeliest to have counted. */
export function placeOfAssignment(variable: string, sources: Source[]): Omit<Problem, 'message'> {
  const assignment = new RegExp(`^[^#]*\\b${variable}:?=`);
  for (const { path, code, text } of sources.toReversed()) {
    const index = (code ?? text ?? '').split('\n').findLastIndex((line) => assignment.test(line));
    if (index >= 0) return { file: path, line: index + 1 };
  }
  return { file: sources.at(-1)?.path ?? 'rc.conf' };
}

export class ServiceVariables {
  private readonly mistakes: string[] = [];

  constructor(
    readonly lookup: Lookup,
    /** What rc.conf alone sets. */
    private readonly common: Record<string, string | undefined>,
    private readonly sources: Source[] = [],
  ) {}

  /** A line for each mistake that has been reported. */
  get problem(): string | undefined {
    return this.mistakes.join('\n') || undefined;
  }

  /** It is set for this service, and not by rc.conf for all. */
  isOwn(variable: string): boolean {
    return Boolean(this.lookup(variable)) && this.lookup(variable) !== this.common[variable];
  }

  report(variable: string, message: string): void {
    this.mistakes.push(
      describeProblem({ ...placeOfAssignment(variable, this.sources), message: `${variable}: ${message}` }),
    );
  }
}
