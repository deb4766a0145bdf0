import { waitAtMost } from "../clock.js";
import { Overload } from "../engine/overload.js";
import { asError } from "../errors.js";
import { OverloadTotals } from "../report/overload.js";
import type { Summary, Totals } from "../report/totals.js";
import type { Overdue, Verdict } from "../rules/verdict.js";
import type { Pools } from "../search/threads.js";
import type { Descriptions } from "./descriptions.js";
import type { Judging } from "./judging.js";
import type { Look } from "./look.js";
import { MIN_INTERVAL_MS, Pace } from "./pace.js";
import { type Run, timeLeft } from "./run.js";
import { ThreadReader } from "./threads.js";

const CALM_INTERVAL_MS = 1000;
/** While a node has half of its threads in use. A storm passes through that on its way to a queue. */
const BUSY_INTERVAL_MS = 500;
/** For each look, so at most 100 a second. */
const MAX_LOOK_UPS = 25;
/** How long the first look's cancels for age wait to hear who is in a queue. Later looks go by the one before. */
const FIRST_THREADS_MS = 2000;
/** A shorter invocation might end before it came back to a cancel for age that it had put off. */
const MIN_TIME_TO_PUT_OFF_MS = 20_000;

export type OverloadEvent =
  /** The threads call for another look at `lookAt`, and for staying until `stayUntil`. */
  | { readonly is: "threads"; readonly lookAt: number; readonly stayUntil: number }
  | { readonly is: "overdue"; readonly searches: readonly Overdue[] };
type Post = (event: OverloadEvent) => void;

/** The loop's work for overload limits: it reads the thread pools, and hands them to the policy with a listing. */
export class OverloadCheck {
  readonly #totals = new OverloadTotals();
  readonly #pace: Pace;
  readonly #reader: ThreadReader;
  #overload: Overload;
  /**
   * It stays off without an overload limit. When calm, the pools are read alone.
   * At first, and while there is a queue or an overload, they follow a listing.
   */
  #state: "off" | "calm" | "awaiting-listing" | "reading";
  #intervalMs = CALM_INTERVAL_MS;
  #judgedAt: number | undefined;
  readonly #mayPutOff: boolean;
  #firstThreads: Promise<unknown> | undefined;

  constructor(
    private readonly run: Run,
    private readonly descriptions: Descriptions,
    private readonly allTotals: Totals,
  ) {
    this.#pace = new Pace(run.deadline);
    this.#reader = new ThreadReader(run);
    this.#overload = this.#newOverload();
    this.#state = run.settings.policy.overloadRules.length > 0 ? "awaiting-listing" : "off";
    this.#mayPutOff = timeLeft(run) >= MIN_TIME_TO_PUT_OFF_MS;
  }

  /** When to call `readAlone`. */
  readAt(now: number): number {
    return this.#state === "calm"
      ? this.#pace.nextAt(this.#pace.askedAt + this.#intervalMs, now)
      : Number.POSITIVE_INFINITY;
  }

  async readAlone(post: Post): Promise<void> {
    const pools = await this.#readPools();
    if (pools) this.#decideNext(pools, post);
  }

  missLook(): void {
    this.#overload.missLook();
  }

