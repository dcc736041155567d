export type Random = ReturnType<typeof seeded>;

/** The same seed gives the same sequence, so a failing property can be run again. */
export function seeded(seed: number) {
  let state = seed >>> 0;

  /** A counter through an integer hash, so that neighbouring seeds are unrelated. */
  function fraction(): number {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  }

  /** Both ends are included. */
  const int = (min: number, max: number): number => min + Math.floor(fraction() * (max - min + 1));
  const pick = <T>(list: readonly T[]): T => list[int(0, list.length - 1)] as T;

  return {
    int,
    pick,
    chance: (probability: number): boolean => fraction() < probability,
    /** A shuffled copy. */
    shuffle: <T>(list: readonly T[]): T[] =>
      list
        .map((item) => ({ item, rank: fraction() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
    /** Up to `most` of the pieces, joined. */
    text: (pieces: readonly string[], most: number): string =>
      Array.from({ length: int(0, most) }, () => pick(pieces)).join(''),
  };
}

/** Checks a property once for each seed from 1 to `runs`. A failure names its seed. */
export function forSeeds(runs: number, property: (random: Random) => void): void {
  for (let seed = 1; seed <= runs; seed++) {
    try {
      property(seeded(seed));
    } catch (cause) {
      throw new Error(`seed ${seed}: ${String(cause)}`, { cause });
    }
  }
}
