import type { PoolLine } from "../records/pool-line.js";
import type { SearchRecord } from "../records/search-record.js";
import type { Weights } from "./weights.js";

/**
 * Deals a node's searches to its threads in their order, at their classes' costs. Returns those of them that `mayGo`, and
 * with which a newcomer would wait for longer than `budgetMs`. So the newest go first, and heavy work fills what is left.
 * While a long queue `isClearing`, it needs every thread, and no search may keep one for longer than that.
 */
export function excessOn(
  pool: PoolLine,
  weights: Weights,
  { budgetMs, isClearing }: { readonly budgetMs: number; readonly isClearing: boolean },
  mayGo: (record: SearchRecord) => boolean,
): SearchRecord[] {
  const holders = new Set(pool.holders);
  const inOrder = [...pool.line.filter((one) => holders.has(one)), ...pool.line.filter((one) => !holders.has(one))];
  /** When each thread will be free, the soonest first. */
  let freeInMs: number[] = Array(pool.threads).fill(0);
  return inOrder.filter((record) => {
    if (record.overdueFor || record.fate === "cancelled") return false;
    const { threads, ms } = leftOf(record, pool, weights);
    const dealt = freeInMs.map((inMs, place) => (place < threads ? inMs + ms : inMs)).sort((a, b) => a - b);
    const goes = ms > 0 && Math.max(isClearing ? ms : 0, dealt[0] ?? 0) > budgetMs && mayGo(record);
    if (!goes) freeInMs = dealt;
    return goes;
  });
}

/** For how long a search will yet keep how many threads. */
function leftOf(record: SearchRecord, pool: PoolLine, weights: Weights): { threads: number; ms: number } {
  const { workMs = 0, threads: usual = 1 } = weights.of(record)?.cost ?? {};
  const now = pool.threadsOf(record);
  const threads = Math.min(pool.threads, Math.max(1, Math.round(now || usual)));
  // One that waits to fetch its hits has done its work, and to cancel it now would waste that.
  if (record.isFetching && now === 0) return { threads, ms: 0 };
  const doneMs = weights.shownMs(record);
  // A search that has outlasted its class counts as half done.
  return { threads, ms: (doneMs > workMs ? doneMs : workMs - doneMs) / threads };
}