  /** Posts the overdue searches as soon as they are known, and again once their look-ups are in. */
  async judge(look: Look, judging: Judging, post: Post): Promise<void> {
    if (this.#state !== "awaiting-listing") return;
    const observing = this.#observe(look, judging, post);
    this.#firstThreads ??= waitAtMost(this.run.clock, FIRST_THREADS_MS, observing);
    const overload = await observing;
    if (!overload) return;

    const postOverdue = (): void => {
      const searches = overload.judge(judging.verdicts);
      this.#totals.sawVerdicts(searches.length > 0 || overload.isRelieved, overload.sparedHolders());
      if (searches.length > 0) post({ is: "overdue", searches });
    };
    this.#judgedAt = look.askedAt;
    postOverdue();
    const unknown = overload.toLookUp(MAX_LOOK_UPS);
    if (unknown.length === 0) return;
    const tops = new Set(unknown.map(({ top }) => top));
    await Promise.all([
      judging.lookUp(({ search }) => tops.has(search.top)),
      ...unknown.map((search) => this.descriptions.fetchNow(search)),
    ]);
    // If a newer look has come meanwhile, it has the better facts.
    if (this.#judgedAt === look.askedAt) postOverdue();
  }

  /** Resolves when `withoutPutOff` can be asked. */
  async ready(): Promise<void> {
    await this.#firstThreads;
  }

  /** Leaves out the searches whose age limit waits for overload limits to clear their queue. */
  withoutPutOff(verdicts: readonly Verdict[]): readonly Verdict[] {
    if (!this.#mayPutOff || this.#state === "calm") return verdicts;
    const now = this.run.clock.now();
    return verdicts.filter((verdict) => !this.#overload.putsOffAgeLimit(verdict, now));
  }

  /** Gives the invocation's one warning. There are no metrics unless the pools were read. */
  end(): Pick<Summary, "metrics" | "failure"> {
    this.#totals.warn(this.run.log.warn);
    return { metrics: this.#pace.answers > 0 ? this.#totals.metrics : {}, failure: this.#pace.failure };
  }

  /** Undefined when there is nothing to judge: the cluster is calm, or its pools could not be read. */
  async #observe(look: Look, judging: Judging, post: Post): Promise<Overload | undefined> {
    const pools = await this.#readPools();
    if (!pools) {
      // One more look, for the age limits that were put off.
      const [now, stayUntil] = [this.run.clock.now(), this.#overload.lastsUntil];
      if (now < stayUntil) post({ is: "threads", lookAt: now, stayUntil });
      return undefined;
    }
    if (look.askedAt >= this.#overload.lastsUntil) this.#overload = this.#newOverload();
    const overload = this.#overload;
    const isCalm = !hasQueue(pools) && look.askedAt >= overload.lastsUntil;
    const threads = isCalm ? undefined : await this.#reader.threads(look, judging.verdicts, pools);
    const span = { askedAt: look.askedAt, endedAt: this.run.clock.now() };
    this.#totals.sawThreads(threads, span);
    if (threads) overload.observe(threads, judging.verdicts, span);
    this.#decideNext(pools, post, look.askedAt);
    return threads && overload;
  }

  async #readPools(): Promise<Pools | undefined> {
    const { clock, log } = this.run;
    this.#state = "reading";
    this.#pace.asked(clock.now());
    try {
      const pools = await this.#reader.pools();
      this.#pace.answered(pools.tookMs, clock.now());
      this.allTotals.sawSilentNodes(pools.silentNodes.length);
      return pools;
    } catch (error) {
      log.warn("The thread pools could not be read, so only age limits hold", { error: asError(error).message });
      this.#pace.failed(asError(error), clock.now());
      this.#totals.sawThreads(undefined, { askedAt: this.#pace.askedAt, endedAt: clock.now() });
      this.missLook();
      this.#state = "calm";
      return undefined;
    }
  }

  /** `askedAt` is of the listing that went with `pools`. */
  #decideNext(pools: Pools, post: Post, askedAt = Number.NEGATIVE_INFINITY): void {
    const stayUntil = this.#overload.lastsUntil;
    this.#state = hasQueue(pools) || this.run.clock.now() < stayUntil ? "awaiting-listing" : "calm";
    const isBusy = pools.pools.some(({ active, threads }) => active > 0 && 2 * active >= threads);
    this.#intervalMs = isBusy ? BUSY_INTERVAL_MS : CALM_INTERVAL_MS;
    if (this.#state === "calm") return;
    // A look just before a search's limit would leave it its thread until the look after.
    const earliest = Math.max(this.#pace.restUntil, askedAt + MIN_INTERVAL_MS);
    const dueAt = Math.max(earliest, this.#overload.dueAt);
    post({ is: "threads", lookAt: dueAt < earliest + MIN_INTERVAL_MS / 2 ? dueAt : earliest, stayUntil });
  }

  #newOverload(): Overload {
    return new Overload(this.run.settings.policy, (search) => this.descriptions.of(search));
  }
}

function hasQueue({ pools }: Pools): boolean {
  return pools.some(({ queue }) => queue > 0);
}
