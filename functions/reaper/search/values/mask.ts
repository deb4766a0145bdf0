import * as vocabulary from "../shape/vocabulary.js";
import { hashOf } from "./digest.js";
import type { Fields } from "./fields.js";
import { readKey } from "./keys.js";
import { ROLES } from "./options.js";

/** The words that subjects are phrased in. */
const OWN_WORDS = `in on a the script's literal literals 1 2 3 4 5 6 7 8 routing values query string operators patterns
  aggregations ranges params many fields _id`.split(/\s+/);
/** A header is logged whole, so its keys hide nothing. */
const SENDER_KINDS = ["caller", "tag", "kibana"];
const BY_FIELD = new Set([...vocabulary.KEYED_BY_FIELD, ...vocabulary.DECAY_FUNCTIONS, "sort"]);
const BY_WORD = new Set([
  ...vocabulary.KEYED_BY_OPTION,
  ...vocabulary.HOLDS_QUERIES,
  ...vocabulary.HOLDS_OPTIONS,
  ...["aggs", "aggregations", "filters", "ids", "wrapper"],
]);

/** Whether the keys under `key` are fields or the server's words. Any others, as in `params` or a document, may be data. */
export function holdsKnownKeys(key: string, owner: string): boolean {
  return BY_WORD.has(key) || BY_FIELD.has(key) || BY_FIELD.has(owner);
}

/** Keys end up in `because`, so each word of theirs is replaced unless it is known to be safe to show. */
export class Mask {
  readonly #fields: Fields;
  readonly #allowed = new Set<string>();
  readonly #words = new Set(OWN_WORDS);

  constructor(fields: Fields) {
    this.#fields = fields;
  }

  /** For a name that stands where a field or a word of the server's belongs. */
  allow(name: string): void {
    if (this.#allowed.has(name)) return;
    this.#allowed.add(name);
    for (const word of this.#fields.shown(name)?.split(" ") ?? []) this.#words.add(word);
  }

  /** A hidden word becomes `?` and its hash, so that keys which differ stay different. */
  over<T>(byKey: ReadonlyMap<string, T>): Map<string, T> {
    return new Map([...byKey].map(([key, value]) => [this.#masked(key), value]));
  }

  #masked(key: string): string {
    const { kind, subject } = readKey(key);
    if (SENDER_KINDS.includes(kind)) return key;
    const words = subject.replace(/[^ ]+/g, (word) => (this.#shows(word) ? word : `?${hashOf(word).slice(0, 12)}`));
    return key.slice(0, key.length - subject.length) + words;
  }

  #shows(word: string): boolean {
    const [, start] = /^(.*)…[\da-f]{12}$/.exec(word) ?? [];
    if (start === undefined) return this.#words.has(word) || ROLES.has(word);
    // The end of a subject that was shortened.
    return [...this.#words].some((whole) => whole.startsWith(start));
  }
}

/** A key's subject for people, without the hashes of what was masked or cut. */
export function withoutHashes(subject: string): string {
  return subject.replace(/(?<=[?…])[\da-f]{12}/g, "");
}
