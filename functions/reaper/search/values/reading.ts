import type { JsonObject } from "../../json.js";
import { type Budget, MAX_FIELD_CHARACTERS, NotUnderstood } from "./bounds.js";
import type { Scalar } from "./digest.js";
import type { Fields } from "./fields.js";
import { keyOf, type NameKind, type Scope, type SizeKind } from "./keys.js";
import type { Mask } from "./mask.js";
import { measure, overlap, type Range, readRange } from "./ranges.js";
import { Tally } from "./tally.js";

/** Where in a query a value stands. */
export interface Place {
  readonly scope: Scope;
  /** The key above it, or the aggregation that it belongs to. */
  readonly owner: string;
  readonly depth: number;
  /** The keys here may be the caller's own, and are not shown. */
  readonly mayBeData: boolean;
}

/** Reads a part of a query into the reading, and returns its form. */
export type Walk = (reading: Reading, value: unknown, place: Place) => string;

/** The length of a list as it was sent, which may since have been shortened. */
export type LengthOf = (list: readonly Scalar[]) => number;

/** Dashboards choose an interval that gives far fewer buckets than this, and the number then says nothing of cost. */
const MANY_BUCKETS = 10_000;
/** Dates take far longer to read than other values, above all in a named time zone. */
const STEPS_OF_A_RANGE = { plain: 50, zoned: 1000 };

/** What is known of one search while its query is read. */
export class Reading {
  readonly #tally = new Tally();
  readonly #required = new Map<string, Range>();
  readonly #histograms: { field: string; interval: number }[] = [];
  readonly #options = { must: new Map(), may: new Map(), not: new Map() } as Record<
    Scope,
    Map<string, Map<string, Set<Scalar>>>
  >;
  readonly #fields: Fields;
  readonly #mask: Mask;
  readonly #nowMs: number | undefined;
  readonly #lengthOf: LengthOf;
  readonly budget: Budget;

  constructor(budget: Budget, fields: Fields, mask: Mask, nowMs: number | undefined, lengthOf: LengthOf) {
    this.#lengthOf = lengthOf;
    this.budget = budget;
    this.#fields = fields;
    this.#mask = mask;
    this.#nowMs = nowMs;
  }

  size(kind: SizeKind, subject: string, amount: number, scope: Scope = "must"): void {
    this.#tally.addSize(this.#keyOf(kind, subject, scope), amount);
  }

  name(kind: NameKind, subject: string, value: Scalar, scope: Scope = "must"): void {
    this.#tally.addName(this.#keyOf(kind, subject, scope), value);
  }

  names(kind: NameKind, subject: string, values: readonly Scalar[], scope: Scope = "must"): void {
    this.budget.spend(values.length);
    if (values.length === 0) return;
    const all = this.#tally.valuesOf(keyOf(kind, subject, scope));
    for (const value of values) all.add(value);
  }

  /** A list of terms or ids. Its values are a name, and its length is a size. */
  list(subject: string, values: readonly Scalar[], scope: Scope): void {
    this.names("value", subject, values, scope);
    this.size("list", subject, this.#lengthOf(values), scope);
  }

  /** Any other value of a query. Thousands of clauses may have the same option, so its key is made only once. */
  option({ scope, owner }: Place, option: string, value: Scalar): void {
    const options = this.#options[scope].get(owner) ?? new Map<string, Set<Scalar>>();
    let values = options.get(option);
    if (!values) {
      values = this.#tally.valuesOf(keyOf("option", pathOf(owner, option), scope));
      this.#options[scope].set(owner, options.set(option, values));
    }
    values.add(value);
  }

  /** A field's name as forms and keys have it. If it holds a user, the name as written becomes a name of the search. */
  field(written: string, { mayBeData }: Pick<Place, "mayBeData">): string {
    if (written.length > MAX_FIELD_CHARACTERS) throw new NotUnderstood();
    if (!mayBeData) this.#mask.allow(written);
    const field = this.#fields.masked(written);
    if (field !== written) this.name("field", field, written);
    return field;
  }

  range(field: string, body: JsonObject, scope: Scope): void {
    const hasNamedZone = typeof body.time_zone === "string" && /^(?!Z$|UTC$)[a-z]/i.test(body.time_zone);
    this.budget.spend(hasNamedZone ? STEPS_OF_A_RANGE.zoned : STEPS_OF_A_RANGE.plain);
    const range = readRange(body, this.#nowMs);
    if (scope === "must") this.#required.set(field, overlap(range, this.#required.get(field) ?? range));
    else if (scope === "may") this.#addWidth(field, range, scope);
    // To exclude more costs no more, so this width is no size. It is rounded to a power of two, to be steady.
    else this.name("excluded", field, 2 ** Math.round(Math.log2(measure(range, this.#nowMs).width)), scope);
  }

  histogram(field: string, interval: number): void {
    this.#histograms.push({ field, interval });
  }

  /** Adds what is known only when the whole query has been read. */
  finish(): Tally {
    for (const [field, range] of this.#required) this.#addWidth(field, range, "must");
    const anyTime = [...this.#required.values()].some((range) => measure(range, this.#nowMs).kind === "time");
    for (const { field, interval } of this.#histograms) {
      const range = this.#required.get(field);
      const buckets = range ? measure(range, this.#nowMs).width / interval : Number.NaN;
      if (Number.isFinite(buckets)) this.size("buckets", field, buckets > MANY_BUCKETS ? buckets : 0);
      // With no range to follow, an interval was chosen for its own sake.
      else if (range || !anyTime) this.name("interval", field, interval);
    }
    return this.#tally;
  }

  #keyOf(kind: SizeKind | NameKind, subject: string, scope: Scope): string {
    // A long subject is hashed each time.
    this.budget.spend(subject.length >> 4);
    return keyOf(kind, subject, scope);
  }

  #addWidth(field: string, range: Range, scope: Scope): void {
    const { kind, width } = measure(range, this.#nowMs);
    this.size(kind, field, width, scope);
  }
}

export function pathOf(owner: string, key: string): string {
  return owner ? `${key} in ${owner}` : key;
}

/** One level further in. A clause that is optional or excluded stays so, whatever is inside it. */
export function within(place: Place, owner: string, scope: Scope = "must"): Place {
  const isDoubleNegation = scope === "not" && place.scope === "not";
  const inner = scope === "must" || place.scope === "not" ? place.scope : scope;
  return { scope: isDoubleNegation ? "may" : inner, owner, depth: place.depth + 1, mayBeData: place.mayBeData };
}
