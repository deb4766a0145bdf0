export const MIN_INTERVAL_MS = 250;
/** Too short for any listing. */
export const MIN_LISTING_MS = 50;
const MAX_BACKOFF_MS = 8000;
const MAX_FAILING_MS = 30_000;

/** How one kind of request has fared, and so how soon it may be sent again. */
export class Pace {
  askedAt = Number.NEGATIVE_INFINITY;
  restUntil = Number.NEGATIVE_INFINITY;
  answers = 0;
  #isUnderWay = false;
  #tookMs = 0;
  #failing: { readonly since: number; readonly times: number } | undefined;
  #failedMs = 0;
  #error: Error | undefined;

  constructor(private readonly deadline: number) {}

  /** The latest error, if the latest request failed, or they were failing for half a minute in all. */
  get failure(): Error | undefined {
    return this.#failing || this.#failedMs >= MAX_FAILING_MS ? this.#error : undefined;
  }

  /** When to ask, for an answer wanted at `wantedAt`. Infinity while one is awaited, or if none could come in time. */
  nextAt(wantedAt: number, now: number): number {
    const lastAt = this.deadline - Math.max(2 * MIN_LISTING_MS, 1.25 * this.#tookMs);
    // The rest after a slow answer gives way to the deadline, since a cancel must still be confirmed.
    const restUntil = this.#failing ? this.restUntil : Math.min(this.restUntil, lastAt - MIN_LISTING_MS);
    // At most four times a second, for at most half of the time, and less often after a failure.
    const at = Math.max(wantedAt, restUntil, this.askedAt + MIN_INTERVAL_MS);
    return !this.#isUnderWay && Math.max(at, now) <= lastAt ? at : Number.POSITIVE_INFINITY;
  }

  asked(now: number): void {
    this.askedAt = now;
    this.#isUnderWay = true;
  }

  answered(tookMs: number, now: number): void {
    this.answers += 1;
    this.#failedMs += this.askedAt - (this.#failing?.since ?? this.askedAt);
    this.#failing = undefined;
    this.#isUnderWay = false;
    this.#tookMs = tookMs;
    this.restUntil = now + Math.min(tookMs, MAX_BACKOFF_MS);
  }

  failed(error: Error, now: number): void {
    this.#failing = { since: this.#failing?.since ?? this.askedAt, times: (this.#failing?.times ?? 0) + 1 };
    this.#error = error;
    this.#isUnderWay = false;
    this.restUntil = now + Math.min(MAX_BACKOFF_MS, MIN_INTERVAL_MS * 2 ** this.#failing.times);
  }
}
