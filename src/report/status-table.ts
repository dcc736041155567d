import type { Status } from '../model/state';
import { bracketed, printable, type Paint } from './colour';
import { padding } from './columns';
import { STATUS_HUES } from './status';

export interface StatusRow {
  name: string;
  status: Status;
  /** For a supervised daemon that runs. */
  supervised?: { uptimeSeconds: number; respawns: number };
}

export interface StatusSection {
  /** Unset for a bare list. */
  title?: { kind: '' | 'Stacked' | 'Dynamic'; name: string };
  rows: StatusRow[];
}

/** `2 day(s) 01:02:03`, as rc-status has it and tools read it. */
function formatUptime(totalSeconds: number): string {
  const seconds = Math.max(0, Math.floor(totalSeconds));
  const days = Math.floor(seconds / 86_400);
  const time = [(seconds / 3600) % 24, (seconds / 60) % 60, seconds % 60]
    .map((part) => String(Math.floor(part)).padStart(2, '0'))
    .join(':');
  return days > 0 ? `${days} day(s) ${time}` : time;
}

/** With the blanks that keep OpenRC's brackets in line. */
function cellOf({ status, supervised }: StatusRow): string {
  if (supervised) return ` started ${formatUptime(supervised.uptimeSeconds)} (${supervised.respawns})`;
  if (status === 'scheduled' || status === 'failed') return status;
  return ['starting', 'stopping', 'inactive'].includes(status) ? `${status} ` : ` ${status} `;
}

export function formatTable(sections: StatusSection[], width: number, paint: Paint): string[] {
  return sections.flatMap(({ title, rows }) => [
    ...(title ? [`${title.kind && `${title.kind} `}Runlevel: ${paint('cyan', printable(title.name))}`] : []),
    ...rows.map((row) => {
      const cell = cellOf(row);
      const name = ` ${printable(row.name)} `;
      const room = padding(name, width - cell.length - 4);
      return `${name}${room}${bracketed(paint, cell, STATUS_HUES[row.status])}`;
    }),
  ]);
}

export function formatIni(sections: StatusSection[]): string[] {
  return sections.flatMap(({ title, rows }) => [
    ...(title ? [`[${title.kind && `${title.kind} `}${printable(title.name)}]`] : []),
    ...rows.map((row) => `${printable(row.name)} = ${cellOf(row).trim()}`),
  ]);
}
