// Who holds a node's threads, and who waits. Each kind of task has a file that says how to tell.
import type { Task } from "../task.js";
import { isBatch, placeAmongBatches } from "./batches.js";
import { isDriver, placeDrivers } from "./drivers.js";
import type { Line, OnThreads, Placed } from "./line.js";
import type { SearchPool } from "./pools.js";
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

/** `pool` must have been read after the listing. */
export function loadOf(pool: SearchPool, line: Line): NodeLoad {
  const shards = { ...line, tasks: line.tasks.filter((task) => !isDriver(task)) };
  const search = shards.tasks.some(isBatch)
    ? placeAmongBatches(pool, shards)
    : withSlices(pool, shards, placeShards(pool, shards));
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
