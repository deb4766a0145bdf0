import type { Heap } from "../heap.js";

export interface Pool {
  readonly threads: number;
  readonly active: number;
  readonly queue: number;
  /** Since the node started. Undefined from a service that leaves it out. */
  readonly completed?: number | undefined;
}

/** One node's `search` pool, and the rest of its stats. */
export interface SearchPool extends Pool {
  readonly node: string;
  readonly name: string;
  /** `search_worker`. On Elasticsearch 8.12 to 8.15 a search thread hands its work to this pool, and waits. */
  readonly workers?: Pool | undefined;
  /** `index_searcher`, where OpenSearch runs a shard's further slices. */
  readonly slices?: Pool | undefined;
  /** `esql_worker`. */
  readonly esql?: Pool | undefined;
  /** False for a node that only coordinates or leads the cluster. */
  readonly holdsData?: boolean | undefined;
  /** Its version may run a search's shards as one batch. */
  readonly mayBatch?: boolean | undefined;
  /** Undefined when only the thread pools were read. */
  readonly shards?: ShardCounts | undefined;
  /** What the node said when it failed a part of its stats, which was then left out. */
  readonly partFailure?: string | undefined;
  /** How many tasks the `search` pool has turned away since the node started. */
  readonly rejected?: number | undefined;
  /** Undefined from a service that leaves it out. */
  readonly heap?: Heap | undefined;
}

export interface ShardCounts {
  /** Queries, fetches and suggesters. Fewer than `active` where one shard's work spreads over several threads. */
  readonly running: number;
  /** The only count that includes the dfs phase, where a kNN search does its work. */
  readonly openContexts: number;
}

export interface Pools {
  readonly pools: readonly SearchPool[];
  /** Nothing is concluded about these. */
  readonly silentNodes: readonly string[];
  /** What the first of them said, if it failed. */
  readonly silentReason?: string | undefined;
}

/** With more threads idle than this leaves, a queue is only what arrived during a pause, and no search is in its way. */
const NEARLY_FULL = 3 / 4;

export function isFull(pool: Pool | undefined): boolean {
  return !!pool && pool.queue > 0 && pool.active >= pool.threads;
}

export function keepsWaiting(pool: Pool | undefined): boolean {
  return !!pool && pool.queue > 0 && pool.active >= NEARLY_FULL * pool.threads;
}

/** The pools of a node that are full and have a queue, by the server's names for them. */
export function fullPools(search: SearchPool): [name: string, pool: Pool][] {
  const { workers, slices, esql } = search;
  const pools = Object.entries({ search, search_worker: workers, index_searcher: slices, esql_worker: esql });
  return pools.flatMap(([name, pool]) => (pool && isFull(pool) ? [[name, pool]] : []));
}

export function hasQueue({ queue, workers, slices, esql }: SearchPool): boolean {
  return queue > 0 || isFull(workers) || isFull(slices) || isFull(esql);
}
