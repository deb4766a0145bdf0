import { MAX_KEPT_CHARACTERS, MAX_KEYS, NotUnderstood } from "./bounds.js";
import { digestOf, type Scalar } from "./digest.js";
import { foldedKey, keyInPart } from "./keys.js";

/** Far more than are kept, since many can be folded into one. */
const MAX_KEYS_READ = 5000;

/** The sizes and names that have been found so far. */
export class Tally {
  readonly #sizes = new Map<string, number>();
  readonly #names = new Map<string, Set<Scalar>>();

  addSize(key: string, amount: number): void {
    if (amount > 0) this.#sizes.set(key, (this.#sizes.get(key) ?? 0) + amount);
    if (this.#sizes.size > MAX_KEYS_READ) throw new NotUnderstood();
  }

  addName(key: string, value: Scalar): void {
    this.valuesOf(key).add(value);
  }

  /** The set to add to, for a caller with many values for one name. */
  valuesOf(key: string): Set<Scalar> {
    const known = this.#names.get(key);
    if (known) return known;
    if (this.#names.size > MAX_KEYS_READ) throw new NotUnderstood();
    const values = new Set<Scalar>();
    this.#names.set(key, values);
    return values;
  }

  /** Takes in one search of a request. The largest size counts, so that a heavy search shows among light ones. */
  include(search: Tally, part: string): void {
    for (const [own, amount] of search.#sizes) {
      const key = keyInPart(own, part);
      this.#sizes.set(key, Math.max(amount, this.#sizes.get(key) ?? 0));
    }
    for (const [key, values] of search.#names) this.#addNames(keyInPart(key, part), values);
  }

  /** Those of the words that are the value of a field, of the routing or of the tag. */
  valuesAmong(words: ReadonlySet<string>): Set<string> {
    const found = new Set<string>();
    if (words.size === 0) return found;
    for (const [key, values] of this.#names) {
      if (!/^(?:value|routing|tag)/.test(key)) continue;
      for (const value of values) if (typeof value === "string" && words.has(value)) found.add(value);
    }
    return found;
  }

  /** Undefined when there is too much to keep. */
  kept(): Kept | undefined {
    return this.#ifSmall() ?? this.#folded().#ifSmall();
  }

  #ifSmall(): Kept | undefined {
    if (this.#sizes.size + this.#names.size > MAX_KEYS) return undefined;
    const names = new Map([...this.#names].map(([key, values]) => [key, digestOf(values)]));
    const texts = [...this.#sizes.keys(), ...names.keys(), ...names.values()];
    if (texts.reduce((sum, text) => sum + text.length, 0) > MAX_KEPT_CHARACTERS) return undefined;
    return { sizes: this.#sizes, names };
  }

  #folded(): Tally {
    const folded = new Tally();
    for (const [key, amount] of this.#sizes) folded.addSize(foldedKey(key), amount);
    for (const [key, values] of this.#names) folded.#addNames(foldedKey(key), values);
    return folded;
  }

  #addNames(key: string, values: ReadonlySet<Scalar>): void {
    const all = this.valuesOf(key);
    for (const value of values) all.add(value);
  }
}

interface Kept {
  readonly sizes: ReadonlyMap<string, number>;
  readonly names: ReadonlyMap<string, string>;
}
