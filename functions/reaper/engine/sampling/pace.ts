import { MAX_BACKOFF_MS, MAX_FAILING_MS, MIN_LISTING_MS, SAMPLE_MS } from "../timing.js";

/** The usual length of something that recurs: the lower median of the latest few, which one stall does not move. */
export class Usual {
  #latest: number[] = [];

  get ms(): number | undefined {
    return this.#latest.toSorted((a, b) => a - b)[Math.floor((this.#latest.length - 1) / 2)];
  }

  add(ms: number): void {
    this.#latest = [...this.#latest.slice(-4), ms];
  }
}

/** How one kind of request to one set of nodes has fared, and so how soon it may be sent again. */
export class Pace {
  askedAt = Number.NEGATIVE_INFINITY;
  answers = 0;
  readonly usual = new Usual();
  #rest = { from: Number.NEGATIVE_INFINITY, ms: 0 };
  #isUnderWay = false;
  #tookMs = 0;
  #failing: { readonly since: number; readonly times: number } | undefined;
  #failedMs = 0;
  #error: Error | undefined;

  constructor(
    private readonly deadline: number,
    public leastMs: number = SAMPLE_MS,
  ) {}

  get isUnderWay(): boolean {
    return this.#isUnderWay;
  }

  get isFailing(): boolean {
    return this.#failing !== undefined;
  }

  get hasFailedLong(): boolean {
    return this.#failedMs + this.#failingMs >= MAX_FAILING_MS;
  }

  /** The latest error, if the latest request failed, or they were failing for half a minute in all. */
  get failure(): Error | undefined {
    return this.isFailing || this.hasFailedLong ? this.#error : undefined;
  }

  /**
   * When to ask, for an answer wanted at `wantedAt`. Infinity while one is awaited, or if none could come in time.
   * A request that asks for only a `share` of what the last one did needs only that share of the rest.
   */
  nextAt(wantedAt: number, now: number, share = 1): number {
    return this.restedAt(now, Math.max(wantedAt, this.askedAt + this.leastMs), share);
  }

  /** The same, with no least interval. Requests take at most half of the time, and come less often after a failure. */
  restedAt(now: number, wantedAt = now, share = 1): number {
    const lastAt = this.deadline - Math.max(2 * MIN_LISTING_MS, 1.25 * this.#tookMs);
    const { from, ms } = this.#rest;
    // The rest after a slow answer gives way to the deadline, since a cancel must still be confirmed.
    const restUntil = this.#failing ? from + ms : Math.min(from + share * ms, lastAt - MIN_LISTING_MS);
    const at = Math.max(wantedAt, restUntil);
    return !this.#isUnderWay && Math.max(at, now) <= lastAt ? at : Number.POSITIVE_INFINITY;
  }

  /** The failures of one minute are not held against the next. */
  beginMinute(): void {
    this.#failedMs = 0;
    if (this.#failing) this.#failing = { ...this.#failing, since: this.askedAt };
  }

  asked(now: number): void {
    this.askedAt = now;
    this.#isUnderWay = true;
  }

  /** `tookMs` is undefined when the time went on waiting for a node, which says nothing about the others. */
  answered(tookMs: number | undefined, now: number): void {
    this.answers += 1;
    this.#failedMs += this.#failingMs;
    this.#failing = undefined;
    this.#isUnderWay = false;
    if (tookMs !== undefined) this.usual.add(tookMs);
    this.#tookMs = tookMs ?? this.#tookMs;
    this.#rest = { from: now, ms: Math.min(tookMs ?? 0, MAX_BACKOFF_MS) };
  }

  /** No `error`: the cluster answered, but not the node that was asked. */
  failed(error: Error | undefined, now: number): void {
    this.#failing = { since: this.#failing?.since ?? this.askedAt, times: (this.#failing?.times ?? 0) + 1 };
    this.#error = error;
    this.#isUnderWay = false;
    this.#rest = { from: now, ms: Math.min(MAX_BACKOFF_MS, SAMPLE_MS * 2 ** this.#failing.times) };
  }

  get #failingMs(): number {
    return this.askedAt - (this.#failing?.since ?? this.askedAt);
  }
}

/** The two requests of a sample. They fail apart, so that pools that cannot be read never hold up an age limit. */
export interface Paces {
  readonly listings: Pace;
  readonly pools: Pace;
}

export function newPaces(deadline: number, leastMs?: number): Paces {
  return { listings: new Pace(deadline, leastMs), pools: new Pace(deadline, leastMs) };
}
