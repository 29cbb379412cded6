const MODULUS = 2147483647;

/** A Lehmer generator, so that every run makes the same data. Each call gives a whole number under the bound. */
export function seededIntegers(seed: number): (bound: number) => number {
  let state = seed;
  return (bound) => (state = (state * 48271) % MODULUS) % bound;
}

/** In place. */
export function shuffle<Item>(items: Item[], next: (bound: number) => number): Item[] {
  for (let last = items.length - 1; last > 0; last--) {
    const other = next(last + 1);
    [items[last], items[other]] = [items[other], items[last]];
  }
  return items;
}
