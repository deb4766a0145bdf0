import type { Counter } from "prom-client";
import { type LoadLine, OTHER } from "../../functions/reaper/index.js";

const MAX_CALLERS = 20;
const REST = "other";
/** A caller that has been away for this long gives its series to a new one. */
const IDLE_MS = 3_600_000;

/** Counts thread time by caller. Anyone can make up a caller, and each is a series, so most are counted together. */
export class ThreadSeconds {
  /** When each was last seen, the earliest first. */
  readonly #callers = new Map<string, number>();

  constructor(private readonly counter: Counter) {
    counter.inc({ caller: REST }, 0);
  }

  take({ groups, seenMs }: LoadLine, now: number): void {
    for (const { caller, threads } of groups.filter((group) => group.threads > 0))
      this.counter.inc({ caller: this.#makeRoomFor(caller, now) ? caller : REST }, (threads * seenMs) / 1000);
  }

  #makeRoomFor(caller: string, now: number): boolean {
    if (caller === OTHER || caller === REST) return false;
    if (!this.#callers.delete(caller) && this.#callers.size >= MAX_CALLERS) {
      const [[idle, seenAt] = ["", now]] = this.#callers;
      if (now < seenAt + IDLE_MS) return false;
      this.#callers.delete(idle);
      this.counter.remove({ caller: idle });
    }
    this.#callers.set(caller, now);
    return true;
  }
}
