/** Makes docs/top.svg from a real screen: tmux capture-pane -e -p | npx tsx scripts/screen-to-svg.ts >docs/top.svg */
import { readFileSync } from 'node:fs';
import { widthOf } from '../src/report/columns';

const CELL = { width: 8.4, height: 19 };
const MARGIN = 12;
const [BACKGROUND, FOREGROUND, DIM] = ['#1b1e24', '#d8dce3', '#8a919e'];
const COLOURS: Record<string, string> = { 31: '#f2777a', 32: '#8fce8f', 33: '#f0c674', 36: '#6cc5d0' };

interface Style {
  colour?: string;
  isBold?: boolean;
  isDim?: boolean;
  isInverse?: boolean;
}

/** tmux ends any attribute by a reset. */
function styled(style: Style, code: string): Style {
  if (code === '0' || code === '') return {};
  const attribute = { 1: 'isBold', 2: 'isDim', 7: 'isInverse' }[code];
  if (attribute) return { ...style, [attribute]: true };
  return code.startsWith('3') ? { ...style, colour: COLOURS[code] } : style;
}

function shapesOf(text: string, column: number, row: number, { colour, isBold, isDim, isInverse }: Style): string[] {
  const pixels = (cells: number): number => Number((cells * CELL.width).toFixed(1));
  const [left, top] = [MARGIN + pixels(column), MARGIN + row * CELL.height];
  const ink = colour ?? (isDim ? DIM : FOREGROUND);
  const bar = `<rect x="${left}" y="${top}" width="${pixels(widthOf(text))}" height="${CELL.height}" fill="${ink}"/>`;
  // Each run of words is placed by itself, so that the columns line up in any font.
  const words = [...text.matchAll(/\S+( \S+)*/g)].map(({ 0: run, index }) => {
    const x = (left + pixels(widthOf(text.slice(0, index)))).toFixed(1);
    const look = `fill="${isInverse ? BACKGROUND : ink}"${isBold ? ' font-weight="bold"' : ''}`;
    const escaped = run.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
    return `<text x="${x}" y="${top + 14}" textLength="${pixels(widthOf(run))}" ${look}>${escaped}</text>`;
  });
  return isInverse && text ? [bar, ...words] : words;
}

const rows = readFileSync(0, 'utf8').trimEnd().split('\n');
const shapes: string[] = [];
let style: Style = {};
let columns = 0;
rows.forEach((line, row) => {
  let column = 0;
  line.split(/\p{Cc}\[([\d;]*)m/u).forEach((piece, at) => {
    if (at % 2 === 1) style = piece.split(';').reduce(styled, style);
    else {
      shapes.push(...shapesOf(piece, column, row, style));
      column += widthOf(piece);
    }
  });
  columns = Math.max(columns, column);
});
const size = `width="${Math.ceil(columns * CELL.width) + 2 * MARGIN}" height="${rows.length * CELL.height + 2 * MARGIN}"`;
console.log(`<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="monospace" font-size="14">
<rect ${size} rx="6" fill="${BACKGROUND}"/>
${shapes.join('\n')}
</svg>`);
