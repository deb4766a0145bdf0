import { nameInWords, sizeInWords, type Values } from "../../search/values/index.js";
import { readKey } from "../../search/values/keys.js";
import type { Entry } from "./entry.js";
import type { Form } from "./form.js";
import { SLACK } from "./likeness.js";

const MAX_REASONS = 3;
/** With no other search to compare, the kinds that most often make a search costly, the likeliest first, and from which amount on. */
const USUAL_SIZES: ReadonlyMap<string, number> = new Map([
  ["leading", 1],
  ["regex", 1],
  ["fuzzy", 1],
  ["time", 86_400_000],
  ["depth", 1000],
  ["hits", 1000],
  ["list", 100],
  ["count", 1000],
  ["span", 1000],
  ["indices", 10],
]);
const USUAL_NAMES = ["routing", "value", "kibana"];

interface Trait {
  readonly words: string;
  /** Its place among the usual causes of cost. Negative if it is none of them. */
  readonly usual: number;
  isLackedBy(other: Entry): boolean;
}

/** Why a search and the `costly` ones that speak for it cost so much. Only `withNames` do the words hold a query's values. */
export function because(form: Form, values: Values, costly: readonly Entry[], withNames: boolean): string {
  const usual = traitsOf(form, values, costly, withNames).filter(({ usual }) => usual >= 0);
  return (
    setApartBy(form, values, costly, withNames) ??
    inWords(usual.sort((a, b) => a.usual - b.usual)) ??
    "nothing that its description shows"
  );
}

/** Those of a search's sizes that most often make one costly. Undefined when it has none. */
export function sizesInWords({ sizes }: Values): string | undefined {
  const byKind = [...USUAL_SIZES.keys()].flatMap((kind) => [...sizes].filter(([key]) => readKey(key).kind === kind));
  const words = byKind.flatMap(([key, amount]) => (amount > 1 || isUsual(key, amount) ? sizeInWords(key, amount) : []));
  return inWords(words.map((one) => ({ words: one })));
}

function isUsual(key: string, amount: number): boolean {
  return amount >= (USUAL_SIZES.get(readKey(key).kind) ?? Number.NaN);
}

/** What sets them apart from the other classes of their form. Undefined where none was seen. */
export function setApartBy(
  form: Form,
  values: Values,
  costly: readonly Entry[],
  withNames: boolean,
): string | undefined {
  const longestMs = Math.max(...costly.map(({ threadMs }) => threadMs));
  const others = form.entries.filter(
    (other) =>
      !other.overdueFor &&
      SLACK * other.threadMs <= longestMs &&
      !costly.some((one) => form.isAtLeast(one.values, other.values)),
  );
  const counted = traitsOf(form, values, costly, withNames).map((trait) => ({
    ...trait,
    lacking: others.filter((other) => trait.isLackedBy(other)).length,
  }));
  // Some of the others may be costly searches of another class, which have not had their turn.
  const most = Math.max(1, ...counted.map(({ lacking }) => lacking));
  return inWords(counted.filter(({ lacking }) => 4 * lacking >= 3 * most));
}

function traitsOf(form: Form, values: Values, costly: readonly Entry[], withNames: boolean): Trait[] {
  const sizes = [...values.sizes.keys()].map((key): Trait => {
    const amountOf = ({ sizes }: Values): number => sizes.get(key) ?? 0;
    const least = Math.min(amountOf(values), ...costly.map((one) => amountOf(one.values)));
    const usual = isUsual(key, least) ? [...USUAL_SIZES.keys()].indexOf(readKey(key).kind) : -1;
    return { words: sizeInWords(key, least), usual, isLackedBy: (other) => SLACK * amountOf(other.values) < least };
  });
  const names = [...values.names]
    .filter(([key, value]) => form.comesBack(key, value))
    .map(
      ([key, value]): Trait => ({
        words: nameInWords(key, withNames ? value : undefined),
        usual: USUAL_NAMES.includes(readKey(key).kind) ? USUAL_SIZES.size : -1,
        // One leading wildcard is like the next, unless the next was seen to be quick.
        isLackedBy: (other) =>
          other.values.names.get(key) !== value && (readKey(key).kind !== "pattern" || other.state === "finished"),
      }),
    );
  return [...sizes, ...names];
}

/** Each search of an msearch has its own keys, which may read the same. */
function inWords(traits: readonly Pick<Trait, "words">[]): string | undefined {
  return [...new Set(traits.map(({ words }) => words))].slice(0, MAX_REASONS).join(", ") || undefined;
}
