// A shard task takes one turn in the pool `search`, which is first in, first out.
import { nodeOf, type Task } from "../task.js";
import { type Line, NOBODY, type Placed, sharing } from "./line.js";
import { isFull, keepsWaiting, type SearchPool } from "./pools.js";

export const SHARD_ACTIONS = "indices:data/read/search[*";

/** `can_match` and housekeeping run elsewhere. */
export function isShardTask({ action }: Task): boolean {
  return action.startsWith("indices:data/read/search[phase/");
}

export function placeShards(pool: SearchPool, line: Line): Placed {
  const { tasks, onThreads } = line;
  // OpenSearch's word counts for more than the tasks' order.
  const isSaid = !!onThreads && tasks.some(({ id }) => onThreads.has(id));
  const ahead = isSaid ? tasks.filter(({ id }) => onThreads.has(id)) : tasks.slice(0, shardsOnThreads(pool, line));
  const holding = isSaid ? ahead : ahead.slice(elsewhere(pool, line));
  const hasThread = new Set(ahead);
  const isPoolFull = isFull(pool) || isFull(pool.workers);
  const waiting = pool.queue > 0 || isPoolFull ? tasks.filter((task) => !hasThread.has(task)) : [];
  const placed = new Set([...holding, ...waiting]);
  const { isBehindAnother, isAlone } = sharing(line, ahead, waiting);
  // A task behind the queue of `search_worker` may still have a part of its work on a thread, so it proves no wait.
  const contended = keepsWaiting(pool) && isBehindAnother;
  return {
    ...NOBODY,
    holding,
    waiting,
    unsure: tasks.filter((task) => !placed.has(task)),
    inTheWay: contended ? holding : [],
    contended,
    overloaded: contended || (isPoolFull && !isAlone),
  };
}

/** More tasks than the pool knows of are in another pool, or wait for a refresh, and are likely to be the oldest. */
export function elsewhere({ active, queue }: SearchPool, { tasks }: Line): number {
  return Math.max(0, tasks.length - active - queue);
}

/**
 * The fewest that the stats allow. A node numbers its tasks as they arrive, so if n shards are running when the pool is
 * read, the n lowest of an earlier listing have all been given a thread. An unreadable task may be one of the lowest.
 */
export function shardsOnThreads(pool: SearchPool, line: Line): number {
  const { active, queue, shards, workers } = pool;
  const unread = line.listing.unreadable.filter((id) => id === undefined || nodeOf(id) === pool.node).length;
  if (!shards) return queue === 0 ? Math.max(0, active - unread) : 0;
  const running = Math.min(active, Math.max(shards.running, dfsOnThreads(pool, line)));
  // Each entry in the workers' queue may be a shard that has a search thread and only waits. The oldest does not wait.
  return Math.max(0, Math.min(running, Math.max(1, running - (workers?.queue ?? 0))) - unread);
}

/** No count says how many dfs phases run, and one may spread over every thread and into the queue. */
function dfsOnThreads({ node, active, queue, shards }: SearchPool, { tasks, listing: { forest } }: Line): number {
  const [oldest] = tasks;
  if (!oldest?.action.endsWith("[phase/dfs]") || !shards?.openContexts) return 0;
  // An older search with no shard task left is merging its results, which also takes a search thread.
  const isMerging = (top: Task): boolean =>
    top.node === node && top.number < oldest.number && forest.childrenOf(top).length === 0;
  const merging = forest.roots.filter((top) => top.action === "indices:data/read/search" && isMerging(top));
  return Math.max(tasks.length - queue, active > merging.length ? 1 : 0);
}
