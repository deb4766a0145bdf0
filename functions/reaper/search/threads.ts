import type { Heap } from "./heap.js";
import type { Listing } from "./listing.js";
import { nodeOf, type Task } from "./task.js";

export interface Pool {
  readonly threads: number;
  readonly active: number;
  readonly queue: number;
}

/** One node's `search` pool, and the rest of its stats. */
export interface SearchPool extends Pool {
  readonly node: string;
  readonly name: string;
  /** `search_worker`. On Elasticsearch 8.12 to 8.15 a search thread hands its work to this pool, and waits. */
  readonly workers?: Pool | undefined;
  /** `esql_worker`, whose work has no shard tasks. */
  readonly esql?: Pool | undefined;
  /** Undefined when only the thread pools were read. */
  readonly shards?: ShardCounts | undefined;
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

export interface NodeLoad extends SearchPool {
  /** A pool is full and has a queue, whoever holds it. A search that queues only behind itself overloads nothing. */
  readonly overloaded: boolean;
  /** The overload that limits act on: a search was seen to wait behind the threads of another. */
  readonly contended: boolean;
  /** Its shard tasks, each in one of the three lists. */
  readonly holding: readonly Task[];
  readonly waiting: readonly Task[];
  readonly unsure: readonly Task[];
  /** Only OpenSearch says. */
  readonly allocated?: OnThreads | undefined;
}

/** The ids of the tasks that OpenSearch says are on threads, each with all the bytes that it has allocated, if it says. */
export type OnThreads = ReadonlyMap<string, number | undefined>;

/** Who is on a search thread, and who waits for one. */
export interface Threads {
  readonly nodes: readonly NodeLoad[];
  /** By top task. A search that holds a thread anywhere is `holding`. */
  readonly states: ReadonlyMap<string, ThreadState>;
  /** The top task of the search of a shard task that is holding. */
  topOf(task: Task): string | undefined;
}

export type ThreadState = "holding" | "waiting";

/** One node's shard tasks, in the order of their arrival, and what else its listing says about them. */
export interface Line {
  readonly tasks: readonly Task[];
  readonly listing: Listing;
  /** The same value for the tasks of one search. */
  searchOf(task: Task): unknown;
  /** OpenSearch's word counts for more than the tasks' order. */
  readonly onThreads?: OnThreads | undefined;
}

export const SHARD_ACTIONS = "indices:data/read/search[*";
/** `can_match` and housekeeping run elsewhere. */
const NEEDS_A_THREAD = /^indices:data\/read\/search\[(?:phase\/|query])/;
/** The servers' default for how many shards of one search run on a node at once. */
const SHARDS_AT_ONCE = 5;
/** With more threads idle than this leaves, a queue is only what arrived during a pause, and no search is in its way. */
const NEARLY_FULL = 3 / 4;

export function needsThread({ action }: Task): boolean {
  return NEEDS_A_THREAD.test(action);
}

/** From Elasticsearch 9.5 one task stands for several shards, and keeps its number when it queues again for the next. */
export function isBatch({ action }: Task): boolean {
  return action.endsWith("[query][n]");
}

/** The pools of a node that are full and have a queue, by the server's names for them. */
export function fullPools(search: SearchPool): [name: string, pool: Pool][] {
  const pools = Object.entries({ search, search_worker: search.workers, esql_worker: search.esql });
  return pools.flatMap(([name, pool]) => (pool && pool.queue > 0 && pool.active >= pool.threads ? [[name, pool]] : []));
}

export function hasQueue(pool: SearchPool): boolean {
  return pool.queue > 0 || fullPools(pool).length > 0;
}

/** Tells which of a node's shard tasks hold its threads. `pool` must have been read after the listing. */
export function loadOf(pool: SearchPool, line: Line): NodeLoad {
  const { tasks, searchOf, onThreads } = line;
  const said = onThreads && tasks.filter(({ id }) => onThreads.has(id));
  const isSaid = !!onThreads && [...onThreads.keys()].some((id) => nodeOf(id) === pool.node);
  const ahead = isSaid && said ? said : firstInLine(pool, line);
  // More tasks than the pool knows of are in another pool, or wait for a refresh, and are likely to be the oldest.
  const elsewhere = Math.max(0, tasks.length - pool.active - pool.queue);
  // A batch may have any number of threads, so no task behind one is known to have any.
  const batchAt = ahead.findIndex(isBatch);
  const holding = isSaid ? ahead : ahead.slice(elsewhere, batchAt < 0 ? undefined : batchAt);
  const hasThread = new Set(ahead);
  const waiting = hasQueue(pool) ? tasks.filter((task) => !hasThread.has(task)) : [];
  const placed = new Set([...holding, ...waiting]);

  const holders = new Set(ahead.map(searchOf));
  const isBehindAnother = waiting.some((task) => holders.size > (holders.has(searchOf(task)) ? 1 : 0));
  const isAlone = holders.size === 1 && !isBehindAnother;
  // A task behind the queue of `search_worker` may still have a part of its work on a thread, so it proves no wait.
  const contended = pool.queue > 0 && pool.active >= NEARLY_FULL * pool.threads && isBehindAnother;
  const overloaded = contended || fullPools(pool).some(([name]) => name === "esql_worker" || !isAlone);
  const unsure = tasks.filter((task) => !placed.has(task));
  return { ...pool, overloaded, contended, holding, waiting, unsure, allocated: onThreads };
}

/**
 * A node numbers its tasks as they arrive, and its pool is first in, first out. So if n shards are running when the pool
 * is read, the n lowest of an earlier listing have all been given a thread. An unreadable task may be one of the lowest.
 */
function firstInLine(pool: SearchPool, line: Line): Task[] {
  const unread = line.listing.unreadable.filter((id) => id === undefined || nodeOf(id) === pool.node).length;
  let threadsLeft = shardsOnThreads(pool, line) - unread;
  return line.tasks.filter((task) => {
    const hasThread = threadsLeft > 0;
    threadsLeft -= isBatch(task) ? SHARDS_AT_ONCE : 1;
    return hasThread;
  });
}

/** The fewest that the stats allow. */
function shardsOnThreads(pool: SearchPool, line: Line): number {
  const { active, queue, shards, workers } = pool;
  if (!shards) return queue === 0 ? active : 0;
  const running = Math.min(active, Math.max(shards.running, dfsOnThreads(pool, line)));
  // Each entry in the workers' queue may be a shard that has a search thread and only waits. The oldest does not wait.
  return Math.min(running, Math.max(1, running - (workers?.queue ?? 0)));
}

/** No count says how many dfs phases run, and one may spread over every thread and into the queue. */
function dfsOnThreads({ node, active, queue, shards }: SearchPool, { tasks, listing: { forest } }: Line): number {
  const [oldest] = tasks;
  if (!oldest?.action.endsWith("[phase/dfs]") || !shards?.openContexts) return 0;
  // An older search with no shard task left is merging its results, which also takes a search thread.
  const isMerging = (top: Task): boolean =>
    top.node === node && top.number < oldest.number && !needsThread(top) && forest.childrenOf(top).length === 0;
  const merging = forest.roots.filter((top) => top.action === "indices:data/read/search" && isMerging(top));
  return Math.max(tasks.length - queue, active > merging.length ? 1 : 0);
}
