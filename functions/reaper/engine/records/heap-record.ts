import type { Heap } from "../../search/heap.js";
import { HEAP } from "../timing.js";

/** A node is sampled from this share of the heap limit on, so that its searches are known by the time it passes the limit. */
const FIRST_SIGN = 1 / 4;
/** Less than this share of the heap limit cannot get a search blamed. */
export const NOTABLE = 1 / 10;
/** A rise has begun once it has come this far. */
const ONSET = 1 / 10;

/** In shares of the heap. `survived` is as of the latest collection. */
interface Reading {
  readonly at: number;
  readonly reserved: number;
  readonly survived: number | undefined;
}

/** What a node's readings allow for a search that began at some moment, in shares of the heap. */
export interface Rise {
  /** The most that it can have taken since the readings began. */
  readonly share: number;
  /** How long it ran before the rise began. Undefined when the readings do not go back to its start. */
  readonly quietMs: number | undefined;
}

/** Past the heap limit. */
export interface HeapPressure {
  /** The first of the samples, with none missed between, that each had a search to blame. Undefined when the latest had none. */
  readonly since: number | undefined;
  /** Why no search will be cancelled for it. Undefined when one will, in time. */
  readonly spared: string | undefined;
}

/** The recent past of one node's heap. It is kept only with a heap limit. */
export class HeapRecord {
  /** The share that searches took at the latest reading or sample. Undefined when unknown. */
  taken: number | undefined;
  pressure: HeapPressure | undefined;
  /** Whether there is a first sign of pressure. */
  isRising = false;
  #readings: Reading[] = [];
  #collections: number | undefined;
  /** As of its latest notable change. */
  #fieldData: number | undefined;
  /** What survived before this is no search's that still runs. */
  #survivedSince = Number.NEGATIVE_INFINITY;

  get reserved(): number {
    return this.#readings.at(-1)?.reserved ?? 0;
  }

  take(heap: Heap, limit: number, now: number): void {
    // Between two collections the old generation also holds large objects that the next will free.
    const hasCollected = heap.collections !== this.#collections && heap.survived !== undefined;
    const survived = hasCollected ? (heap.survived ?? 0) / heap.max : this.#readings.at(-1)?.survived;
    this.#collections = heap.collections;
    this.#readings = this.#readings.filter(({ at }) => now < at + HEAP.keptMs);
    this.#readings.push({ at: now, reserved: heap.reserved / heap.max, survived });
    // Field data that is loaded survives collections, and once it is evicted it stays behind as garbage.
    const fieldData = (heap.fieldData ?? 0) / heap.max;
    const isLoading = Math.abs(fieldData - (this.#fieldData ?? fieldData)) > NOTABLE * limit;
    this.#fieldData = isLoading ? fieldData : (this.#fieldData ?? fieldData);
    if (heap.isIndexing || isLoading) this.writeOffSurvived(now + HEAP.promotedMs);
    this.isRising = Math.max(this.reserved, this.survivedRise(now - HEAP.risingMs).share) > FIRST_SIGN * limit;
    if (!this.isRising) this.pressure = undefined;
    // What has survived counts only for the searches that are there, which a sample must show.
    if (!this.pressure) this.taken = this.reserved;
  }

  /** No running search is to be blamed for what reaches the old generation until then. */
  writeOffSurvived(until: number): void {
    this.#survivedSince = Math.max(this.#survivedSince, until);
  }

  clear(): void {
    this.#readings = [];
    this.#collections = undefined;
    this.taken = undefined;
    this.pressure = undefined;
    this.isRising = false;
  }

  /** A search can have reserved no more than was added while it ran, and no more than was ever there in all. */
  reservedRise(startAt: number): Rise {
    const { readings, isWhole } = this.#from(startAt);
    let share = 0;
    const shares = readings.map(({ reserved }, n) => {
      share = Math.min(reserved, share + Math.max(0, reserved - (readings[n - 1]?.reserved ?? reserved)));
      return share;
    });
    return riseOf(readings, shares, isWhole ? startAt : undefined);
  }

  /** Only a rise counts, since the old generation may be full of garbage from before. */
  survivedRise(startAt: number): Rise {
    const from = Math.max(startAt, this.#survivedSince);
    const { readings, isWhole } = this.#from(from);
    let lowest = Number.POSITIVE_INFINITY;
    const shares = readings.map(({ survived }) => {
      lowest = Math.min(lowest, survived ?? lowest);
      return survived === undefined ? 0 : survived - lowest;
    });
    return riseOf(readings, shares, isWhole ? from : undefined);
  }

  /** The readings from the last one before `at`. */
  #from(at: number): { readings: Reading[]; isWhole: boolean } {
    const before = this.#readings.findLastIndex((reading) => reading.at <= at);
    return { readings: this.#readings.slice(Math.max(0, before)), isWhole: before >= 0 };
  }
}

export function inPercent(share: number): number {
  return Math.round(1000 * share) / 10;
}

function riseOf(readings: readonly Reading[], shares: readonly number[], startAt: number | undefined): Rise {
  const share = shares.at(-1) ?? 0;
  const quiet = readings[shares.findLastIndex((earlier) => earlier <= ONSET * share)];
  return { share, quietMs: startAt === undefined || !quiet ? undefined : Math.max(0, quiet.at - startAt) };
}
