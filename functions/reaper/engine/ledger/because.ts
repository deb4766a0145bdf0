import { nameInWords, sizeInWords, type Values } from "../../search/values/index.js";
import { readKey } from "../../search/values/keys.js";
import { SLACK } from "./likeness.js";

const MAX_REASONS = 3;
/** With no cheap search to compare, the kinds that most often make a search costly, and from which amount on. */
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

interface Known {
  readonly costly: readonly Values[];
  readonly cheap: readonly Values[];
  /** The names that are not noise. */
  readonly nameKeys: readonly string[];
}

/** What sets a repeat and the costly searches before it apart, in words. Only `withNames` do they hold a query's values. */
export function because(repeat: Values, known: Known, withNames: boolean): string {
  // The only cheap searches that were seen may be just like the costly ones, and then show nothing.
  const reasons = [known, { ...known, cheap: [] }].map((some) => reasonsFor(repeat, some, withNames));
  return (
    reasons
      .find(({ length }) => length > 0)
      ?.slice(0, MAX_REASONS)
      .join(", ") ?? "nothing that its description shows"
  );
}

function reasonsFor(repeat: Values, { costly, cheap, nameKeys }: Known, withNames: boolean): string[] {
  const sizes = [...repeat.sizes.keys()].flatMap((key) => {
    const amountOf = ({ sizes }: Values): number => sizes.get(key) ?? 0;
    const least = Math.min(...[repeat, ...costly].map(amountOf));
    const isApart =
      cheap.length > 0
        ? isMostly(cheap, (other) => SLACK * amountOf(other) < least)
        : least >= (USUAL_SIZES.get(readKey(key).kind) ?? Number.NaN);
    return isApart ? sizeInWords(key, least) : [];
  });
  const names = nameKeys.flatMap((key) => {
    const value = repeat.names.get(key);
    const isApart =
      cheap.length > 0
        ? isMostly(cheap, (other) => other.names.get(key) !== value)
        : USUAL_NAMES.includes(readKey(key).kind);
    // The repeat may be among the costly searches, and a name that it alone has explains nothing.
    const isShared = value !== undefined && costly.some((other) => other !== repeat && other.names.get(key) === value);
    return isApart && isShared ? nameInWords(key, withNames ? value : undefined) : [];
  });
  // Each search of an msearch has its own keys, which may read the same.
  return [...new Set([...sizes, ...names])];
}

/** A few of the cheap searches may be runaways that someone else cancelled. */
function isMostly<T>(items: readonly T[], holds: (item: T) => boolean): boolean {
  return 4 * items.filter(holds).length >= 3 * items.length;
}
