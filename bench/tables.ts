/** Prints Markdown tables. */
export const whole = (value: number): string => Math.round(value).toLocaleString('en');
export const ms = (value: number): string => `${whole(value)} ms`;
export const mb = (value: number): string => `${value.toFixed(1)} MB`;
export const ratio = (a: number, b: number): string => (a / b).toFixed(a / b < 2 ? 2 : 1);
export const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);

export function heading(...cells: string[]): void {
  console.log();
  row(...cells);
  row(...cells.map((_, index) => (index ? '---:' : '---')));
}
