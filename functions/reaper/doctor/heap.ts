import { SMALL_HEAP_BYTES } from "../search/heap.js";
import type { SearchPool } from "../search/threads/pools.js";
import type { Settings } from "../settings/index.js";
import { count } from "../text.js";
import { type Check, ok, warning } from "./check.js";

/** The servers' default for `indices.breaker.request.limit`. */
const REQUEST_BREAKER = 0.6;
const MAX_NODES = 3;

/** Whether the heap limit can act on these nodes. */
export function checkHeap({ policy: { heapLimit } }: Settings, pools: readonly SearchPool[]): Check[] {
  if (heapLimit === undefined) return [];
  const unseen = pools.filter(({ heap }) => !heap);
  const small = pools.filter(({ heap }) => heap && heap.max < SMALL_HEAP_BYTES);
  const warnings = [
    unseen.length > 0 && `The heap limit cannot act on ${namesOf(unseen)}: the stats leave out breakers or jvm.`,
    small.length > 0 && `The heap of ${namesOf(small)} is under 8 GB, and may fill before a cancel can take effect.`,
    heapLimit >= REQUEST_BREAKER && "By default the request breaker trips at 60% of the heap, before the heap limit.",
  ].filter((message) => message !== false);
  if (warnings.length > 0) return warnings.map((message) => warning("heap", message));
  return [ok("heap", `Sees the heap of ${count(pools.length, "node")}.`)];
}

export function namesOf(pools: readonly Pick<SearchPool, "name">[]): string {
  const more = pools.length > MAX_NODES ? ` and ${pools.length - MAX_NODES} more` : "";
  return `${pools
    .slice(0, MAX_NODES)
    .map(({ name }) => name)
    .join(", ")}${more}`;
}
