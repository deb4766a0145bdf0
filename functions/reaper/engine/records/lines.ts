import { isShardFetch } from "../../search/actions.js";
import { isCancelled } from "../../search/searches.js";
import { nodeOf, type Task } from "../../search/task.js";
import { type NodeLoad, needsThread } from "../../search/threads/index.js";
import { OWNER_MS } from "../timing.js";
import type { ListedSearches } from "./listed-searches.js";
import type { Memory } from "./memory.js";
import type { NodeRecord } from "./node-record.js";
import type { SearchRecord } from "./search-record.js";

/** Writes into the records which searches are on these nodes. */
export function takeLines(listed: ListedSearches, nodes: readonly NodeRecord[], memory: Memory, now: number): void {
  const before = new Set(nodes.flatMap(({ line }) => line));
  const shardsOf = new Map<SearchRecord, Task[]>();
  for (const node of nodes) {
    const line = new Set<SearchRecord>();
    for (const [place, task] of listed.lineOf(node.id).tasks.entries()) {
      const record = listed.recordOfShard(task);
      const isKnown = record && now < record.listedAt + OWNER_MS;
      // On a node that has only now come to be sampled, every search is new to us, but need not be new there.
      const isNew = !record?.fate && node.load !== undefined;
      if (!isKnown || isNew) noteCoordinator(listed.handedOver(task), isKnown ? undefined : place, listed, memory, now);
      if (!record) continue;
      line.add(record);
      if (!shardsOf.get(record)?.push(task)) shardsOf.set(record, [task]);
    }
    node.takeLine([...line]);
  }
  for (const [record, shards] of shardsOf) takeShards(record, shards, now);
  const left = [...before].filter(({ nodes, fate }) => nodes.length === 0 && fate === "running");
  for (const record of left) record.setFate("queried");
  memory.enter([...left, ...shardsOf.keys()]);
}

/** Writes into the records who holds these nodes' threads and who waits. */
export function takeLoads(listed: ListedSearches, loads: readonly NodeLoad[], memory: Memory, now: number): void {
  const span = { askedAt: listed.sample.askedAt, endedAt: now };
  const changed = loads.flatMap((load) =>
    memory.node(load.node, now).takeLoad(load, (task) => listed.recordOfShard(task), span),
  );
  const nodes = memory.nodesOf(loads.map(({ node }) => node));
  const runsOnCalmNode = (task: Task): boolean => {
    const node = needsThread(task) ? memory.nodes.get(task.node) : undefined;
    return !!node?.pool && !node.hasQueue;
  };
  const hasThread = new Map<SearchRecord, boolean>();
  for (const node of nodes.filter((node) => now < node.calmAt)) {
    for (const record of node.waiters.filter(({ waitedOn }) => !waitedOn.includes(node.id))) {
      const tasks = record.listedAt === span.askedAt ? record.search.tasks : [];
      if (!hasThread.has(record)) hasThread.set(record, record.isHolding || tasks.some(runsOnCalmNode));
      if (!hasThread.get(record)) record.waitedOn.push(node.id);
    }
  }
  memory.enter(new Set(changed));
}

function takeShards(record: SearchRecord, shards: readonly Task[], now: number): void {
  record.reopenQuestion(now);
  record.isFetching = shards.every(isShardFetch);
  record.isQueryUnseen ||= record.isFetching && !record.fate;
  const isFlagged = isCancelled(record.search) || shards.some(({ cancelled }) => cancelled);
  record.setFate(isFlagged ? "cancelled" : record.isFetching ? "queried" : "running");
}

/** Has the coordinator of a new search listed with the next samples. With a `place`, that is all that can name its owner. */
function noteCoordinator(
  { parentId }: Task,
  place: number | undefined,
  listed: ListedSearches,
  memory: Memory,
  now: number,
): void {
  const coordinator = parentId === undefined ? undefined : memory.nodes.get(nodeOf(parentId));
  if (parentId === undefined || !coordinator || !listed.isSelected(coordinator.id)) return;
  coordinator.sentSearchAt = now;
  if (place !== undefined && !coordinator.unlisted.has(parentId)) coordinator.unlisted.set(parentId, place);
}
