/** What `unitrc lint` shows. The type is its JSON, which man/unitrc.8 describes; fields are only ever added. */
import type { Problem } from '../model/service';
import { printable, type Paint } from './colour';

/** An error keeps a service from working, or lets others take it over. A warning is a line that has no effect. */
const SEVERITIES = {
  mistake: 'error',
  'need-cycle': 'error',
  conflict: 'error',
  'missing-need': 'error',
  'background-without-pidfile': 'error',
  'bad-value': 'error',
  writable: 'error',
  'address-in-use': 'error',
  'sockets-without-exec': 'warning',
  'check-of-own-socket': 'warning',
  'order-cycle': 'warning',
  'name-clash': 'warning',
  'dangling-link': 'warning',
  'unapplied-limit': 'warning',
  'unset-variable': 'warning',
  'unknown-verb': 'warning',
  'unknown-variable': 'warning',
  'unknown-function': 'warning',
  'unknown-supervisor': 'warning',
  'root-without-sandbox': 'warning',
  'restart-function': 'warning',
  'start-overrides-supervisor': 'warning',
} as const;

export type Rule = keyof typeof SEVERITIES;

export interface Finding {
  file: string;
  line: number | null;
  severity: 'error' | 'warning';
  rule: Rule;
  message: string;
  /** Null where the message holds it. */
  fix: string | null;
}

export type Place = Omit<Problem, 'message'>;

export function finding(rule: Rule, { file, line }: Place, message: string, fix?: string): Finding {
  return { file, line: line ?? null, severity: SEVERITIES[rule], rule, message, fix: fix ?? null };
}

export function formatFindings(findings: Finding[], paint: Paint): string[] {
  return findings.flatMap(({ file, line, severity, rule, message, fix }) => [
    `${printable(file)}${line === null ? '' : `:${line}`}: ${paint(severity === 'error' ? 'red' : 'yellow', severity)}: ${printable(message)} ${paint('dim', `[${rule}]`)}`,
    ...(fix === null ? [] : [`    ${paint('green', 'fix')}: ${printable(fix)}`]),
  ]);
}
