import { formatTime } from './log-lines';

/** `12ms`, `1.24s`, `3min 5s`, `2h 10min`, `3d 4h`. */
export function formatSpan(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.round(Math.max(0, milliseconds))}ms`;
  if (milliseconds < 59_950) return `${Number((milliseconds / 1000).toPrecision(3))}s`;
  const seconds = Math.round(milliseconds / 1000);
  const parts = [
    [Math.floor(seconds / 86_400), 'd'],
    [Math.floor(seconds / 3600) % 24, 'h'],
    [Math.floor(seconds / 60) % 60, 'min'],
    [seconds % 60, 's'],
  ] as const;
  const first = parts.findIndex(([amount]) => amount > 0);
  return parts
    .slice(first, first + 2)
    .flatMap(([amount, unit]) => (amount > 0 ? [`${amount}${unit}`] : []))
    .join(' ');
}

export function formatBytes(bytes: number): string {
  const power = Math.max(1, Math.min(4, Math.floor(Math.log2(bytes) / 10)));
  return `${(bytes / 1024 ** power).toFixed(power > 1 ? 1 : 0)} ${'KMGT'[power - 1]}iB`;
}

/** In local time, to the second. OpenRC writes `start_time` so too. */
export function formatMoment(time: number | string): string {
  return formatTime(new Date(time).getTime()).slice(0, 19);
}
