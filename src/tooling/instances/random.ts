/** A whole number from 0 to `below - 1`. */
export type Random = (below: number) => number;

/** A linear congruential generator, read from its high bits. */
export function seededRandom(seed: number): Random {
  let state = Math.imul(seed, 0x9e3779b1);
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

export function pick<T>(items: readonly T[], random: Random): T | undefined {
  return items[random(items.length)];
}
