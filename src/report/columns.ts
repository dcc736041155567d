import { printable, type Hue, type Paint } from './colour';

export type Cell = string | { text: string; hue?: Hue; right?: boolean };

/** Lines up rows of anyone's text. */
export function formatColumns(rows: Cell[][], paint: Paint): string[] {
  const cells = rows.map((row) =>
    row.map((cell) => (typeof cell === 'string' ? { text: printable(cell) } : { ...cell, text: printable(cell.text) })),
  );
  const widths: number[] = [];
  for (const row of cells) row.forEach(({ text }, at) => (widths[at] = Math.max(widths[at] ?? 0, text.length)));
  const format = ({ text, hue, right }: Exclude<Cell, string>, at: number): string => {
    const room = ' '.repeat((widths[at] ?? 0) - text.length);
    const painted = hue && text ? paint(hue, text) : text;
    return right ? room + painted : painted + room;
  };
  return cells.map((row) => row.map(format).join('  ').trimEnd());
}

/** For a terminal, where a long line would wrap into the layout. */
export function clip(text: string, width: number): string {
  return text.length > width ? `${text.slice(0, Math.max(0, width - 3))}...` : text;
}
