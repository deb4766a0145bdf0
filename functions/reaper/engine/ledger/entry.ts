import type { Values } from "../../search/values/index.js";
import type { SearchRecord } from "../records/search-record.js";

/** What one search was seen to cost. It holds no limit and no rule. */
export interface Entry {
  readonly id: string;
  readonly values: Values;
  /** When it was last seen to run, uncancelled. */
  readonly at: number;
  /** Only `finished` gives a cost. `queried` gives that of the query, whose fetch may be still to come. */
  readonly state: "running" | "queried" | "finished" | "cancelled" | "unknown";
  /** What it was found to take too much of. In a dry run too, so that it shows what enforcing would do. */
  readonly overdueFor: "threads" | "heap" | undefined;
  /** It was on a thread for at least this long. */
  readonly threadMs: number;
  /** The same, without what was only presumed of a batch. */
  readonly sureMs: number;
  /** And for no longer than this, so far. */
  readonly mostThreadMs: number;
  /** The part of `threadMs` in which another search waited. */
  readonly heldMs: number;
  /** Its `Usage` of the node that it used most. */
  readonly samples: number;
  readonly sampledMs: number;
  readonly workMs: number;
  /** It finished, or its query did, and the samples covered all of it. */
  readonly isMeasured: boolean;
  readonly isHolding: boolean;
  readonly isFetching: boolean;
  /** It came to its thread out of a queue, so the searches that waited with it have had their chance to finish. */
  readonly waited: boolean;
}

export function entryOf(record: SearchRecord, values: Values, at: number): Entry {
  const { id, fate, overdueFor, threadMs, sureMs, mostThreadMs, heldMs, isHolding, isFetching, isMeasured } = record;
  const [usage] = [...record.usage.values()].sort((a, b) => b.workMs - a.workMs);
  return {
    id,
    values,
    at,
    state: overdueFor ? "cancelled" : fate === "lost" ? "unknown" : (fate ?? "running"),
    overdueFor: overdueFor === "heap" ? "heap" : overdueFor && overdueFor !== "age" ? "threads" : undefined,
    threadMs,
    sureMs,
    mostThreadMs,
    heldMs,
    samples: usage?.samples ?? 0,
    sampledMs: usage?.sampledMs ?? 0,
    workMs: usage?.workMs ?? 0,
    isMeasured,
    isHolding,
    isFetching,
    waited: record.waitedOn.length > 0,
  };
}
