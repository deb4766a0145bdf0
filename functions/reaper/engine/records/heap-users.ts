import { isShardFetch } from "../../search/actions.js";
import type { Task } from "../../search/task.js";
import { isDriver } from "../../search/threads/drivers.js";
import type { NodeLoad } from "../../search/threads/index.js";
import { type Baseline, riseOf } from "./heap-record.js";
import type { ListedSearches } from "./listed-searches.js";
import type { NodeRecord } from "./node-record.js";
import type { SearchRecord } from "./search-record.js";

/** Of the searches that a node only coordinates, so many of the oldest get a record. One more stands for the rest. */
const MAX_COORDINATED = 50;
/** Searches that have allocated less than this share of the heap limit explain nothing. A breaker may reserve more than is used. */
export const LEAST_ALLOCATED = 1 / 4;
/** Twice the pace of the fastest runaway that was measured. */
const MOST_BYTES_PER_MS = 2 ** 21;

/** A search that may be using a node's heap. It has no record while its coordinator has not been listed. */
export interface HeapUser {
  readonly id: string;
  readonly record: SearchRecord | undefined;
  readonly runningMs: number;
  /** Its tasks on the node's threads. None if the node only coordinates it. */
  readonly tasks: Task[];
  readonly isFetching: boolean;
  readonly baseline: Baseline;
  /** The share of the heap that its tasks on the node's threads have allocated, garbage included. Only OpenSearch says. */
  readonly allocated: number | undefined;
  /** The same, or else all that it has had the time to allocate. */
  readonly mostAllocated: number;
}

type Present = Pick<HeapUser, "id" | "record" | "runningMs" | "tasks">;

/** The users of each node's heap at its latest sample, and those that had just left. */
const latest = new WeakMap<NodeRecord, { readonly users: HeapUser[]; readonly left: HeapUser[] }>();

/** Writes a sample into the baselines of the searches on a node. */
export function takeHeapUsers(
  listed: ListedSearches,
  node: NodeRecord,
  load: NodeLoad,
  limit: number,
  now: number,
): HeapUser[] {
  const { heap } = node;
  const max = load.heap?.max ?? Number.NaN;
  const before = latest.get(node) ?? { users: [], left: [] };
  const present = heap.isRising ? [...holdersOf(listed, load), ...coordinatedBy(listed, node)] : [];
  const users = present.flatMap((one) => {
    const { id, record, tasks, runningMs } = one;
    const isFetching = [...tasks, ...(record?.search.tasks ?? [])].some(isShardFetch);
    if (!mayKeep({ record, isFetching })) return [];
    const baseline =
      record?.heapBaselines.get(node.id) ??
      before.users.find((user) => user.id === id)?.baseline ??
      heap.baselineAt(listed.sample.askedAt - runningMs);
    record?.heapBaselines.set(node.id, baseline);
    const bytes = tasks.flatMap((task) => load.onThreads?.get(task.id)?.allocated ?? []);
    const allocated = bytes.length > 0 ? bytes.reduce((sum, more) => sum + more) / max : undefined;
    const mostAllocated = allocated ?? (Math.max(1, tasks.length) * runningMs * MOST_BYTES_PER_MS) / max;
    return { ...one, isFetching, baseline, allocated, mostAllocated };
  });
  const ids = new Set(users.map(({ id }) => id));
  const left = before.users.filter((user) => !ids.has(user.id) && mayKeep(user));
  for (const { record, baseline, mostAllocated } of left) {
    baseline.blamedMs = 0;
    // Every collection catches some healthy searches under way, which kept no more than they had allocated.
    if (record?.described) heap.takeGarbage(Math.min(riseOf(baseline, "survived"), mostAllocated), limit, now);
  }
  // One listing may fall between two short searches, so it takes two to break a relay. A hoarder's heap is accounted for.
  const gone = [...left, ...before.left].filter(({ id, record }) => !ids.has(id) && record?.overdueFor !== "heap");
  // Every node has a stream of quick searches, which have had too little time to hold anything that they could hand on.
  const relaying = mostAllocatedBy(gone) >= LEAST_ALLOCATED * limit ? gone : [];
  for (const { baseline } of users) {
    const isOlder = (other: HeapUser): boolean => other.baseline.startAt < baseline.startAt;
    heap.follow(baseline, left.some(isOlder));
    for (const { knownAt, relayAt = knownAt } of relaying.filter(isOlder).map((older) => older.baseline))
      baseline.relayAt = Math.min(relayAt, baseline.relayAt ?? relayAt);
  }
  heap.knownAt = node.readAt;
  latest.set(node, { users, left });
  return users;
}

export function mostAllocatedBy(users: readonly HeapUser[]): number {
  return users.reduce((sum, { mostAllocated }) => sum + mostAllocated, 0);
}

/** From Elasticsearch 8.19 a fetch reserves heap for its hits, whatever the query. */
function mayKeep({ record, isFetching }: Pick<HeapUser, "record" | "isFetching">): boolean {
  return isFetching || record?.described?.canKeep !== "little";
}

/** A task that may be on a thread counts as if it were. */
function holdersOf(listed: ListedSearches, { holding, unsure }: NodeLoad): Present[] {
  const byId = new Map<string, Present>();
  for (const task of [...holding, ...unsure].filter((one) => !isDriver(one))) {
    const record = listed.recordOfShard(task);
    const runningMs = record ? record.search.top.runningMs + listed.sample.askedAt - record.listedAt : task.runningMs;
    const id = record?.id ?? task.parentId ?? task.id;
    if (!byId.get(id)?.tasks.push(task)) byId.set(id, { id, record, runningMs, tasks: [task] });
  }
  return [...byId.values()];
}

function coordinatedBy(listed: ListedSearches, node: NodeRecord): Present[] {
  const inLine = new Set(node.line.map(({ id }) => id));
  return listed.searches
    .filter(({ top }) => top.node === node.id && !inLine.has(top.id))
    .sort((a, b) => b.top.runningMs - a.top.runningMs)
    .slice(0, MAX_COORDINATED + 1)
    .map((search, place) => ({
      id: search.top.id,
      record: place < MAX_COORDINATED ? listed.recordOf(search) : undefined,
      runningMs: search.top.runningMs,
      tasks: [],
    }));
}
