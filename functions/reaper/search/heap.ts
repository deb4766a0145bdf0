import type { Request } from "./description.js";

/** One node's heap, in bytes. */
export interface Heap {
  readonly max: number;
  /** With garbage. */
  readonly used: number;
  /** What running searches have reserved with the request breaker. */
  readonly reserved: number;
  /** How often the request breaker and the parent breaker have tripped since the node started. */
  readonly trips: number;
  /** The old generation. It holds what has survived a collection, some of which is garbage by now. */
  readonly survived?: number | undefined;
  readonly fieldData?: number | undefined;
  /** How many collections there have been since the node started. */
  readonly collections?: number | undefined;
  /** A write thread is at work. What it buffers survives collections, as a search's buckets do. */
  readonly isIndexing?: boolean | undefined;
}

/** One runaway can reserve a gigabyte a second, and so fills a heap under 8 GB too soon. Java reports a little less than it was given. */
export const SMALL_HEAP_BYTES = 7.5 * 2 ** 30;

/** What a query can fill the heap with, going by its description. */
export type CanKeep = "little" | "hits" | "much";

// A server escapes the quotes inside a value, so these match only the query's own keys.
const AGGREGATIONS = '"aggregations":{';
const MANY = /"(?:size|shard_size|from)":\d{5}/;
const HUNDREDS = /"size":\d{3}/;
/** An aggregation by its name, and one that is known to keep a few numbers at most. */
const SMALL_METRIC = /"(?:[^"\\]|\\.){1,200}":\{"(?:avg|sum|min|max|value_count|stats)":\{[^{}]*\}\},?/gy;

/** A query that only matches and scores keeps little, however long it runs. */
export function canKeep({ queries }: Request): CanKeep {
  // A scroll page does not show its query.
  if (queries.length === 0 || queries.some(canKeepMuch)) return "much";
  return queries.some((query) => HUNDREDS.test(query)) ? "hits" : "little";
}

function canKeepMuch(query: string): boolean {
  // SQL and its kin become searches that their descriptions do not show.
  if (!/^\s*(?:\{|$)/.test(query) || MANY.test(query)) return true;
  const at = query.indexOf(AGGREGATIONS);
  const aggregations = query.slice(at + AGGREGATIONS.length);
  return at >= 0 && !aggregations.replace(SMALL_METRIC, "").startsWith("}");
}
