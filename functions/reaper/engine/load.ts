import { isCancelled } from "../search/searches.js";
import type { Holder, Load } from "./messages.js";
import type { NodeRecord } from "./node-record.js";
import type { SearchRecord } from "./search-record.js";

/** What the records say of the cluster's overload at `at`. */
export function loadAt(at: number, nodes: readonly NodeRecord[], soFar: Pick<Load, "isRelieved" | "finished">): Load {
  const overloaded = nodes.flatMap((node) => (node.load?.overloaded ? { node, load: node.load } : []));
  const waiters = new Set<SearchRecord>();
  for (const { node } of overloaded) for (const record of node.waiters) waiters.add(record);
  for (const node of nodes) for (const record of node.holders) waiters.delete(record);
  const inTheWay = [...new Set(overloaded.flatMap(({ node, load }) => (load.contended ? node.holders : [])))];
  return {
    at,
    overloaded: overloaded.map(({ node, load }) => ({ load, isAttributed: node.holders.length > 0 })),
    waiting: waiters.size,
    holders: inTheWay.filter(({ overdueFor }) => !overdueFor).map(holderOf),
    ...soFar,
  };
}

function holderOf({ verdict, heldMs, overloadLimit: limit }: SearchRecord): Holder {
  const whySpared = limit.is === "limited" ? undefined : limit.reason;
  const spared = isCancelled(verdict.search) ? "it was cancelled earlier, and has not stopped" : whySpared;
  return { verdict, heldMs: Math.floor(heldMs), spared };
}
