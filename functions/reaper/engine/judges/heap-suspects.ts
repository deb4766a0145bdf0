import type { CanKeep } from "../../search/heap.js";
import type { Values } from "../../search/values/index.js";
import { covers } from "../ledger/likeness.js";
import type { Rise } from "../records/heap-record.js";
import { HEAP } from "../timing.js";

/** A suspect must be able to account for this much of the heap that is taken. */
const MOST_OF_HEAP = 3 / 4;
/** Two suspects are as likely while the smaller rise is this share of the larger. */
const AS_LIKELY = 9 / 10;
/** A search that has allocated less than this share of the heap limit is no suspect. A breaker may reserve more than is used. */
const LEAST_ALLOCATED = 1 / 4;

/** A search that could be taking a node's heap. Amounts are shares of that heap. */
export interface Suspect {
  readonly runningMs: number;
  readonly canKeep: CanKeep;
  readonly values: Values | undefined;
  /** False for one that the node only coordinates. */
  readonly isHolding: boolean;
  readonly rise: Rise;
  /** All that its tasks on the node's threads have allocated, garbage included. Only OpenSearch says. */
  readonly allocated: number | undefined;
  /** The most that it can have reserved with the request breaker. */
  readonly reserved: number;
  /** Why it may not be cancelled. */
  readonly spared: string | undefined;
}

export interface Pressed {
  readonly taken: number;
  readonly limit: number;
  /** The request breaker shows the pressure. Otherwise only the old generation does. */
  readonly isReserved: boolean;
}

/**
 * The one search to cancel, or why there is none. A search that was cancelled stays a suspect until it is gone, and so
 * holds back the next: only then does a reading show whether it was enough.
 */
export function likeliest<T extends Suspect>(all: readonly T[], { taken, limit, isReserved }: Pressed): T | string {
  const possible = all.filter(({ allocated }) => (allocated ?? limit) >= LEAST_ALLOCATED * limit);
  const large = possible.filter(({ rise }) => rise.share >= MOST_OF_HEAP * taken);
  // Results reach a coordinator late in a search's life, so there it can be told only by being the only one.
  const isAlone = possible.length === 1 && !possible[0]?.isHolding;
  const likely = isAlone ? large : large.filter(beganWithRise);

  if (likely.length === 0) return "No running search can be told to have taken it.";
  const spared = likely.find(({ spared }) => spared)?.spared;
  if (spared) return `A search that may have taken it is spared: ${spared}.`;
  // Anything may fill the old generation, so a count of its own must show that the search takes a good part.
  if (!isReserved && likely.some(({ allocated, reserved }) => (allocated ?? reserved) < LEAST_ALLOCATED * limit))
    return "The request breaker does not count it, and the server does not say what each search has allocated.";
  if (!isAlone && !likely.every(({ isHolding }) => isHolding))
    return "It may hold results that the node is merging, and the server does not say whose.";
  const first = likely.find((one) => likely.every((other) => other === one || comesBefore(one, other)));
  return first ?? "Several searches began with the rise, and nothing tells which of them took it.";
}

/** A search that ran for long with no rise has shown that it takes little. */
function beganWithRise({ rise: { quietMs }, runningMs }: Suspect): boolean {
  return quietMs !== undefined && quietMs <= Math.max(HEAP.quietMs, runningMs / 3);
}

/** Whether it is clearly the likelier of the two, or they are the same query, so that either will do. */
function comesBefore(one: Suspect, other: Suspect): boolean {
  if (one.canKeep !== other.canKeep) return one.canKeep > other.canKeep;
  const most = ({ rise, allocated }: Suspect): number => Math.min(rise.share, allocated ?? rise.share);
  if (AS_LIKELY * Math.max(most(one), most(other)) > Math.min(most(one), most(other))) return most(one) > most(other);
  const quieterMs = (other.rise.quietMs ?? 0) - (one.rise.quietMs ?? 0);
  if (Math.abs(quieterMs) >= HEAP.apartMs) return quieterMs > 0;
  const [mine, theirs] = [one.values, other.values];
  return !!mine && mine.form === theirs?.form && covers(theirs, mine) && one.runningMs >= other.runningMs;
}
