import type { Heap } from "../../search/heap.js";
import { HEAP } from "../timing.js";

/** A node is sampled from this share of the heap limit on, so that its searches are known by the time it passes the limit. */
const FIRST_SIGN = 1 / 4;
/** Less than this share of the heap limit cannot get a search blamed. */
const NOTABLE = 1 / 10;
/** A rise has begun once it has come this far. */
const ONSET = 1 / 10;
/** Some minutes' worth. Older readings are thinned out and not dropped, since a rise may be slow. */
const MAX_READINGS = 1024;

/** What the request breaker counts, and the old generation as of the latest collection. */
export type Signal = "reserved" | "survived";

/** In shares of the heap. `survived` is NaN while it is unknown. */
type Reading = Readonly<Record<Signal | "at", number>>;

/** How far a node's heap has risen since one search began, which is the most that the search can have taken. */
export interface Baseline {
  readonly startAt: number;
  /** False when the node's readings do not go back to its start. */
  readonly isWhole: boolean;
  /** The rise at each reading, up to `latest`. */
  rises: Reading[];
  latest: Reading;
  /** The last moment before its start at which it was known who used the heap. */
  readonly knownAt: number;
  /** Searches have followed one another without a break from then until this one, which may hold what they freed. */
  relayAt: number | undefined;
  /** How long it has been the search to blame, since the last sample in which it was not. */
  blamedMs: number;
}

/** Past the heap limit. */
export interface HeapPressure {
  /** The latest sample, if it had a search to blame and none has been missed since. */
  readonly since: number | undefined;
  /** Why no search will be cancelled for it. Undefined when one will, in time. */
  readonly spared: string | undefined;
}

/** The past of one node's heap. It is kept only with a heap limit. */
export class HeapRecord {
  /** The share that searches took at the latest reading or sample. Undefined when unknown. */
  taken: number | undefined;
  pressure: HeapPressure | undefined;
  /** Whether there is a first sign of pressure. */
  isRising = false;
  /** The latest sample, or reading with no sign of pressure. */
  knownAt = Number.NEGATIVE_INFINITY;
  #readings: Reading[] = [];
  #collections: number | undefined;
  /** As of its latest notable change. */
  #fieldData: number | undefined;
  /** What survived before this is no search's that still runs. */
  #survivedSince = Number.NEGATIVE_INFINITY;
  /** What searches that have ended since then may have left in the old generation. */
  #garbage = 0;

  get reserved(): number {
    return this.#readings.at(-1)?.reserved ?? 0;
  }

