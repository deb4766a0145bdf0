import type { Event } from "../../functions/reaper/index.js";

/** Twice the longest that the engine leaves between listings. A request that hangs takes longer than this to fail. */
const STALE_MS = 30_000;

/** Whether the reaper sees the cluster now. A single node that does not answer leaves it sighted. */
export class Sight {
  /** What else keeps it from its work. */
  trouble: string | undefined;
  #listedAt: number | undefined;
  #poolsReadAt: number | undefined;
  #failedAt = Number.NEGATIVE_INFINITY;
  readonly #failing = new Set<"listing" | "pools">();

  constructor(private needsPools: boolean) {}

  need(pools: boolean): void {
    this.needsPools = pools;
  }

  get hasListed(): boolean {
    return this.#listedAt !== undefined;
  }

  take(event: Event, now: number): void {
    if (event.is === "listed") {
      this.#listedAt = now;
      this.#failing.delete("listing");
    } else if (event.is === "failed" && !event.node && (event.what === "listing" || event.what === "pools")) {
      this.#failedAt = now;
      this.#failing.add(event.what);
    } else if (event.is === "load" && event.load.at >= this.#failedAt) {
      // A load also follows each failure. Only one that was asked for since then is a reading.
      this.#poolsReadAt = now;
      this.#failing.delete("pools");
    }
  }

  /** Why it is blind, in fixed phrases that anyone may read. Undefined when it is not. */
  blindness(now: number): string | undefined {
    if (this.trouble) return this.trouble;
    if (this.#failing.has("listing")) return "the cluster did not answer the latest request for its searches";
    if (this.#listedAt === undefined) return "no listing has been answered yet";
    if (now - this.#listedAt > STALE_MS) return `no listing has been answered for ${STALE_MS / 1000} s`;
    if (!this.needsPools) return undefined;
    const isRead = this.#poolsReadAt !== undefined && now - this.#poolsReadAt <= STALE_MS;
    return isRead && !this.#failing.has("pools") ? undefined : "the thread pools have not been read";
  }
}
