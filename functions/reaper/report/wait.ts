import type { Load, Unshed } from "../engine/messages.js";
import { UNTAGGED } from "../rules/rules.js";
import { printable } from "../text.js";
import type { Warn } from "../warn.js";
import { Stopwatch } from "./stopwatch.js";
import type { Summary } from "./totals.js";

/** The gravest first, each with how long it must last. Any flood looks like the last two until it has been weighed. */
const WARNINGS: Record<Unshed["why"], { readonly afterMs: number; readonly message: string }> = {
  "no-relief": {
    afterMs: 0,
    message:
      "Shedding did not shorten the wait, so it has stopped for a minute. The node may be slow for another reason",
  },
  spared: { afterMs: 2000, message: "Searches wait for a flood that the policy spares, so nothing was shed" },
  "no-heavy": {
    afterMs: 5000,
    message: "Capacity is short, and no light search waits for heavy ones, so nothing was shed",
  },
  burst: { afterMs: 5000, message: "Searches waited for a burst of heavy ones, which was left to pass" },
};

/** Adds up one invocation's waits, for their metric and for one warning on why nothing was shed. */
export class WaitTotals {
  #longestMs: number | undefined;
  readonly #unshed = new Map<Unshed["why"], { readonly lasted: Stopwatch; latest: Unshed }>();

  get metrics(): Summary["metrics"] {
    return this.#longestMs === undefined ? {} : { LongestWait: this.#longestMs / 1000 };
  }

  take({ at, longestWaitMs, unshed = [] }: Load): void {
    this.#longestMs = Math.max(this.#longestMs ?? 0, longestWaitMs);
    for (const latest of unshed)
      this.#unshed.set(latest.why, { lasted: this.#unshed.get(latest.why)?.lasted ?? new Stopwatch(), latest });
    for (const [why, { lasted }] of this.#unshed)
      lasted.take(
        at,
        unshed.some((one) => one.why === why),
      );
  }

  /** Returns whether there was anything to say. */
  warn(warn: Warn): boolean {
    for (const [why, { afterMs, message }] of Object.entries(WARNINGS)) {
      const seen = this.#unshed.get(why as Unshed["why"]);
      if (!seen || seen.lasted.ms < afterMs) continue;
      const { verdict, shape, reason } = seen.latest;
      const caller = verdict && printable(verdict.caller ?? UNTAGGED);
      warn(message, { seconds: Math.round(seen.lasted.ms / 100) / 10, waitMs: this.#longestMs, caller, shape, reason });
      return true;
    }
    return false;
  }
}
