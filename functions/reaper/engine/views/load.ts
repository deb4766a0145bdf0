import type { Limits } from "../judges/limits.js";
import type { Holder, Load } from "../messages.js";
import { inPercent } from "../records/heap-record.js";
import type { Memory } from "../records/memory.js";
import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";

/** What the records say of the cluster's overload at `at`. */
export function loadAt(at: number, memory: Memory, limits: Limits, soFar: Pick<Load, "isRelieved" | "finished">): Load {
  const nodes = [...memory.nodes.values()];
  const { maxWaitMs } = limits.policy;
  // Where nobody is known to hold the threads of a full pool, the wait is unknown and not short.
  const isLate = (node: NodeRecord): boolean =>
    maxWaitMs === undefined || node.longestWaitMs() > maxWaitMs || node.holders.length === 0;
  const overloaded = nodes.flatMap((node) => (node.load?.overloaded ? { node, load: node.load } : []));
  const waiters = new Set<SearchRecord>();
  for (const { node } of overloaded) for (const record of node.waiters) waiters.add(record);
  for (const node of nodes) for (const record of node.holders) waiters.delete(record);
  const inTheWay = [...new Set(overloaded.flatMap(({ node }) => node.holders.filter((one) => one.isInTheWay)))];
  const taken = nodes.flatMap(({ heap }) => heap.taken ?? []);
  const pastHeapLimit = nodes.flatMap(({ pool, heap: { pressure, taken = 0 } }) =>
    pool && pressure ? { node: pool.name, percent: inPercent(taken), spared: pressure.spared } : [],
  );
  return {
    at,
    pools: nodes.flatMap(({ pool }) => pool ?? []),
    nodesOverloaded: nodes.filter((node) => (node.load?.overloaded && isLate(node)) || node.heap.pressure).length,
    heap: limits.policy.heapLimit !== undefined ? pastHeapLimit : undefined,
    heapPercent: taken.length > 0 ? inPercent(Math.max(...taken)) : undefined,
    overloaded: overloaded.map(({ node, load }) => ({ load, isAttributed: node.holders.length > 0 })),
    waiting: waiters.size,
    longestWaitMs: Math.round(Math.max(0, ...nodes.map((node) => node.longestWaitMs()))),
    unshed:
      maxWaitMs === undefined
        ? undefined
        : nodes.flatMap(({ load, pools }) =>
            pools.flatMap((pool) => (load && memory.shedding.get(pool)?.unshed) ?? []),
          ),
    holders: inTheWay.filter(({ overdueFor }) => !overdueFor).map((record) => holderOf(record, limits)),
    ...soFar,
  };
}

function holderOf(record: SearchRecord, limits: Limits): Holder {
  return { verdict: limits.verdictOf(record), heldMs: Math.floor(record.heldMs), spared: limits.whySpared(record) };
}
