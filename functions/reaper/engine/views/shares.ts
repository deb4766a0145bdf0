import { groupBy } from "../../group-by.js";
import type { Search } from "../../search/searches.js";
import type { Task } from "../../search/task.js";
import { isBatch } from "../../search/threads/batches.js";
import { isDriver } from "../../search/threads/drivers.js";
import type { NodeLoad } from "../../search/threads/index.js";
import type { Line } from "../../search/threads/line.js";
import { shardsOnThreads } from "../../search/threads/shards.js";
import type { ListedSearches } from "../records/listed-searches.js";

/** A younger shard has hardly spread over several threads, and a younger search with no shard has only just come. */
const SETTLED_MS = 50;
/** So many samples in a row show that a surplus lasts. Quick searches often make one in two. */
const LASTING = 3;

/** One task's part of a node's threads, at one moment. */
export interface TaskShare {
  /** Undefined for threads that cannot be put down to a search, such as those of a search that no listing shows. */
  readonly search: Search | undefined;
  readonly node: string;
  /** 0 for a task that waits. */
  readonly threads: number;
  readonly runningMs: number;
}

/** Deals out the busy threads among the listed tasks. It aims to be right on average, where a limit must be sure each time. */
export class Shares {
  /** By node, the busy threads that each of the latest samples had no task for. */
  #surplus = new Map<string, number[]>();
  /** The top tasks of the searches that may be merging their results, in the order in which they began to. */
  #merging = new Set<string>();

  take(listed: ListedSearches, loads: readonly NodeLoad[]): TaskShare[] {
    const before = this.#surplus;
    this.#surplus = new Map();
    const mergingByNode = groupBy(this.#takeMerging(listed), ({ coordinator }) => coordinator);
    return loads.flatMap((load) => {
      const line = listed.lineOf(load.node);
      const { holders, waiters, tasksOnThreads } = placed(load, line);
      const busy = Math.max(load.active, load.workers?.active ?? 0) + (load.slices?.active ?? 0);
      const left = Math.max(0, busy - tasksOnThreads);
      const lately = [left, ...(before.get(load.node) ?? Array(LASTING).fill(0))].slice(0, LASTING);
      this.#surplus.set(load.node, lately);
      // The pools are read after the listing. With threads to spare, a surplus that does not last came in between.
      const surplus = load.queue > 0 ? left : Math.min(...lately);
      const sliced = new Set(holders.filter((task) => task.runningMs > SETTLED_MS));
      const merging = (mergingByNode.get(load.node) ?? []).slice(0, surplus);
      const slices = sliced.size > 0 ? surplus - merging.length : 0;

      const share = (task: Task, threads: number, search = listed.searchOf(task)): TaskShare => ({
        search,
        node: load.name,
        threads,
        runningMs: task.runningMs,
      });
      const each = tasksOnThreads / holders.length;
      const rest = { search: undefined, node: load.name, threads: surplus - merging.length - slices, runningMs: 0 };
      return [
        ...holders.map((task) => share(task, each + (sliced.has(task) ? slices / sliced.size : 0))),
        ...merging.map((search) => share(search.top, 1, search)),
        ...load.holding.filter(isDriver).map((task) => share(task, 1)),
        ...[...waiters, ...load.waiting.filter(isDriver)].map((task) => share(task, 0)),
        ...(rest.threads > 0 ? [rest] : []),
      ];
    });
  }

  /** A search with no shard task left merges its results on a search thread of its coordinator, or queues for one. */
  #takeMerging({ searches }: ListedSearches): Search[] {
    const found = searches.filter(({ top, tasks }) => tasks.length === 1 && top.runningMs > SETTLED_MS);
    const byId = new Map(found.sort((a, b) => b.top.runningMs - a.top.runningMs).map((one) => [one.top.id, one]));
    this.#merging = new Set([...this.#merging, ...byId.keys()].filter((id) => byId.has(id)));
    return [...this.#merging].flatMap((id) => byId.get(id) ?? []);
  }
}

/** Of the pool `search`. The `holders` share `tasksOnThreads` threads evenly. */
function placed(load: NodeLoad, line: Line): { holders: Task[]; waiters: Task[]; tasksOnThreads: number } {
  const tasks = line.tasks.filter((task) => !isDriver(task));
  if (load.queue > 0 && tasks.some(isBatch)) {
    const holders = new Set([...load.holding, ...load.alike].filter((task) => !isDriver(task)));
    const waiters = tasks.filter((task) => !holders.has(task));
    return { holders: [...holders], waiters, tasksOnThreads: holders.size > 0 ? load.active : 0 };
  }
  // By their order alone. OpenSearch says later who has a thread, when the short ones of the listing are gone.
  const most = load.queue > 0 ? shardsOnThreads(load, { ...line, tasks }) : Math.max(1, load.threads);
  return { holders: tasks.slice(0, most), waiters: tasks.slice(most), tasksOnThreads: Math.min(most, tasks.length) };
}
