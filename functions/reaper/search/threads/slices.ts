// OpenSearch runs a shard's first slice on its search thread, and the others in the pool `index_searcher`.
// So a few searches can fill the CPUs while `search` has no queue. Slices have no tasks, but count as their shard's threads.
import type { Task } from "../task.js";
import { isBatch, SHARDS_AT_ONCE } from "./batches.js";
import type { Line, Placed } from "./line.js";
import { isFull, type SearchPool } from "./pools.js";

/** Adds to where the `shards` are what a full `index_searcher` shows. */
export function withSlices({ slices }: SearchPool, { tasks, searchOf, onThreads }: Line, shards: Placed): Placed {
  if (!isFull(slices) || shards.contended || new Set(tasks.map(searchOf)).size === 1) return shards;
  const inTheWay = shards.holding.filter(({ id }) => (onThreads?.get(id)?.threads ?? 0) > 1);
  return { ...shards, inTheWay, contended: inTheWay.length > 0, overloaded: true };
}

/** The threads at work for each of the shards that are `running`. Elasticsearch runs its slices in `search` or `search_worker`. */
export function slicesPerShard({ active, workers, slices }: SearchPool, running: readonly Task[]): number {
  const shards = running.reduce((sum, task) => sum + (isBatch(task) ? SHARDS_AT_ONCE : 1), 0);
  return Math.max(
    1,
    (Math.max(active, workers?.active ?? 0) + (slices?.active ?? 0)) / (shards || Number.POSITIVE_INFINITY),
  );
}
