import { isObject, type JsonObject } from "../json.js";
import type { Heap } from "../search/heap.js";
import { readDriverStatus } from "../search/threads/drivers.js";
import type { OnThreads, Said } from "../search/threads/line.js";
import type { Pool, Pools, SearchPool, ShardCounts } from "../search/threads/pools.js";
import { printable } from "../text.js";
import { failedNode, listOf } from "./listing.js";

/** What is read beside the thread pools. */
export interface Parts {
  /** A proxy or a service may pass on no form with it. */
  readonly withHeap: boolean;
  /** The counts of shards make each node walk all of its shards, so they are read only where there is a queue. */
  readonly withShards: boolean;
}

export function statsPath({ withHeap, withShards }: Parts): string {
  return `/_nodes/stats/thread_pool${withHeap ? "%2Cbreaker%2Cjvm" : ""}${withShards ? "%2Cindices/search" : ""}`;
}

/** The readings that leave something out of this one. The counts of shards fail most often, so they go first. */
export function fewerParts({ withHeap, withShards }: Parts): Parts[] {
  const halves = [
    { withHeap, withShards: false },
    { withHeap: false, withShards },
  ];
  return [
    ...(withHeap && withShards ? halves : []),
    ...(withHeap || withShards ? [{ withHeap: false, withShards: false }] : []),
  ];
}

/** A node that fails in one of these ways would fail any request. */
const NODE_FAULTS = /timeout|connect|closed|no_such_node|circuit_breaking|rejected|security/;
const POOLS = ["search", "search_worker", "index_searcher", "esql_worker"];
export const STATS_FIELDS = [
  "_nodes",
  "nodes.*.name",
  "nodes.*.roles",
  ...POOLS.map((pool) => `nodes.*.thread_pool.${pool}`),
  ...["*_current", "open_contexts"].map((count) => `nodes.*.indices.search.${count}`),
  ...["request.estimated_size_in_bytes", "request.tripped", "parent.tripped"].map(
    (field) => `nodes.*.breakers.${field}`,
  ),
  "nodes.*.breakers.fielddata.estimated_size_in_bytes",
  "nodes.*.thread_pool.write.active",
  "nodes.*.thread_pool.write_coordination.threads",
  "nodes.*.jvm.mem.pools.old.used_in_bytes",
  "nodes.*.jvm.gc.collectors.*.collection_count",
  ...["max", "used"].map((size) => `nodes.*.jvm.mem.heap_${size}_in_bytes`),
].join();
export const THREAD_FIELDS = [
  "tasks.node",
  "tasks.id",
  "tasks.status.status",
  "tasks.resource_stats.thread_info.active_threads",
  "tasks.resource_stats.total.memory_in_bytes",
].join();

/** Undefined when this is no answer of node stats. A node whose entry cannot be read is counted as silent. */
export function readPools(body: unknown, withShards: boolean): Pools | undefined {
  const pools: SearchPool[] = [];
  const silentNodes = statsFailures(body).map(failedNode);
  for (const [node, stats] of Object.entries(objectAt(body, "nodes"))) {
    const pool = readNode(node, stats, withShards);
    if (pool) pools.push(pool);
    else silentNodes.push(printable(node));
  }
  return isObject(body) && (body._nodes || body.nodes) ? { pools, silentNodes } : undefined;
}

export function statsFailures(body: unknown): readonly unknown[] {
  return listOf(objectAt(body, "_nodes").failures);
}

/** The nodes that answered with an error of their own, as one does whose count of searches has gone below zero. */
export function brokenNodes(body: unknown): [node: string, cause: JsonObject][] {
  return statsFailures(body).flatMap((failure) => {
    const cause = objectAt(failure, "caused_by");
    return typeof cause.type === "string" && !NODE_FAULTS.test(cause.type) ? [[failedNode(failure), cause]] : [];
  });
}

