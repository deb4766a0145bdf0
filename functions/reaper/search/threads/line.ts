import type { Listing } from "../listing.js";
import type { Task } from "../task.js";

/** What a server says of one task. Only OpenSearch does for shard tasks, and Elasticsearch for ES|QL's drivers. */
export interface Said {
  readonly threads: number;
  /** Which of its turns on a thread a driver is waiting for, or in its first, may just have got. */
  readonly turn?: "first" | "later";
  /** All the bytes that it has allocated. */
  readonly allocated?: number | undefined;
}

/** By task. Shard tasks that have no thread are left out. */
export type OnThreads = ReadonlyMap<string, Said>;

/** What earlier readings and descriptions tell of the tasks among a node's batches. */
export interface History {
  /** Whether the queue has yet moved as far as the place at which the task joined it. */
  turnOf(task: Task): "had" | "not-yet" | "unknown";
  /** Whether its like are known to take little, and are too few to fill the threads. */
  isSlight(task: Task): boolean;
  /** Whether it is the same query as `other`, with the same names, and about as large or larger. */
  isAtLeast(task: Task, other: Task): boolean;
  /** Whether it, or a search like it, has surely been on a thread for longer than it has been counted so far. */
  isShownSlow(task: Task): boolean;
}

/** One node's tasks that need a thread, in the order of their arrival, and what else is known of them. */
export interface Line {
  readonly tasks: readonly Task[];
  readonly listing: Listing;
  /** The same value for the tasks of one search. */
  searchOf(task: Task): unknown;
  readonly onThreads?: OnThreads | undefined;
  readonly history?: History | undefined;
}

/** Where the tasks of one pool are. */
export interface Placed {
  readonly holding: readonly Task[];
  readonly waiting: readonly Task[];
  /** Either, for all that can be told. */
  readonly unsure: readonly Task[];
  /** Those of the holders that are taken for it only because they were slow before, or their like was. */
  readonly presumed: readonly Task[];
  /** Those of the waiting that take turns on the threads with the holders, and cannot be told from them. */
  readonly alike: readonly Task[];
  /** Those of the holders that another search waits behind. */
  readonly inTheWay: readonly Task[];
  /** The overload that limits act on: a search was seen to wait behind the threads of another. */
  readonly contended: boolean;
  /** A pool is full and has a queue, whoever holds it. A search that queues only behind itself overloads nothing. */
  readonly overloaded: boolean;
}

export const NOBODY: Placed = {
  holding: [],
  waiting: [],
  unsure: [],
  presumed: [],
  alike: [],
  inTheWay: [],
  contended: false,
  overloaded: false,
};

/** Whether one of `waiting` is behind another search's task in `ahead`, and whether one search has the pool to itself. */
export function sharing(
  { searchOf }: Line,
  ahead: readonly Task[],
  waiting: readonly Task[],
): { isBehindAnother: boolean; isAlone: boolean } {
  const holders = new Set(ahead.map(searchOf));
  const isBehindAnother = waiting.some((task) => holders.size > (holders.has(searchOf(task)) ? 1 : 0));
  return { isBehindAnother, isAlone: holders.size === 1 && !isBehindAnother };
}
