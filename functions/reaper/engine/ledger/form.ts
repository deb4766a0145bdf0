import { groupBy } from "../../group-by.js";
import type { Values } from "../../search/values/index.js";
import type { Entry } from "./entry.js";
import { covers, maySelect, toTellNoise } from "./likeness.js";

/** Of searches that have ended. Past `most`, the oldest of the most numerous kinds are dropped until `kept` are left. */
const ENDED = { most: 128, kept: 96 };
/** A value that so many costly searches have had shows that its name matters. Two may share one by chance. */
const KEEPS_APPEARING = 3;

/** `steps` is how many there are to each doubling. */
export function roundedSizes({ sizes }: Values, steps = 1): string {
  return [...sizes].map(([key, amount]) => `${key}~${Math.round(steps * Math.log2(amount))}`).join();
}

/**
 * The recent searches of one form: those that differ only in their sizes and names.
 * A *class* is those of them that have about the same sizes, and the same names. Values that have been seen only once,
 * as a request's id is, count as the same.
 */
export class Form {
  /** In the order in which they were first seen. */
  readonly #entries = new Map<string, Entry>();
  readonly #ended = new Set<string>();
  /** How many entries have each value of each name. */
  readonly #counts = new Map<string, number>();

  get entries(): Entry[] {
    return [...this.#entries.values()];
  }

  /**
   * A cancel ends what there is to learn of a search: the time that it then takes to stop is no cost of its own.
   * What only a dry run had found can run on, and is then followed again.
   */
  take(key: string, entry: Entry, hasEnded: boolean): void {
    const known = this.#entries.get(key);
    if (!known) this.#count(entry.values, 1);
    const isByOthers = known && entry.state === "cancelled" && !entry.overdueFor;
    if (known?.state !== "cancelled" || entry.state === "running")
      this.#entries.set(key, isByOthers ? { ...known, state: "cancelled" } : entry);
    if (hasEnded) this.#ended.add(key);
    if (this.#ended.size > ENDED.most) this.#trim();
  }

  /** Returns whether anything is left. */
  forget(before: number): boolean {
    for (const [key, { at }] of this.#entries) if (at < before) this.#drop(key);
    return this.#entries.size > 0;
  }

  /** Whether more than one search has had this value. */
  comesBack(key: string, value: string | undefined): boolean {
    return value === undefined || (this.#counts.get(`${key}=${value}`) ?? 0) > 1;
  }

  haveSameNames(one: Values, other: Values): boolean {
    if (one.names.size !== other.names.size) return false;
    for (const [key, value] of one.names) {
      const theirs = other.names.get(key);
      if (theirs !== value && (this.comesBack(key, value) || this.comesBack(key, theirs))) return false;
    }
    return true;
  }

  /** Whether it has a value that was never seen before, and that may select its documents. */
  mayBeNewTenant({ names }: Values): boolean {
    return [...names].some(([key, value]) => maySelect(key) && !this.comesBack(key, value));
  }

  /** Whether `other` is of the class of `one`, or larger with its names. So it costs no less. */
  isAtLeast(one: Values, other: Values): boolean {
    return covers(one, other) && this.haveSameNames(one, other);
  }

  /** Those of the `costly` that speak for a search: of its class, or smaller with its names. None if they are too few. */
  witnesses(values: Values, costly: readonly Entry[], least: number): Entry[] {
    const smaller = costly.filter((entry) => entry.values !== values && covers(entry.values, values));
    const own = smaller.filter((entry) => this.haveSameNames(entry.values, values));
    if (own.length < least) return [];
    const isNoise = (key: string): boolean =>
      own.length >= toTellNoise(key) &&
      [...groupBy(smaller, (entry) => entry.values.names.get(key)).values()].every(
        ({ length }) => length < KEEPS_APPEARING,
      );
    return [...values.names].every(([key, value]) => this.comesBack(key, value) || isNoise(key)) ? own : [];
  }

  /** The same for the searches of one class, but that sizes on either side of a power of two are kept apart. */
  classOf(values: Values): string {
    return `${roundedSizes(values)} ${this.namesOf(values)}`;
  }

  /** Those that come back. */
  namesOf({ names }: Values): string {
    return [...names].filter(([key, value]) => this.comesBack(key, value)).join();
  }

  /** The many searches of one class and cost must not push out the few of another. */
  #trim(): void {
    const ended = [...this.#entries].filter(([key]) => this.#ended.has(key));
    const kindOf = ([, { values, state, threadMs }]: [string, Entry]): string =>
      `${this.classOf(values)} ${state} ${Math.round(Math.log2(1 + threadMs))}`;
    const ranked = [...groupBy(ended, kindOf).values()].flatMap((kind) =>
      kind.map(([key, { at, threadMs }], place) => ({ key, at, threadMs, newer: kind.length - 1 - place })),
    );
    ranked.sort((a, b) => a.newer - b.newer || b.threadMs - a.threadMs || b.at - a.at);
    for (const { key } of ranked.slice(ENDED.kept)) this.#drop(key);
  }

  #drop(key: string): void {
    const entry = this.#entries.get(key);
    if (entry) this.#count(entry.values, -1);
    this.#entries.delete(key);
    this.#ended.delete(key);
  }

  #count({ names }: Values, change: 1 | -1): void {
    for (const [key, value] of names) {
      const count = (this.#counts.get(`${key}=${value}`) ?? 0) + change;
      if (count > 0) this.#counts.set(`${key}=${value}`, count);
      else this.#counts.delete(`${key}=${value}`);
    }
  }
}
