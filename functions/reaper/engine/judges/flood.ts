import { groupBy } from "../../group-by.js";
import type { SearchRecord } from "../records/search-record.js";
import { SHEDDING } from "../timing.js";
import { type Arrival, FEW, isFew, type Weights, workOf } from "./weights.js";

/** Those who ask for less than this share of the most, and together for less than this share of the threads, are bystanders. */
const BYSTANDER_SHARE = 1 / 2;
const ID = /[\da-f-]*\d[\da-f-]*/gi;

/** The heavy searches that ask for most: by caller, and then by class. `capacityMs` is what the node could do while they arrived. */
export function floodAmong(
  weights: Weights,
  callerOf: (record: SearchRecord) => string | undefined,
  capacityMs: number,
): Arrival[] {
  const heavy = weights.arrivals.filter((arrival) => weights.seemsHeavy(arrival));
  const byCaller = groupBy(heavy, ({ record }) => callerOf(record));
  const senderOf = ({ record }: Arrival): string | undefined => {
    const caller = callerOf(record);
    return (byCaller.get(caller)?.length ?? 0) < FEW ? caller?.replace(ID, "*") : caller;
  };
  return askingMost(askingMost(heavy, senderOf, capacityMs), ({ kind }) => kind, capacityMs);
}

/** The largest group comes first. The small ones count as one, since together they may be a dashboard or a crawler. */
function askingMost(arrivals: readonly Arrival[], keyOf: (arrival: Arrival) => unknown, capacityMs: number): Arrival[] {
  const all = [...groupBy(arrivals, keyOf).values()];
  const isRare = ({ length }: readonly Arrival[]): boolean => isFew(length, arrivals.length);
  const rare = all.filter((group) => isRare(group));
  // A slow search or two, from one sender or from two, is no flood, and gets as long as a burst does.
  const rest = rare.flatMap((group) =>
    rare.length < FEW && group.length < FEW ? group.filter(({ record }) => record.heldMs >= SHEDDING.burstMs) : group,
  );
  const groups = [...all.filter((group) => !isRare(group)), rest]
    .map((members) => ({ members, workMs: workOf(members) }))
    .sort((a, b) => b.workMs - a.workMs);
  const mostMs = groups[0]?.workMs ?? 0;
  let leftMs = groups.reduce((sum, { workMs }) => sum + workMs, 0);
  return groups.flatMap(({ members, workMs }) => {
    const isBystander = workMs < BYSTANDER_SHARE * mostMs && leftMs <= BYSTANDER_SHARE * capacityMs;
    leftMs -= workMs;
    return isBystander ? [] : members;
  });
}
