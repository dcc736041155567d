import { UserError } from '../model/errors';

/** The candidate that `word` most likely misspells, if one is near enough. Letter case does not count. */
export function suggest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let nearest = Math.min(3, Math.max(1, Math.floor(typed.length / 3)), typed.length - 1);
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - typed.length) > nearest) continue;
    const distance = editDistance(typed, candidate.toLowerCase());
    // A dropped letter is the likeliest slip, so the longer of two equals wins.
    if (distance < nearest || (distance === nearest && candidate.length > (best?.length ?? 0))) {
      best = candidate;
      nearest = distance;
    }
  }
  return best;
}

/** The end of a message: `: did you mean X?`, or nothing when no candidate is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const likely = suggest(word, candidates);
  return likely === undefined ? '' : `: did you mean ${likely}?`;
}

export function noSuchService(name: string, known: Iterable<string>): UserError {
  return new UserError(`service \`${name}' does not exist${didYouMean(name, known)}`);
}

/** Insertions, deletions, substitutions and swaps of neighbours cost one each. */
function editDistance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  const at = (row: number[], j: number) => row[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const substitution = at(last, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(beforeLast, j - 2) + 1 : Infinity;
      row.push(Math.min(at(last, j) + 1, at(row, j - 1) + 1, substitution, swap));
    }
    [beforeLast, last] = [last, row];
  }
  return at(last, b.length);
}
