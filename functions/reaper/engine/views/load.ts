import type { Limits } from "../judges/limits.js";
import type { Holder, Load } from "../messages.js";
import { inPercent } from "../records/heap-record.js";
import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";

/** What the records say of the cluster's overload at `at`. */
export function loadAt(
  at: number,
  nodes: readonly NodeRecord[],
  limits: Limits,
  soFar: Pick<Load, "isRelieved" | "finished">,
): Load {
  const overloaded = nodes.flatMap((node) => (node.load?.overloaded ? { node, load: node.load } : []));
  const waiters = new Set<SearchRecord>();
  for (const { node } of overloaded) for (const record of node.waiters) waiters.add(record);
  for (const node of nodes) for (const record of node.holders) waiters.delete(record);
  const inTheWay = [...new Set(overloaded.flatMap(({ node, load }) => (load.contended ? node.holders : [])))];
  const taken = nodes.flatMap(({ heap }) => heap.taken ?? []);
  const pastHeapLimit = nodes.flatMap(({ pool, heap: { pressure, taken = 0 } }) =>
    pool && pressure ? { node: pool.name, percent: inPercent(taken), spared: pressure.spared } : [],
  );
  return {
    at,
    pools: nodes.flatMap(({ pool }) => pool ?? []),
    nodesOverloaded: nodes.filter(({ load, heap }) => load?.overloaded || heap.pressure).length,
    heap: limits.policy.heapLimit !== undefined ? pastHeapLimit : undefined,
    heapPercent: taken.length > 0 ? inPercent(Math.max(...taken)) : undefined,
    overloaded: overloaded.map(({ node, load }) => ({ load, isAttributed: node.holders.length > 0 })),
    waiting: waiters.size,
    longestWaitMs: 0,
    holders: inTheWay.filter(({ overdueFor }) => !overdueFor).map((record) => holderOf(record, limits)),
    ...soFar,
  };
}

function holderOf(record: SearchRecord, limits: Limits): Holder {
  return { verdict: limits.verdictOf(record), heldMs: Math.floor(record.heldMs), spared: limits.whySpared(record) };
}
