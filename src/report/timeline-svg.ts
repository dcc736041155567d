import { headlineOf, remarkOn, summaryOf, type Analysis, type Span } from './analysis';
import { printable } from './colour';
import { clip } from './columns';
import { formatSpan } from './measures';

const MARGIN = 20;
const TOP = 124;
const ROW = 20;
const PLOT_WIDTH = 720;
/** For the words after the longest bar. */
const TAIL_WIDTH = 150;
const CHARACTER_WIDTH = 8.5;
const LONGEST_NAME = 40;

const COLOURS = {
  'critical chain': '#d9730d',
  start: '#3b7dd8',
  stop: '#8a94a0',
  failed: '#c62828',
  'inactive or unfinished': '#d8b628',
};

function escape(text: string): string {
  return printable(text)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

const round = (value: number): number => Math.round(value * 10) / 10;

const text = (x: number, y: number, words: string, attributes = ''): string =>
  `<text x="${round(x)}" y="${y}"${attributes && ` ${attributes}`}>${escape(words)}</text>`;

const box = (x: number, y: number, width: number, height: number, fill: string): string =>
  `<rect x="${round(x)}" y="${y}" width="${round(width)}" height="${height}" fill="${fill}"/>`;

/** Up to ten round times. */
function ticksOf(totalMs: number): number[] {
  const power = 10 ** Math.floor(Math.log10(totalMs / 10));
  const step = Math.max(1, [1, 2, 5].map((times) => times * power).find((each) => totalMs / each <= 10) ?? 10 * power);
  return Array.from({ length: Math.floor(totalMs / step) + 1 }, (_, at) => at * step);
}

function legend(): string[] {
  let x = MARGIN;
  return Object.entries(COLOURS).flatMap(([meaning, colour]) => {
    const parts = [box(x, 66, 12, 12, colour), text(x + 17, 76, meaning)];
    x += 40 + meaning.length * 6.5;
    return parts;
  });
}

export function formatTimeline(analysis: Analysis): string[] {
  const { actions, stages, criticalChain } = analysis;
  const totalMs = Math.max(1, analysis.durationMs);
  const longestName = actions.reduce((most, { service }) => Math.max(most, service.length), 0);
  const left = MARGIN + Math.min(longestName, LONGEST_NAME) * CHARACTER_WIDTH + 12;
  const bottom = TOP + actions.length * ROW;
  const [width, height] = [Math.ceil(left + PLOT_WIDTH + TAIL_WIDTH), bottom + MARGIN];
  const xOf = (milliseconds: number): number => left + (PLOT_WIDTH * milliseconds) / totalMs;
  const critical = new Set(criticalChain);
  const colourOf = (span: Span): string => {
    if (span.outcome !== 'ok') return COLOURS[span.outcome === 'failed' ? 'failed' : 'inactive or unfinished'];
    return COLOURS[critical.has(span) ? 'critical chain' : span.action];
  };
  const row = (span: Span, at: number): string[] => {
    const y = TOP + at * ROW;
    const [from, length] = [xOf(span.offsetMs), Math.max(2, xOf(span.durationMs) - left)];
    const weight = critical.has(span) ? ' font-weight="bold"' : '';
    return [
      text(left - 8, y + 14, clip(span.service, LONGEST_NAME), `text-anchor="end"${weight}`),
      box(from, y + 3, length, ROW - 6, colourOf(span)),
      text(from + length + 5, y + 14, `${formatSpan(span.durationMs)} ${remarkOn(span)}`.trim(), 'fill="#555"'),
    ];
  };
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" fill="#222">`,
    `<title>${escape(headlineOf(analysis))}</title>`,
    box(0, 0, width, height, '#fff'),
    text(MARGIN, 32, headlineOf(analysis), 'font-size="18" font-weight="bold"'),
    text(MARGIN, 52, summaryOf(analysis), 'fill="#555"'),
    ...legend(),
    ...actions.flatMap((_, at) => (at % 2 ? [] : [box(MARGIN, TOP + at * ROW, width - 2 * MARGIN, ROW, '#f4f6f8')])),
    ...ticksOf(totalMs).flatMap((tick) => [
      box(xOf(tick), TOP - 4, 1, bottom - TOP + 4, '#d9dde2'),
      text(xOf(tick), TOP - 8, formatSpan(tick), 'text-anchor="middle" font-size="11" fill="#555"'),
    ]),
    ...(stages.length > 1 ? stages : []).flatMap(({ runlevel, offsetMs }) => [
      box(xOf(offsetMs), TOP - 34, 1, 13, '#222'),
      box(xOf(offsetMs), TOP, 1, bottom - TOP, '#8a94a0'),
      text(xOf(offsetMs) + 4, TOP - 24, runlevel, 'font-size="11"'),
    ]),
    ...actions.flatMap(row),
    '</svg>',
  ];
}
