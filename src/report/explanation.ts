/** What `unitrc why` shows. The types are its JSON, which man/unitrc.8 describes; fields are only ever added. */
import type { Status } from '../model/state';
import { printable, type Paint } from './colour';
import { formatOutputLine, type OutputLine } from './service-status';
import { STATUS_HUES } from './status';

export type ReasonKind =
  | ('runlevel' | 'hotplugged' | 'dependent' | 'started' | 'restarted' | 'in-progress' | 'stopped' | 'not-asked')
  | ('need' | 'missing' | 'masked' | 'excluded' | 'mistake' | 'missing-need' | 'cycle')
  | ('failed' | 'crashed' | 'crash-loop' | 'last-exit' | 'unsupervised' | 'inactive' | 'scheduled')
  | ('conflict' | 'brought-along' | 'listening' | 'respawn-on' | 'job' | 'run-failed' | 'confined' | 'refused-call');

export interface Reason {
  kind: ReasonKind;
  text: string;
  /** The other service that it speaks of. */
  service?: string;
}

export interface Account {
  name: string;
  state: Status;
  reasons: Reason[];
  output: OutputLine[];
}

export interface Explanation {
  /** Those asked about, and then those that their reasons lead to. */
  services: Account[];
  rootCauses: string[];
}

/** Those of the candidates that have a text. */
export function reasonsOf(...candidates: [ReasonKind, string | false | null | undefined][]): Reason[] {
  return candidates.flatMap(([kind, text]) => (text ? [{ kind, text }] : []));
}

export function describeStatus(state: Status): string {
  return `${state === 'crashed' || state === 'failed' ? 'has' : 'is'} ${state}`;
}

export function formatExplanation({ services, rootCauses }: Explanation, paint: Paint): string[] {
  const lines = services.flatMap(({ name, state, reasons, output }) => [
    '',
    `${paint('cyan', printable(name))} ${paint(STATUS_HUES[state], describeStatus(state))}`,
    ...reasons.flatMap(({ text }) => text.split('\n').map((line, at) => `  ${at > 0 ? ' ' : '-'} ${printable(line)}`)),
    ...(output.length > 0
      ? ['  Its last output:', ...output.map((line) => `    ${formatOutputLine(line, paint)}`)]
      : []),
  ]);
  if (services.length > 1 && rootCauses.length > 0)
    lines.push('', `Root cause: ${paint('red', printable(rootCauses.join(', ')))}`);
  return lines.slice(1);
}
