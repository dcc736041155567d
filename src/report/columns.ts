import { printable, type Hue, type Paint } from './colour';

export type Cell = string | { text: string; hue?: Hue; right?: boolean };

/**
 * How many columns of a terminal the text takes. string-width stays at version 4: later ones call Intl.Segmenter,
 * which crashes a Node that lacks ICU's full data, as Fedora's and Red Hat's do.
 */
export function widthOf(text: string): number {
  if (/^[\t -~]*$/.test(text)) return text.length;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most text is ASCII, and does without it
  return (require('string-width') as typeof import('string-width'))(text);
}

/** The blanks that fill a column beside this text. */
export function padding(text: string, width: number): string {
  return ' '.repeat(Math.max(0, width - widthOf(text)));
}

/** Lines up rows of anyone's text. */
export function formatColumns(rows: Cell[][], paint: Paint): string[] {
  const cells = rows.map((row) =>
    row.map((cell) => (typeof cell === 'string' ? { text: printable(cell) } : { ...cell, text: printable(cell.text) })),
  );
  const widths: number[] = [];
  for (const row of cells) row.forEach(({ text }, at) => (widths[at] = Math.max(widths[at] ?? 0, widthOf(text))));
  const format = ({ text, hue, right }: Exclude<Cell, string>, at: number): string => {
    const room = padding(text, widths[at] ?? 0);
    const painted = hue && text ? paint(hue, text) : text;
    return right ? room + painted : painted + room;
  };
  return cells.map((row) => row.map(format).join('  ').trimEnd());
}

/** For a terminal, where a long line would wrap into the layout. */
export function clip(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  for (const character of text) {
    if (widthOf(`${kept}${character}...`) > width) break;
    kept += character;
  }
  return `${kept}...`;
}
