import type { NodeLoad } from "../../search/threads/index.js";
import { covers } from "../ledger/likeness.js";
import { type HeapRecord, riseOf } from "../records/heap-record.js";
import { type HeapUser, LEAST_ALLOCATED, mostAllocatedBy } from "../records/heap-users.js";
import { HEAP } from "../timing.js";
import type { Limits } from "./limits.js";

/** To explain the heap that is taken is to be able to account for this much of it. */
const MOST_OF_HEAP = 3 / 4;
/** Two suspects are as likely while the smaller rise is this share of the larger. */
const AS_LIKELY = 9 / 10;

/** `taken` is the share of the heap that the node's searches take. */
export type HeapVerdict = { readonly taken: number } & (
  | { readonly is: "within" }
  | { readonly is: "in-doubt"; readonly reason: string }
  | { readonly is: "blamed"; readonly user: HeapUser }
);

/** Amounts are shares of the heap. */
interface Suspect extends HeapUser {
  readonly rise: number;
  /** The rise since the start of the relay of searches that led up to it. */
  readonly relayed: number;
  readonly quietMs: number;
  /** Why it may not be blamed, as a sentence. */
  readonly doubt: string | undefined;
}

/** Whether a node's searches are past the heap limit, and which of them alone explains that. */
export function judgeHeap(
  heap: HeapRecord,
  users: readonly HeapUser[],
  load: NodeLoad,
  limit: number,
  limits: Limits,
): HeapVerdict {
  const signal = heap.reserved > limit ? "reserved" : "survived";
  const known = users.filter(({ record, tasks }) => record?.described?.canKeep === "much" && tasks.length > 0);
  const survived = Math.max(0, ...known.map(({ baseline }) => riseOf(baseline, "survived")));
  const survivedLately = Math.min(survived, heap.survivedWithin(HEAP.keptMs));
  const taken = signal === "reserved" ? heap.reserved : Math.max(heap.reserved, survivedLately);
  if (taken <= limit) return { is: "within", taken };
  const inDoubt = (reason: string): HeapVerdict => ({ is: "in-doubt", taken, reason });
  if (load.esql?.active)
    return inDoubt("ES|QL is running there, and the server does not say how much of it is ES|QL's.");

  const suspects = users.map((user): Suspect => {
    const { baseline } = user;
    return {
      ...user,
      rise: riseOf(baseline, signal),
      relayed: baseline.relayAt === undefined ? 0 : heap.riseSince(baseline.relayAt, signal),
      quietMs: heap.quietMs(baseline, signal),
      doubt: doubtOf(user, limits),
    };
  });
  const [enough, least] = [MOST_OF_HEAP * taken, LEAST_ALLOCATED * limit];
  const likely = suspects.filter((one) => one.rise >= enough && one.mostAllocated >= least && beganWithRise(one));
  const first = likely.find((one) => likely.every((other) => other === one || comesBefore(one, other)));

  // The rise since the oldest of some searches began is also the most that they can have taken together.
  const rivals = suspects.filter((one) => one.doubt || (mayHaveInherited(one) && !(first && isTwin(first, one))));
  const rival = rivals.find(({ doubt, rise, relayed }) => Math.max(doubt ? rise : 0, relayed) >= enough);
  if (rival && mostAllocatedBy(rivals) >= least)
    return inDoubt((rival.rise >= enough && rival.doubt) || "Searches that come and go may have taken it together.");
  if (!first && likely.length > 0)
    return inDoubt("Several searches began with the rise, and nothing tells which of them took it.");
  if (!first?.baseline.isWhole) return inDoubt("No running search can be told to have taken it.");
  // Anything may fill the old generation, so a count of its own must show that the search takes a good part.
  if (signal === "survived" && likely.some((one) => (one.allocated ?? riseOf(one.baseline, "reserved")) < least))
    return inDoubt(
      "The request breaker does not count it, and the server does not say what each search has allocated.",
    );
  return { is: "blamed", taken, user: first };
}

/** A search that was cancelled is spared until it is gone, and so holds back the next: only then is it known whether it was enough. */
function doubtOf({ record, tasks, isFetching }: HeapUser, limits: Limits): string | undefined {
  const spared = record?.described ? limits.whySpared(record) : "its query is not known yet";
  if (spared) return `A search that may have taken it is spared: ${spared}.`;
  if (tasks.length === 0) return "It may hold results that the node is merging, and the server does not say whose.";
  // A search of one shard fetches within its query's task.
  if (isFetching || record?.described?.canKeep === "hits") return "It may hold the hits that a search is fetching.";
  return undefined;
}

/** A search that ran for long with no rise has shown that it takes little. */
function beganWithRise({ quietMs, runningMs }: Suspect): boolean {
  return quietMs <= Math.max(HEAP.quietMs, runningMs / 3);
}

/** Short searches that follow one another can hold a level heap, with no rise in the time of any one of them. */
function mayHaveInherited({ rise, relayed }: Suspect): boolean {
  return rise < AS_LIKELY * relayed;
}

/** Whether it is clearly the likelier of the two, or they are twins, so that either will do. */
function comesBefore(one: Suspect, other: Suspect): boolean {
  const most = ({ rise, allocated }: Suspect): number => Math.min(rise, allocated ?? rise);
  if (AS_LIKELY * Math.max(most(one), most(other)) > Math.min(most(one), most(other))) return most(one) > most(other);
  const quieterMs = other.quietMs - one.quietMs;
  // The slower a rise, the less exactly its beginning is known.
  if (Math.abs(quieterMs) >= Math.max(HEAP.apartMs, Math.min(one.runningMs, other.runningMs) / 8)) return quieterMs > 0;
  return isTwin(one, other) && one.baseline.startAt <= other.baseline.startAt;
}

/** Whether `one` is the same query as `other`, with the same names, and about as large or larger. */
function isTwin(one: HeapUser, other: HeapUser): boolean {
  const [mine, theirs] = [one, other].map(({ record }) => record?.described?.values);
  if (!mine || mine.form !== theirs?.form) return one === other;
  const names = [...mine.names.keys(), ...theirs.names.keys()];
  return covers(theirs, mine) && names.every((key) => mine.names.get(key) === theirs.names.get(key));
}