function readNode(node: string, stats: unknown, withShards: boolean): SearchPool | undefined {
  const [search, workers, slices, esql] = POOLS.map((name) => readPool(objectAt(stats, "thread_pool", name)));
  const shards = withShards ? readShardCounts(objectAt(stats, "indices", "search")) : undefined;
  if (!search || (withShards && !shards)) return undefined;
  const { name, roles } = objectAt(stats);
  const { rejected } = objectAt(stats, "thread_pool", "search");
  // Stats name no version. Only Elasticsearch 9 has this pool.
  const mayBatch = "write_coordination" in objectAt(stats, "thread_pool");
  const more = {
    workers,
    slices,
    esql,
    shards,
    rejected: isCount(rejected) ? rejected : undefined,
    heap: readHeap(stats),
    holdsData: Array.isArray(roles) ? roles.some((role) => /^(?:data|search|warm)/.test(String(role))) : undefined,
  };
  return { node, name: printable(typeof name === "string" ? name : node), ...search, ...more, mayBatch };
}

function readHeap(stats: unknown): Heap | undefined {
  const { heap_max_in_bytes: max, heap_used_in_bytes: used } = objectAt(stats, "jvm", "mem");
  const [request, parent] = [objectAt(stats, "breakers", "request"), objectAt(stats, "breakers", "parent")];
  const { estimated_size_in_bytes: reserved } = request;
  if (!isCount(max) || max === 0 || !isCount(used) || typeof reserved !== "number") return undefined;
  const { used_in_bytes: old } = objectAt(stats, "jvm", "mem", "pools", "old");
  const { estimated_size_in_bytes: fieldData } = objectAt(stats, "breakers", "fielddata");
  const { active: writing } = objectAt(stats, "thread_pool", "write");
  const collectors = Object.values(objectAt(stats, "jvm", "gc", "collectors"));
  return {
    max,
    used,
    reserved: Math.max(0, reserved),
    trips: sumOfCounts([request.tripped, parent.tripped]),
    // Without these two, field data or indexing could pass for a search's.
    survived: isCount(old) && isCount(fieldData) && isCount(writing) ? old : undefined,
    fieldData: isCount(fieldData) ? fieldData : undefined,
    collections: sumOfCounts(collectors.map((collector) => objectAt(collector).collection_count)),
    isIndexing: writing !== 0,
  };
}

function sumOfCounts(values: readonly unknown[]): number {
  return values.filter(isCount).reduce((sum, count) => sum + count, 0);
}

function readPool({ threads, active, queue, completed }: JsonObject): Pool | undefined {
  if (!isCount(threads) || !isCount(active) || !isCount(queue)) return undefined;
  return { threads, active, queue, ...(isCount(completed) && { completed }) };
}

function readShardCounts(stats: JsonObject): ShardCounts | undefined {
  // A node that holds no shard may leave these out.
  const counts = ["open_contexts", "query_current", "fetch_current", "suggest_current"].map((name) => stats[name] ?? 0);
  if (!counts.every((count) => typeof count === "number")) return undefined;
  // A server's own count can drift below zero.
  const [openContexts = 0, ...running] = counts.map((count) => Math.max(0, count));
  return { openContexts, running: running.reduce((sum, count) => sum + count) };
}

/** Undefined from a server that does not say which tasks are on threads. */
export function readTasksOnThreads(body: JsonObject): OnThreads | undefined {
  const tasks = listOf(body.tasks).filter(isObject);
  const said = tasks.flatMap((task) => {
    const ofDriver = readDriverStatus(objectAt(task, "status").status);
    const { active_threads: threads } = objectAt(task, "resource_stats", "thread_info");
    const { memory_in_bytes: bytes } = objectAt(task, "resource_stats", "total");
    const ofShard = isCount(threads) ? { threads, allocated: isCount(bytes) ? bytes : undefined } : undefined;
    const one: Said | undefined = ofDriver ?? ofShard;
    return one ? { id: `${task.node}:${task.id}`, one, isKept: !!ofDriver || one.threads > 0 } : [];
  });
  if (tasks.length > 0 && said.length === 0) return undefined;
  return new Map(said.flatMap(({ id, one, isKept }) => (isKept ? [[id, one]] : [])));
}

function objectAt(value: unknown, ...path: string[]): JsonObject {
  const found = path.reduce((outer, key) => (isObject(outer) ? outer[key] : undefined), value);
  return isObject(found) ? found : {};
}

function isCount(value: unknown): value is number {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0;
}
