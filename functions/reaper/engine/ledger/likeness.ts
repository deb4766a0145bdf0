import type { Values } from "../../search/values/index.js";
import { readKey } from "../../search/values/keys.js";

/** A search is about as large as another while it is at least half as large. */
export const SLACK = 2;

/**
 * How many costly searches, each with a value of its own, show that a name of this kind is noise.
 * A header cannot change what a query costs, and one leading wildcard is like the next. An option, such as a vector, seldom
 * does. Any other value may select the documents, as a tenant does, and a few slow tenants must not speak for the rest.
 */
const TO_TELL_NOISE: Readonly<Record<string, number>> = { caller: 1, tag: 1, kibana: 1, pattern: 1, option: 2 };
const TO_TELL_ANY_NOISE = 5;

/** Whether `other` is about as large as `costly`, or larger, in every size. */
export function covers(costly: Values, other: Values): boolean {
  for (const [key, amount] of costly.sizes) if (SLACK * (other.sizes.get(key) ?? 0) < amount) return false;
  return true;
}

export function toTellNoise(key: string): number {
  return TO_TELL_NOISE[readKey(key).kind] ?? TO_TELL_ANY_NOISE;
}

export function maySelect(key: string): boolean {
  return toTellNoise(key) === TO_TELL_ANY_NOISE;
}
