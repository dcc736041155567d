/** What `unitrc analyze` shows. The types are its JSON, which man/unitrc.8 describes; fields are only ever added. */
import type { Action } from '../model/state';
import { printable, type Paint } from './colour';
import { formatColumns, type Cell } from './columns';
import { formatMoment, formatSpan } from './measures';

/** In milliseconds from the beginning of the transition. */
export interface Interval {
  offsetMs: number;
  durationMs: number;
}

export interface Span extends Interval {
  service: string;
  action: Action;
  runlevel: string;
  outcome: 'ok' | 'failed' | 'inactive' | 'unfinished';
}

export interface Analysis {
  runlevel: string;
  began: string;
  durationMs: number;
  finished: boolean;
  stages: (Interval & { runlevel: string })[];
  /** In the order in which they began. */
  actions: Span[];
  /** Each waited for the one before it. */
  criticalChain: Span[];
}

const MOST_BLAMED = 20;
const BAR_WIDTH = 20;

export function headlineOf({ runlevel, durationMs, finished }: Analysis): string {
  const span = formatSpan(durationMs);
  return `Runlevel ${printable(runlevel)} ${finished ? `was reached in ${span}` : `is not reached after ${span}`}`;
}

export function summaryOf({ began, stages, actions }: Analysis): string {
  const counts = {
    started: actions.filter(({ action, outcome }) => action === 'start' && outcome === 'ok'),
    stopped: actions.filter(({ action, outcome }) => action === 'stop' && outcome === 'ok'),
    ...Object.fromEntries(
      ['inactive', 'failed', 'unfinished'].map((word) => [word, actions.filter(({ outcome }) => outcome === word)]),
    ),
  };
  const tally = Object.entries(counts).flatMap(([word, { length }]) => (length > 0 ? [`${length} ${word}`] : []));
  const parts = stages.map(({ runlevel, durationMs }) => `${printable(runlevel)} ${formatSpan(durationMs)}`);
  return [`Began ${formatMoment(began)}`, stages.length > 1 && parts.join(' + '), tally.join(', ') || 'nothing to do']
    .filter(Boolean)
    .join('; ');
}

export function remarkOn({ action, outcome }: Span): string {
  return [action === 'stop' && 'stop', outcome !== 'ok' && outcome].filter(Boolean).join(' ');
}

export function formatAnalysis(analysis: Analysis, inFull: boolean, paint: Paint): string[] {
  const { actions, criticalChain } = analysis;
  const blamed = actions.toSorted((a, b) => b.durationMs - a.durationMs).slice(0, inFull ? undefined : MOST_BLAMED);
  const longest = blamed[0]?.durationMs || 1;
  const remark = (span: Span): Cell => ({ text: remarkOn(span), hue: span.outcome === 'failed' ? 'red' : 'yellow' });
  const blame = blamed.map((span): Cell[] => [
    '',
    { text: formatSpan(span.durationMs), right: true },
    { text: '█'.repeat(Math.round((BAR_WIDTH * span.durationMs) / longest)), hue: 'blue' },
    span.service,
    remark(span),
  ]);
  const chain = criticalChain.map((span): Cell[] => [
    '',
    { text: `@${formatSpan(span.offsetMs)}`, hue: 'dim', right: true },
    { text: `+${formatSpan(span.durationMs)}`, right: true },
    span.service,
    remark(span),
  ]);
  const section = (title: string, rows: Cell[][]): string[] =>
    rows.length > 0 ? ['', paint('cyan', title), ...formatColumns(rows, paint)] : [];
  return [
    paint('cyan', headlineOf(analysis)),
    summaryOf(analysis),
    ...section('Blame: the slowest first', blame),
    ...(blamed.length < actions.length ? [`  and ${actions.length - blamed.length} more, which --verbose shows`] : []),
    ...section('Critical chain: each waited for the one above (@ when it began, + how long it took)', chain),
  ];
}
