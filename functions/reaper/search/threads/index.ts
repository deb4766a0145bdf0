// Who holds a node's threads, and who waits. Each kind of task has a file that says how to tell.
import type { Task } from "../task.js";
import { isBatch, placeAmongBatches } from "./batches.js";
import { isDriver, placeDrivers } from "./drivers.js";
import { type Line, NOBODY, type OnThreads, type Placed } from "./line.js";
import { isFull, type SearchPool } from "./pools.js";
import { isShardTask, placeShards } from "./shards.js";
import { withSlices } from "./slices.js";

export interface NodeLoad extends SearchPool, Placed {
  readonly onThreads?: OnThreads | undefined;
}

/** Who is on a search thread, and who waits for one. */
export interface Threads {
  readonly nodes: readonly NodeLoad[];
  /** By top task. A search that holds a thread anywhere is `holding`. */
  readonly states: ReadonlyMap<string, ThreadState>;
  /** The top task of the search of a shard task that is holding. */
  topOf(task: Task): string | undefined;
}

export type ThreadState = "holding" | "waiting";

export function needsThread(task: Task): boolean {
  return isShardTask(task) || isBatch(task) || isDriver(task);
}

function placeSearches(pool: SearchPool, line: Line): Placed {
  const { partFailure, shards, queue, workers } = pool;
  const isUncounted = partFailure !== undefined && !shards && (queue > 0 || isFull(workers));
  // With neither the counts nor the server's word, a holder would pass for a search that waits.
  if (isUncounted && !line.tasks.some(({ id }) => line.onThreads?.has(id)))
    return { ...NOBODY, overloaded: isFull(pool) || isFull(workers) };
  return line.tasks.some(isBatch) ? placeAmongBatches(pool, line) : withSlices(pool, line, placeShards(pool, line));
}

/** `pool` must have been read after the listing. */
export function loadOf(pool: SearchPool, line: Line): NodeLoad {
  const shards = { ...line, tasks: line.tasks.filter((task) => !isDriver(task)) };
  const search = placeSearches(pool, shards);
  const esql = placeDrivers(pool, { ...line, tasks: line.tasks.filter(isDriver) });
  return {
    ...pool,
    holding: [...search.holding, ...esql.holding],
    waiting: [...search.waiting, ...esql.waiting],
    unsure: [...search.unsure, ...esql.unsure],
    presumed: search.presumed,
    alike: search.alike,
    inTheWay: [...search.inTheWay, ...esql.inTheWay],
    contended: search.contended || esql.contended,
    overloaded: search.overloaded || esql.overloaded,
    onThreads: line.onThreads,
  };
}
