export type Random = ReturnType<typeof randomFrom>;

const STEPS = 1000;

/** `int` includes both ends. Each draw is simplest when `int` gives its minimum, which is where shrinking leads. */
export function randomFrom(int: (min: number, max: number) => number) {
  const pick = <T>(list: readonly T[]): T => list[int(0, list.length - 1)] as T;
  return {
    int,
    pick,
    chance: (probability: number): boolean => int(1, STEPS) > STEPS * (1 - probability),
    /** A shuffled copy. */
    shuffle: <T>(list: readonly T[]): T[] =>
      list
        .map((item) => ({ item, rank: int(0, STEPS) }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
    /** Up to `most` of the pieces, joined. */
    text: (pieces: readonly string[], most: number): string =>
      Array.from({ length: int(0, most) }, () => pick(pieces)).join(''),
  };
}

/** For tests of real processes, which cannot be shrunk. The same seed gives the same sequence. */
export function seeded(seed: number): Random {
  let state = seed >>> 0;
  // A counter through an integer hash, so that neighbouring seeds are unrelated.
  return randomFrom((min, max) => {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return min + Math.floor((((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32) * (max - min + 1));
  });
}
