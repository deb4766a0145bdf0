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

/** How much heap a query can keep, going by its description. */
export const CAN_KEEP = { little: 0, some: 1, much: 2 } as const;
export type CanKeep = (typeof CAN_KEEP)[keyof typeof CAN_KEEP];

// A server escapes the quotes inside a value, so these match only the query's own keys.
const AGGREGATIONS = '"aggregations":{';
const MANY = /"(?:size|shard_size|from)":\d{5}/;
/** An aggregation by its name, and one that is known to keep a few numbers at most. */
const SMALL_METRIC = /"(?:[^"\\]|\\.){1,200}":\{"(?:avg|sum|min|max|value_count|stats)":\{[^{}]*\}\},?/gy;

/** A query that only matches and scores keeps little, however long it runs. Aggregations keep some, and nested ones much. */
export function canKeep({ queries }: Request): CanKeep {
  // A scroll page does not show its query.
  if (queries.length === 0) return CAN_KEEP.some;
  return queries.reduce<CanKeep>((most, query) => Math.max(most, queryCanKeep(query)) as CanKeep, CAN_KEEP.little);
}

function queryCanKeep(query: string): CanKeep {
  // SQL and its kin become searches that their descriptions do not show.
  if (!/^\s*(?:\{|$)/.test(query) || MANY.test(query)) return CAN_KEEP.much;
  const at = query.indexOf(AGGREGATIONS);
  if (at < 0) return CAN_KEEP.little;
  const aggregations = query.slice(at + AGGREGATIONS.length);
  if (aggregations.includes(AGGREGATIONS)) return CAN_KEEP.much;
  return aggregations.replace(SMALL_METRIC, "").startsWith("}") ? CAN_KEEP.little : CAN_KEEP.some;
}
