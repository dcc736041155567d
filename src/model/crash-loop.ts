/**
 * Tells a supervised daemon that keeps dying, though too slowly to be given up, from one that has only crashed once. It
 * goes by how long the daemon's last runs lasted. All times are milliseconds.
 */

const BRIEF_MS = 30_000;
const SHORT_MS = 600_000;
/** It is in a crash loop when, for one of these, that many runs in a row have each ended within that time. */
const LOOPS = [
  { runs: 2, withinMs: BRIEF_MS },
  { runs: 3, withinMs: SHORT_MS },
];
const MOST_RUNS = 3;
const SHORTEST_RECOVERY_MS = 5000;

/** How long the present run must last for the loop to be over. 0 when there is no loop. */
export function recoveryMsOf(shortRuns: number[] = []): number {
  for (const { runs, withinMs } of LOOPS) {
    const longest = Math.max(...shortRuns.slice(-runs));
    if (shortRuns.length >= runs && longest < withinMs) return Math.max(2 * longest, SHORTEST_RECOVERY_MS);
  }
  return 0;
}

/** The short runs in a row, after one more run. A worker that exits cleanly now and then, to be renewed, is not dying. */
export function withEndedRun(shortRuns: number[] = [], lastedMs: number, isClean: boolean): number[] {
  if (lastedMs >= (isClean ? BRIEF_MS : SHORT_MS)) return [];
  const recoveryMs = recoveryMsOf(shortRuns);
  const hadRecovered = recoveryMs > 0 && lastedMs >= Math.max(recoveryMs, BRIEF_MS);
  return [...(hadRecovered ? [] : shortRuns), Math.round(lastedMs)].slice(-MOST_RUNS);
}
