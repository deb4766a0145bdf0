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
  /** Shard tasks. On a node with no queue, one that is not surely on a thread is in neither list. */
  readonly holding: readonly Task[];
  readonly waiting: readonly Task[];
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

/**
 * A node numbers its tasks as they arrive, and its pool is first in, first out. So if n shards are running when `pools`
 * is read, the n lowest in an earlier `listing` have all been given a thread. OpenSearch says outright, in `onThreads`.
 */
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
    // A task that could not be read may be one of the lowest.
    const unread = listing.unreadable.filter((id) => id === undefined || nodeOf(id) === pool.node).length;
    const count = Math.min(pool.active, pool.shardsRunning) - unread;
    const holds = (task: Task, place: number): boolean =>
      nodesThatSay.has(pool.node) ? onThreads.has(task.id) : place < count;
    const holding = tasks.filter(holds);
    const waiting = pool.queue > 0 ? tasks.filter((task, place) => !holds(task, place)) : [];
    const holders = new Set(holding.map(ownerOf));
    const overloaded = waiting.some((task) => holders.size > (holders.has(ownerOf(task)) ? 1 : 0));
    return { ...pool, overloaded, holding, waiting };
  });

  const states = new Map<string, ThreadState>();
  for (const state of ["waiting", "holding"] as const) {
    for (const node of nodes) for (const task of node[state]) states.set(tops.get(task) ?? "", state);
  }
  states.delete("");
  return { nodes, states, topOf: (task) => tops.get(task) };
}
