import { isObject, type JsonObject } from "../json.js";
import type { Pools, SearchPool } from "../search/threads.js";
import { printable } from "../text.js";
import { failedNode, listOf } from "./listing.js";

export const STATS_PATH = "/_nodes/stats/thread_pool%2Cindices/search";
export const STATS_FIELDS =
  "_nodes,nodes.*.name,nodes.*.thread_pool.search,nodes.*.indices.search.query_current,nodes.*.indices.search.fetch_current";
export const THREAD_FIELDS = "tasks.node,tasks.id,tasks.resource_stats.thread_info.active_threads";

/** Undefined when no node's pool can be read. A node whose entry cannot be is counted as silent. */
export function readPools(body: unknown): Pools | undefined {
  const pools: SearchPool[] = [];
  const silentNodes = statsFailures(body).map(failedNode);
  for (const [node, stats] of Object.entries(objectAt(body, "nodes"))) {
    const pool = readPool(node, stats);
    if (pool) pools.push(pool);
    else silentNodes.push(printable(node));
  }
  return pools.length > 0 ? { pools, silentNodes } : undefined;
}

export function statsFailures(body: unknown): readonly unknown[] {
  return listOf(objectAt(body, "_nodes").failures);
}

function readPool(node: string, stats: unknown): SearchPool | undefined {
  const { threads, active, queue } = objectAt(stats, "thread_pool", "search");
  // A node that holds no shard may leave these out.
  const { query_current: queries = 0, fetch_current: fetches = 0 } = objectAt(stats, "indices", "search");
  if (!isCount(threads) || !isCount(active) || !isCount(queue)) return undefined;
  if (typeof queries !== "number" || typeof fetches !== "number") return undefined;
  const { name } = objectAt(stats);
  // A server's own count can drift below zero.
  const shardsRunning = Math.max(0, queries) + Math.max(0, fetches);
  return { node, name: printable(typeof name === "string" ? name : node), threads, active, queue, shardsRunning };
}

/** The ids of the tasks that OpenSearch says are on a thread. Undefined from a server that does not say. */
export function readTasksOnThreads(body: JsonObject): Set<string> | undefined {
  const tasks = listOf(body.tasks).filter(isObject);
  const threadsOf = (task: JsonObject): unknown => objectAt(task, "resource_stats", "thread_info").active_threads;
  if (tasks.length > 0 && !tasks.some((task) => isCount(threadsOf(task)))) return undefined;
  return new Set(tasks.filter((task) => Number(threadsOf(task)) > 0).map(({ node, id }) => `${node}:${id}`));
}

function objectAt(value: unknown, ...path: string[]): JsonObject {
  const found = path.reduce((outer, key) => (isObject(outer) ? outer[key] : undefined), value);
  return isObject(found) ? found : {};
}

function isCount(value: unknown): value is number {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0;
}
