import fc from 'fast-check';
import { randomFrom, type Random } from './random';

/** Fixed, so that every run checks the same cases. */
export const SEED = 1;

/** For inputs that are drawn as the property goes. fast-check makes each draw, and shrinks them after a failure. */
export function forAll(numRuns: number, property: (random: Random) => void): void {
  const check = (draw: fc.GeneratorValue): void =>
    void property(randomFrom((min, max) => draw(uniformInteger, min, max)));
  fc.assert(fc.property(fc.gen(), check), { seed: SEED, numRuns });
}

const uniformInteger = (min: number, max: number) => fc.noBias(fc.integer({ min, max }));
