import type { Values } from "../../search/values/index.js";

/** A search is about as large as another while it is at least half as large. */
export const SLACK = 2;
/** Fewer costly searches than this may all differ in a name that matters, such as a tenant. */
const MIN_TO_TELL_NOISE = 5;

/** Whether `other` is about as large as `costly`, or larger, in every size. */
export function covers(costly: Values, other: Values): boolean {
  for (const [key, amount] of costly.sizes) if (SLACK * (other.sizes.get(key) ?? 0) < amount) return false;
  return true;
}

/** The names that the costly searches of a series have had. */
export class CostlyNames {
  /** For each name that is not noise, how many had each value. Undefined stands for not having the name. */
  readonly #counts = new Map<string, Map<string | undefined, number>>();
  readonly #noise = new Set<string>();

  constructor(costly: readonly Values[]) {
    for (const key of new Set(costly.flatMap(({ names }) => [...names.keys()]))) {
      const counts = new Map<string | undefined, number>();
      for (const { names } of costly) counts.set(names.get(key), (counts.get(names.get(key)) ?? 0) + 1);
      if (isNoise(costly.length, counts.size)) this.#noise.add(key);
      else this.#counts.set(key, counts);
    }
  }

  get keys(): string[] {
    return [...this.#counts.keys()];
  }

  /** Whether each of its names, noise aside, is one that at least two costly searches had. */
  include({ names }: Values): boolean {
    for (const key of names.keys()) if (!this.#counts.has(key) && !this.#noise.has(key)) return false;
    for (const [key, counts] of this.#counts) if ((counts.get(names.get(key)) ?? 0) < 2) return false;
    return true;
  }
}

/**
 * Whether a name differs in nearly every costly search. Among n draws from k values, about n²/2k repeat an earlier one.
 * So this allows for a name of some thirty values or more, which is more than a series could learn one by one.
 */
function isNoise(searches: number, distinctValues: number): boolean {
  return searches >= MIN_TO_TELL_NOISE && searches - distinctValues <= searches ** 2 / 64;
}
