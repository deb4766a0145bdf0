import { groupBy } from "../../group-by.js";
import type { SearchRecord } from "../records/search-record.js";
import { type Arrival, type Weights, workOf } from "./weights.js";

/** Those who ask for less than this share of the most, and together for less than this share of the threads, are bystanders. */
const BYSTANDER_SHARE = 1 / 2;

/**
 * The heavy searches that ask for most: by caller, and then by class. `capacityMs` is the work that the node could have
 * done while they arrived. Callers that were seen once are request ids, and rare classes are a dashboard's or a crawler's,
 * so each of those counts as one.
 */
export function floodAmong(
  weights: Weights,
  callerOf: (record: SearchRecord) => string | undefined,
  capacityMs: number,
): Arrival[] {
  const heavy = weights.arrivals.filter((arrival) => weights.seemsHeavy(arrival));
  const ofCallers = askingMost(heavy, ({ record }) => callerOf(record), 2, capacityMs);
  return askingMost(ofCallers, ({ kind }) => kind, 3, capacityMs);
}

/** The largest group comes first. */
function askingMost(
  arrivals: readonly Arrival[],
  keyOf: (arrival: Arrival) => unknown,
  leastOfGroup: number,
  capacityMs: number,
): Arrival[] {
  const all = [...groupBy(arrivals, keyOf).values()];
  const rare = all.filter(({ length }) => length < leastOfGroup).flat();
  const groups = [...all.filter(({ length }) => length >= leastOfGroup), rare]
    .map((members) => ({ members, workMs: workOf(members) }))
    .sort((a, b) => b.workMs - a.workMs);
  const mostMs = groups[0]?.workMs ?? 0;
  let restMs = workOf(arrivals);
  return groups.flatMap(({ members, workMs }) => {
    const isBystander = workMs < BYSTANDER_SHARE * mostMs && restMs <= BYSTANDER_SHARE * capacityMs;
    restMs -= workMs;
    return isBystander ? [] : members;
  });
}
