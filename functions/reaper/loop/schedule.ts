import type { Cancels } from "../engine/cancel/cancels.js";
import { ReaperError } from "../errors.js";
import { NEVER, shortestLimitMs } from "../rules/rules.js";
import type { Verdict } from "../rules/verdict.js";
import type { Look } from "./look.js";
import { Pace } from "./pace.js";
import type { Run } from "./run.js";

export const WATCH_MS = 60_000;
/** The least that is kept, after a watch's minute, for confirming its last cancels. */
const CONFIRM_RESERVE_MS = 4000;

/** When to look next, and whether a look is judged or only confirms cancels. The time comes in as a value. */
export class Schedule {
  readonly listings: Pace;
  /** Looks are judged up to the first one after this. A pass has it in the past, and so judges only its first. */
  #watchUntil: number;
  #minuteEndsAt: number;
  /** A search that begins just after one listing is seen by the next before it is overdue. */
  readonly #idleMs: number;
  /** When a search could next be overdue. */
  #dueAt = Number.NEGATIVE_INFINITY;
  /** When the thread pools call for a look. */
  #threadsDueAt = NEVER;
  /** Of the latest look. */
  #isJudged = true;

  constructor(
    { settings, deadline }: Run,
    private readonly cancels: Cancels,
    watch: boolean,
    now: number,
  ) {
    this.listings = new Pace(deadline);
    this.#minuteEndsAt = Math.min(now + WATCH_MS, deadline - CONFIRM_RESERVE_MS);
    this.#watchUntil = watch ? this.#minuteEndsAt : now;
    this.#idleMs = shortestLimitMs(settings.policy.rules);
  }

  /** Why the invocation did not see enough to count as a success. */
  get failure(): Error | undefined {
    const { failure } = this.listings;
    if (failure || this.listings.answers > 1 || this.cancels.lookAt === NEVER) return failure;
    return new ReaperError(
      "Listing took so long that no time was left to confirm the cancels. Check the cluster's load, and that the function's timeout is 70 s.",
    );
  }

  /** Infinity when no look is wanted, or none could end in time, or one is under way. */
  lookAt(now: number): number {
    // The first is always made, if only to say that there is no time for it.
    if (this.listings.askedAt === Number.NEGATIVE_INFINITY) return now;
    if (this.listings.askedAt >= this.#watchUntil) return this.listings.nextAt(this.cancels.lookAt, now);
    const wantedAt = Math.min(this.cancels.lookAt, this.#dueAt, this.#threadsDueAt, this.#watchUntil);
    const at = this.listings.nextAt(wantedAt, now);
    // Waiting out the minute would only be paid for, unless a search would be called stuck on old news.
    return at < this.#watchUntil || !this.cancels.allSeenToEnd ? at : NEVER;
  }

  stopWatching(): void {
    this.#watchUntil = Number.NEGATIVE_INFINITY;
    this.#minuteEndsAt = Number.NEGATIVE_INFINITY;
  }

  /** `at`, or Infinity if the watch is over by then. */
  whileWatching(at: number, now: number): number {
    return Math.max(at, now) < this.#watchUntil ? at : NEVER;
  }

  /** In overload, a pass stays as a watch does. */
  threadsWant(lookAt: number, stayUntil: number): void {
    this.#threadsDueAt = lookAt;
    this.#watchUntil = Math.max(this.#watchUntil, Math.min(stayUntil, this.#minuteEndsAt));
  }

  asked(now: number): void {
    this.#isJudged = this.listings.askedAt === Number.NEGATIVE_INFINITY || this.listings.askedAt < this.#watchUntil;
    this.#dueAt = now + this.#idleMs;
    this.#threadsDueAt = NEVER;
    this.listings.asked(now);
  }

  /** Returns whether to judge it. What falls due too late to be cancelled and confirmed is the next invocation's. */
  answered(look: Look, now: number): boolean {
    this.listings.answered(look.tookMs, now);
    const hasTime = now < this.cancels.lastRequestAt && this.listings.nextAt(now, now) < NEVER;
    return this.#isJudged && (hasTime || this.listings.answers === 1);
  }

  failed(error: Error, now: number): void {
    this.listings.failed(error, now);
    this.#dueAt = this.listings.askedAt;
  }

  /** Slow look-ups may bring an older look's verdicts after a newer one's, and those are passed over. */
  judged({ askedAt, receivedAt }: Look, verdicts: readonly Verdict[]): void {
    if (askedAt < this.listings.askedAt) return;
    this.#dueAt = askedAt + this.#idleMs;
    for (const verdict of verdicts)
      if (verdict.verdict === "spared") this.#dueAt = Math.min(this.#dueAt, receivedAt + verdict.dueInMs);
  }
}