  take(heap: Heap, limit: number, now: number): void {
    // Between two collections the old generation also holds large objects that the next will free.
    const hasCollected = heap.collections !== this.#collections && heap.survived !== undefined;
    const survived = hasCollected ? (heap.survived ?? 0) / heap.max : (this.#readings.at(-1)?.survived ?? Number.NaN);
    this.#collections = heap.collections;
    this.#readings = added(this.#readings, { at: now, reserved: heap.reserved / heap.max, survived });
    // Field data that is loaded survives collections, and once it is evicted it stays behind as garbage.
    const fieldData = (heap.fieldData ?? 0) / heap.max;
    const isLoading = Math.abs(fieldData - (this.#fieldData ?? fieldData)) > NOTABLE * limit;
    this.#fieldData = isLoading ? fieldData : (this.#fieldData ?? fieldData);
    if (heap.isIndexing || isLoading) this.writeOffSurvived(now + HEAP.promotedMs);
    this.isRising = Math.max(this.reserved, this.survivedWithin(HEAP.risingMs)) > FIRST_SIGN * limit;
    if (!this.isRising) [this.pressure, this.knownAt] = [undefined, now];
    // What has survived counts only for the searches that are there, which a sample must show.
    if (!this.pressure) this.taken = this.reserved;
  }

  /** What an ended search kept stays in the old generation, so it spoils the rise once it is notable in all. */
  takeGarbage(share: number, limit: number, now: number): void {
    this.#garbage += share;
    if (this.#garbage > NOTABLE * limit) this.writeOffSurvived(now);
  }

  /** No running search is to be blamed for what reaches the old generation until then. */
  writeOffSurvived(until: number): void {
    this.#survivedSince = Math.max(this.#survivedSince, until);
    this.#garbage = 0;
  }

  clear(): void {
    this.#readings = [];
    this.#collections = undefined;
    this.taken = undefined;
    this.pressure = undefined;
    this.isRising = false;
  }

  /** From the lowest reading since then. What was reserved before the first reading may be anyone's. */
  riseSince(at: number, signal: Signal): number {
    const before = this.#lastBefore(signal === "survived" ? Math.max(at, this.#survivedSince) : at);
    if (before < 0 && signal === "reserved") return this.reserved;
    const levels = this.#readings.slice(Math.max(0, before)).map((reading) => reading[signal]);
    return Math.max(0, (levels.at(-1) ?? 0) - Math.min(...levels.filter((level) => level >= 0))) || 0;
  }

  /** The old generation also drifts up by itself, so only a steep rise counts. It then counts while the pressure lasts. */
  survivedWithin(ms: number): number {
    return this.riseSince(this.pressure ? Number.NEGATIVE_INFINITY : (this.#readings.at(-1)?.at ?? 0) - ms, "survived");
  }

  baselineAt(startAt: number): Baseline {
    const before = this.#readings[this.#lastBefore(startAt)];
    const latest = before ?? { at: startAt, reserved: 0, survived: Number.NaN };
    const rises = [{ at: latest.at, reserved: 0, survived: 0 }];
    const knownAt = Math.min(latest.at, this.knownAt);
    return { startAt, isWhole: !!before, rises, latest, knownAt, relayAt: undefined, blamedMs: 0 };
  }

  /** Brings a baseline up to the latest reading. What an older search frees when it leaves takes nothing off the rise. */
  follow(baseline: Baseline, hasOlderLeft: boolean): void {
    // A sample reads the heap after its listing, so the fall may have come one sample before the search was missed.
    const kept = hasOlderLeft ? Math.max(...baseline.rises.slice(-2).map(({ reserved }) => reserved)) : 0;
    for (const reading of this.#readings.slice(this.#lastBefore(baseline.latest.at) + 1)) {
      const { at } = reading;
      const rise = (signal: Signal): number =>
        Math.max(0, (baseline.rises.at(-1)?.[signal] ?? 0) + (reading[signal] - baseline.latest[signal] || 0));
      const reserved = Math.min(reading.reserved, Math.max(kept, rise("reserved")));
      const survived = at > this.#survivedSince ? rise("survived") : 0;
      baseline.rises = added(baseline.rises, { at, reserved, survived });
      baseline.latest = reading;
    }
  }

  /** How long the search ran before the rise began. */
  quietMs(baseline: Baseline, signal: Signal): number {
    const quiet = baseline.rises.findLast((rise) => rise[signal] <= ONSET * riseOf(baseline, signal));
    const from = signal === "survived" ? Math.max(baseline.startAt, this.#survivedSince) : baseline.startAt;
    return Math.max(0, (quiet?.at ?? from) - from);
  }

  #lastBefore(at: number): number {
    return this.#readings.findLastIndex((reading) => reading.at <= at);
  }
}

export function riseOf({ rises }: Baseline, signal: Signal): number {
  return rises.at(-1)?.[signal] ?? 0;
}

export function inPercent(share: number): number {
  return Math.round(1000 * share) / 10;
}

function added(readings: readonly Reading[], reading: Reading): Reading[] {
  const isFull = readings.length >= MAX_READINGS;
  return [...(isFull ? readings.filter((_, n) => n % 2 === 0 || n >= MAX_READINGS / 2) : readings), reading];
}
