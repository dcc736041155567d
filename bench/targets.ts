/** The ratios that unitrc should reach. Sections note each as they measure it, and `targets` compares. */
import { heading, ratio, row } from './tables';

/** How many times faster than OpenRC. */
const AT_LEAST: Record<string, number> = {
  'Start 100 one-shots': 7,
  'Start 100 daemons': 5,
  'Start 100 supervised': 4,
  'Start 100 one-shots, one by one': 5,
  'Start 100 daemons, one by one': 4,
  'Start 100 supervised, one by one': 3,
  'Stop 100 one-shots': 5,
  'Stop 100 daemons': 8,
  'Stop 100 supervised': 8,
  'Start 1,000 daemons': 10,
  'Stop 1,000 daemons': 30,
};

const AT_MOST: Record<string, number> = {
  'Start 1,000 unitscripts / loop': 2.5,
  'Start 1,000 unitscripts with a user / loop': 2.5,
  'Stop 1,000 unitscripts / loop': 1.5,
  'Stop 1,000 unitscripts with a user / loop': 1.5,
  '`rc-status`, 1,000 daemons / empty Node': 1.5,
  'MB with 100 unitscripts': 12,
  'MB with 1,000 unitscripts': 21,
  'Start, ten times the services': 12,
  'Stop, ten times the services': 12,
  'Peak memory, ten times the services': 12,
};

const measured = new Map<string, number>();

/** Returns the ratio as text. */
export function noteRatio(name: string, a: number, b: number): string {
  measured.set(name, a / b);
  return ratio(a, b);
}

export function showTargets(): void {
  const show = (name: string, target: string, isMet: (value: number) => boolean): void => {
    const value = measured.get(name);
    if (value === undefined) throw new Error(`${name} was not measured`);
    row(name, value.toFixed(2), target, isMet(value) ? 'met' : 'missed');
  };
  heading('Work', 'Measured', 'Target', 'Result');
  for (const [name, least] of Object.entries(AT_LEAST)) show(name, `${least} times faster`, (value) => value >= least);
  for (const [name, most] of Object.entries(AT_MOST)) show(name, `at most ${most}`, (value) => value <= most);
}
