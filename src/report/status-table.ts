import type { Condition } from '../model/state';
import { printable, type Paint } from './colour';
import { CONDITION_HUES } from './conditions';
import { formatUptime } from './durations';

export interface StatusRow {
  name: string;
  condition: Condition;
  /** For a supervised daemon that runs. */
  supervised?: { uptimeSeconds: number; respawns: number };
}

export interface StatusSection {
  /** Unset for a bare list. */
  title?: { kind: '' | 'Stacked' | 'Dynamic'; name: string };
  rows: StatusRow[];
}

/** With the blanks that keep OpenRC's brackets in line. */
function cellOf({ condition, supervised }: StatusRow): string {
  if (supervised) return ` started ${formatUptime(supervised.uptimeSeconds)} (${supervised.respawns})`;
  if (condition === 'scheduled' || condition === 'failed') return condition;
  return ['starting', 'stopping', 'inactive'].includes(condition) ? `${condition} ` : ` ${condition} `;
}

export function formatTable(sections: StatusSection[], width: number, paint: Paint): string[] {
  return sections.flatMap(({ title, rows }) => [
    ...(title ? [`${title.kind && `${title.kind} `}Runlevel: ${paint('cyan', printable(title.name))}`] : []),
    ...rows.map((row) => {
      const cell = cellOf(row);
      const name = ` ${printable(row.name)} `.padEnd(width - cell.length - 4);
      return `${name}${paint('blue', '[')} ${paint(CONDITION_HUES[row.condition], cell)} ${paint('blue', ']')}`;
    }),
  ]);
}

export function formatIni(sections: StatusSection[]): string[] {
  return sections.flatMap(({ title, rows }) => [
    ...(title ? [`[${title.kind && `${title.kind} `}${printable(title.name)}]`] : []),
    ...rows.map((row) => `${printable(row.name)} = ${cellOf(row).trim()}`),
  ]);
}
