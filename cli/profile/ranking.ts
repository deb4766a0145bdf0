// The page runs this too, so it imports nothing but types.
import type { Amounts } from "../../functions/reaper/index.js";

export const DIMENSIONS = ["caller", "shape", "index", "node"] as const;
export type Dimension = (typeof DIMENSIONS)[number];

export interface Row<Member> {
  readonly key: string;
  /** Means over the time that was seen. */
  readonly threads: number;
  readonly waiting: number;
  readonly sharePercent: number;
  /** How long one of its searches is on a thread. Null where the samples cannot tell. */
  readonly costMs: number | null;
  readonly samples: number;
  /** The largest first. */
  readonly members: readonly Member[];
}

/** Sums the members by their key, and puts those with the most thread time first. */
export function rank<Member extends Amounts>(
  all: readonly Member[],
  keyOf: (member: Member) => string,
  seenMs: number,
): Row<Member>[] {
  const byKey = new Map<string, Member[]>();
  for (const member of all.toSorted((a, b) => b.threadMs - a.threadMs)) {
    const key = keyOf(member);
    if (!byKey.get(key)?.push(member)) byKey.set(key, [member]);
  }
  const allThreadMs = sum(all, "threadMs");
  const rows = [...byKey].map(([key, members]) => ({
    key,
    threads: sum(members, "threadMs") / (seenMs || 1),
    waiting: sum(members, "waitingMs") / (seenMs || 1),
    sharePercent: (100 * sum(members, "threadMs")) / (allThreadMs || 1),
    costMs: costOf(members),
    samples: Math.round(sum(members, "samples")),
    members,
  }));
  return rows.sort((a, b) => b.threads - a.threads || b.waiting - a.waiting || (a.key < b.key ? -1 : 1));
}

export function costOf(members: readonly Amounts[]): number | null {
  const [onThreadMs, searches] = [sum(members, "onThreadMs"), sum(members, "searches")];
  return onThreadMs > 0 && searches >= 1 ? Math.ceil(onThreadMs / searches) : null;
}

export function sum<Field extends string>(all: readonly Record<Field, number>[], field: Field): number {
  return all.reduce((total, one) => total + one[field], 0);
}
