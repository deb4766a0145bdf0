import type { Listing } from "./listing.js";
import type { Search } from "./searches.js";
import { nodeOf, type Task } from "./task.js";

/** One node's search threads, from its stats. */
export interface SearchPool {
  readonly node: string;
  readonly name: string;
  readonly threads: number;
  readonly active: number;
  readonly queue: number;
  /** Shard queries and fetches under way. Fewer than `active` where one shard's work spreads over several threads. */
  readonly shardsRunning: number;
}

export interface Pools {
  readonly pools: readonly SearchPool[];
  /** Nothing is concluded about these. */
  readonly silentNodes: readonly string[];
}

export interface NodeLoad extends SearchPool {
  /** A search waits in its queue, behind the threads of another. */
  readonly overloaded: boolean;
  /** Its shard tasks, each in one of the three lists. */
  readonly holding: readonly Task[];
  readonly waiting: readonly Task[];
  readonly unsure: readonly Task[];
}

/** Who is on a search thread, and who waits for one. */
export interface Threads {
  readonly nodes: readonly NodeLoad[];
  /** By top task. A search that holds a thread anywhere is `holding`. */
  readonly states: ReadonlyMap<string, ThreadState>;
  /** The top task of the search that a shard task belongs to. Undefined outside the searches that were given. */
  topOf(task: Task): string | undefined;
}

export type ThreadState = "holding" | "waiting";

export const SHARD_ACTIONS = "indices:data/read/search[*";
/** The shard tasks that queue for a search thread. `can_match` and housekeeping run elsewhere. */
const QUEUES_FOR_A_THREAD = /^indices:data\/read\/search\[(?:phase\/|query])/;
/** The servers' default for how many shards of one search run on a node at once. */
const SHARDS_AT_ONCE = 5;

/** From Elasticsearch 9.5 one task stands for several shards, and keeps its number when it queues again for the next. */
export function isBatch({ action }: Task): boolean {
  return action.endsWith("[query][n]");
}

/** `pools` must have been read after `listing`. `onThreads` is OpenSearch's own word, which counts for more. */
export function findThreads(
  listing: Listing,
  searches: readonly Search[],
  pools: readonly SearchPool[],
  onThreads: ReadonlySet<string> = new Set(),
): Threads {
  const shardTasks = new Map(pools.map(({ node }): [string, Task[]] => [node, []]));
  for (const task of listing.forest.tasks)
    if (QUEUES_FOR_A_THREAD.test(task.action)) shardTasks.get(task.node)?.push(task);
  const tops = new Map<Task, string>();
  for (const { top, tasks } of searches) {
    const { id } = top;
    for (const task of tasks) tops.set(task, id);
  }
  // Shard tasks whose parent is not listed are judged one by one, but they are still one search.
  const ownerOf = (task: Task): string | undefined =>
    (tops.get(task) === task.id ? undefined : tops.get(task)) ?? task.parentId;
  const nodesThatSay = new Set([...onThreads].map(nodeOf));

  const nodes = pools.map((pool): NodeLoad => {
    const tasks = (shardTasks.get(pool.node) ?? []).sort((a, b) => a.number - b.number);
    const unread = listing.unreadable.filter((id) => id === undefined || nodeOf(id) === pool.node).length;
    const said = nodesThatSay.has(pool.node) ? tasks.filter(({ id }) => onThreads.has(id)) : undefined;
    const ahead = new Set(said ?? firstInLine(tasks, pool, unread));
    // More tasks than the pool knows of are in another pool, or wait for a refresh, and are likely to be the oldest.
    const elsewhere = Math.max(0, tasks.length - pool.active - pool.queue);
    const holding = said ?? [...ahead].slice(elsewhere).filter((task) => !isBatch(task));
    const waiting = pool.queue > 0 ? tasks.filter((task) => !ahead.has(task)) : [];
    const placed = new Set([...holding, ...waiting]);
    const holders = new Set([...ahead].map(ownerOf));
    const overloaded = waiting.some((task) => holders.size > (holders.has(ownerOf(task)) ? 1 : 0));
    return { ...pool, overloaded, holding, waiting, unsure: tasks.filter((task) => !placed.has(task)) };
  });

  const states = new Map<string, ThreadState>();
  for (const state of ["waiting", "holding"] as const) {
    for (const node of nodes) for (const task of node[state]) states.set(tops.get(task) ?? "", state);
  }
  states.delete("");
  return { nodes, states, topOf: (task) => tops.get(task) };
}

/**
 * A node numbers its tasks as they arrive, and its pool is first in, first out. So if n shards are running when the pool
 * is read, the n lowest of an earlier listing have all been given a thread. An `unread` task may be one of the lowest.
 */
function firstInLine(tasks: readonly Task[], { active, shardsRunning }: SearchPool, unread: number): Task[] {
  let threadsLeft = Math.min(active, shardsRunning) - unread;
  return tasks.filter((task) => {
    const hasThread = threadsLeft > 0;
    threadsLeft -= isBatch(task) ? SHARDS_AT_ONCE : 1;
    return hasThread;
  });
}
