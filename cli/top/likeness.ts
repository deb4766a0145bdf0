import { covers, readKey, SLACK, type Values } from "../../functions/reaper/index.js";

/** A header says who sent a search, and nothing of what it costs. */
const SENDER_KINDS = ["caller", "tag", "kibana"];

/** The names of the query itself, and of its indices and routing. */
export function queryNames({ names }: Values): string[] {
  return [...names.keys()].filter((key) => !SENDER_KINDS.includes(readKey(key).kind));
}

/**
 * Tells whether a search of one series is like its `holders`: about as large as one of them, and with its names.
 * It is stricter than the rule for repeats, which can give a doubtful search a trial. `others` are the rest of the series.
 */
export function likenessTo(holders: readonly Values[], others: readonly Values[]): (values: Values) => boolean {
  const noise = noiseAmong(holders, others);
  const hasNamesOf = (holder: Values, values: Values): boolean =>
    [...queryNames(holder), ...queryNames(values)].every(
      (key) => noise.has(key) || holder.names.get(key) === values.names.get(key),
    );
  return (values) => holders.some((holder) => covers(holder, values) && hasNamesOf(holder, values));
}

/**
 * The names that say nothing, because each holder has a value of its own, and a size explains their cost.
 * A field's value selects the documents, as a tenant does, so only a size on that same field explains it away.
 */
function noiseAmong(holders: readonly Values[], others: readonly Values[]): Set<string> {
  const [first, second] = holders;
  if (!first || !second) return new Set();
  const telling = [...first.sizes.keys()]
    .filter((key) => {
      const least = Math.min(...holders.map(({ sizes }) => sizes.get(key) ?? 0));
      return others.some(({ sizes }) => SLACK * (sizes.get(key) ?? 0) < least);
    })
    .map(readKey)
    // One tenant's name may have more words than another's.
    .filter(({ kind }) => kind !== "words");
  return new Set(
    queryNames(first).filter((key) => {
      const { kind, subject } = readKey(key);
      const isExplained = telling.some((size) => kind === "option" || (kind === "value" && size.subject === subject));
      const values = new Set(holders.map(({ names }) => names.get(key)));
      return isExplained && values.size === holders.length && !others.some(({ names }) => values.has(names.get(key)));
    }),
  );
}
