import { ReaperError } from "../errors.js";
import { NEVER, NO_POLICY } from "../rules/rules.js";
import { sightOf } from "../search/listing.js";
import type { NodeLoad } from "../search/threads.js";
import { Cancelling } from "./cancel/cancelling.js";
import type { CancelRequest } from "./cancel/messages.js";
import { HeapLimit } from "./heap.js";
import { AgeLimits } from "./judges/age.js";
import { Limits } from "./judges/limits.js";
import { OverloadLimits } from "./judges/overload.js";
import type { Input, Listed, ListingRequest, Options, Outbox, Output, Request } from "./messages.js";
import { takeLines, takeLoads } from "./records/lines.js";
import { ListedSearches } from "./records/listed-searches.js";
import type { Memory } from "./records/memory.js";
import { LookUps } from "./sampling/look-ups.js";
import { Nodes } from "./sampling/nodes.js";
import { PoolReadings, type Progress } from "./sampling/pool-readings.js";
import { Sampler } from "./sampling/sampler.js";
import { WATCH_MS } from "./timing.js";
import { loadAt } from "./views/load.js";
import { PendingView } from "./views/view.js";

/** The searches that one sample asks about for their overload limits. That is at most 100 a second. */
const MAX_LOOK_UPS = 25;

/**
 * All that is remembered and decided, with no I/O and no clock. An answer or the time goes in; requests, events and one
 * time to wake come out. A sample is a listing and then the pools. Both are written into the records of the nodes and
 * the searches, and the age limits and the overload limits judge from those.
 *
 * There are two kinds of pressure: the threads' (`loadOf` in search/threads.ts) and the heap's (heap.ts). Each gives
 * `NodeRecord.isSampled` a first sign, marks the node as overloaded, and names the searches to blame with their held time.
 * Limits, repeats and cancels are the same for both. A third kind would be judged beside them, in `#judgeLoads`.
 */
export class Engine {
  readonly #limits: Limits;
  readonly #nodes: Nodes;
  readonly #sampler: Sampler;
  readonly #pools: PoolReadings;
  readonly #lookUps: LookUps;
  readonly #cancelling: Cancelling;
  readonly #age: AgeLimits;
  readonly #overload: OverloadLimits;
  readonly #heap: HeapLimit | undefined;
  #view: PendingView | undefined;
  /** Requests under way that the run must not end without. */
  #awaited = 0;
  #lookUpsLeft = 0;
  /** Infinity unless it cancels until it is stopped. */
  #nextMinuteAt: number;

  constructor(
    private readonly options: Options,
    private readonly memory: Memory,
    now: number,
  ) {
    memory.resume(now);
    this.#nextMinuteAt = options.stay === "until-stopped" && !options.view ? now + WATCH_MS : NEVER;
    const { overloadRules, heapLimit } = options.view ? NO_POLICY : options.policy;
    this.#limits = new Limits(options.policy);
    this.#nodes = new Nodes(memory, overloadRules.length > 0, options.deadline, heapLimit);
    this.#lookUps = new LookUps(options.deadline);
    this.#heap = heapLimit === undefined ? undefined : new HeapLimit(heapLimit, this.#limits, this.#lookUps);
    this.#cancelling = new Cancelling(options, memory, this.#lookUps, now);
    this.#sampler = new Sampler(options, this.#nodes, this.#cancelling.cancels, now);
    this.#pools = new PoolReadings(options, this.#nodes, this.#sampler);
    const parts = { lookUps: this.#lookUps, cancelling: this.#cancelling, sampler: this.#sampler, pools: this.#pools };
    this.#age = new AgeLimits(options, memory, this.#limits, parts, now);
    this.#overload = new OverloadLimits(options, memory, this.#limits, this.#lookUps, this.#cancelling);
  }

  /** Take what came, judge, cancel, and ask for what is due. */
  step(input: Input, now: number): Output {
    const out: Outbox = { requests: [], events: [] };
    if ("request" in input && !isOptional(input.request)) this.#awaited -= 1;
    this.memory.expire(now);
    if (now >= this.#nextMinuteAt) this.#beginMinute(out, now);
    this.#take(input, out, now);

    this.#age.takeFacts(this.#lookUps.send(out, now), false, out, now);
    const graceEndsAt = this.#age.advance(out, now);
    // Acting on a verdict may have called for a description.
    this.#age.takeFacts(this.#lookUps.send(out, now), false, out, now);
    const headStartEndsAt = this.#cancelling.release(out, now);
    this.#showView(out);
    // Views never overlap, so that a slow cluster is not asked for more than it can give.
    const isViewing = this.options.view && (this.#view || !this.#pools.isIdle);
    const { neededAt, wakeAt } = isViewing ? { neededAt: NEVER, wakeAt: NEVER } : this.#sampler.ask(out, now);

    this.#awaited += out.requests.filter((request) => !isOptional(request)).length;
    const isOver = this.#awaited === 0 && Math.min(neededAt, graceEndsAt, headStartEndsAt) === NEVER;
    if (isOver || (input.is === "stop" && this.options.view)) return this.end(out, now);
    return { ...out, wakeAt: Math.min(wakeAt, graceEndsAt, headStartEndsAt, this.#nextMinuteAt) };
  }

  /** Gives every overdue search its outcome. `step` calls it when nothing is left to do. */
  end({ events }: Pick<Outbox, "events">, now: number): Output {
    const failure = this.#failure;
    const out = { requests: [], events };
    this.#cancelling.step({ is: "end" }, out, now);
    this.#cancelling.release(out, now, true);
    return { requests: [], events: [...events, { is: "end", failure }], wakeAt: NEVER };
  }

  /** The cap, the outcome of a stuck search and a failure all belong to one minute, as they do to one invocation. */
  #beginMinute(out: Outbox, now: number): void {
    const failure = this.#failure;
    this.#cancelling.step({ is: "minute" }, out, now);
    this.#cancelling.release(out, now);
    out.events.push({ is: "minute", failure });
    this.#cancelling.hasRelieved = false;
    this.#overload.finished = 0;
    for (const part of [this.#nodes, this.#sampler, this.#pools]) part.beginMinute();
    this.#nextMinuteAt = now + WATCH_MS;
  }

  #take(input: Input, out: Outbox, now: number): void {
    switch (input.is) {
      case "listing":
        if (input.result instanceof Error) this.#missListing(input.request, input.result, out, now);
        else this.#takeListing(input.request, input.result, out, now);
        break;
      case "pools":
        this.#takeProgress(this.#pools.takePools(input, out, now), out, now);
        if (!input.request.sample) this.#tellLoad(this.#sampler.calmPools.askedAt, out);
        break;
      case "on-threads":
        this.#takeProgress(this.#pools.takeOnThreads(input, out), out, now);
        break;
      case "look-up": {
        const records = this.#lookUps.take(input.request, input.result, out, now);
        this.#age.takeFacts(records, true, out, now);
        this.#overload.takeFacts(records, out, now);
        break;
      }
      case "cancel":
        this.#cancelling.step({ is: "result", request: input.request, result: input.result }, out, now);
        break;
      case "stop":
        this.#sampler.stop();
        this.#nextMinuteAt = NEVER;
    }
  }

  #takeListing(request: ListingRequest, answer: Listed, out: Outbox, now: number): void {
    const { sample } = request;
    const listing = this.#nodes.takeListing(request, answer, now);
    const isJudged = this.#sampler.takeListing(sample, listing, now);
    out.events.push({ is: "listed", listing });
    const progress = { listing, askedAt: sample.askedAt, watching: isJudged, isPartial: !sample.isFull };
    this.#cancelling.step({ is: "listing", ...progress }, out, now);
    if (!isJudged) return;

    const listed = new ListedSearches(sample, listing, this.memory, now);
    for (const node of this.#nodes.all) if (sightOf(listing, node.id) !== "unasked") node.unlisted.clear();
    const ended = this.memory.forget(listing, sample.askedAt, now);
    this.#overload.takeEnded(ended, listing, now);
    this.#age.take(listed, now);
    this.#lookUpsLeft = this.#lookUps.mostDescriptions(MAX_LOOK_UPS);
    this.#takeProgress(this.#pools.begin(listed, out, now), out, now);
    if (sample.pools === "none" && this.options.view) this.#takeProgress({ is: "read", listed, loads: [] }, out, now);
  }

  #missListing(request: ListingRequest, error: Error, out: Outbox, now: number): void {
    const { sample } = request;
    this.#nodes.takeFailure(request, error, sample.paces.listings, now);
    const isFinal = this.#sampler.missListing(sample);
    out.events.push({ is: "failed", what: "listing", error, isFinal, node: sample.apart?.id });
    if (sample.isFull) this.#cancelling.step({ is: "listing", askedAt: sample.askedAt, watching: false }, out, now);
    this.#tellLoad(sample.askedAt, out);
  }

  /** The second half of a sample. Repeats are known from the listing alone, so they do not wait for the pools. */
  #takeProgress(progress: Progress | undefined, out: Outbox, now: number): void {
    if (!progress) return;
    const { listed } = progress;
    const { view } = this.options;
    if (view && progress.is !== "asked") {
      // A view needs the holders' time on their threads, and no record of all that wait.
      const holding = progress.is === "read" ? progress.loads.map((load) => ({ ...load, waiting: [] })) : [];
      takeLoads(listed, holding, this.memory, now);
      this.#view = new PendingView(
        listed,
        progress.is === "read" ? progress.loads : progress.error,
        this.memory,
        this.#limits,
        this.#lookUps,
      );
      this.#view.describe(view, now);
    } else if (!view && progress.is === "asked") {
      this.#overload.takeFates(takeLines(listed, progress.nodes, this.memory, now), now);
      this.#lookUpsLeft -= this.#overload.lookUp(progress.nodes, this.#lookUpsLeft, now);
    } else if (!view) this.#judgeLoads(listed, progress.is === "read" ? progress.loads : [], out, now);
  }

  #judgeLoads(listed: ListedSearches, loads: readonly NodeLoad[], out: Outbox, now: number): void {
    takeLoads(listed, loads, this.memory, now);
    const nodes = loads.map((load) => {
      const node = this.memory.node(load.node, now);
      const hoarder = this.#heap?.take(listed, node, load, now);
      if (hoarder) this.#overload.judgeHoarder(hoarder, out, now);
      return node;
    });
    const holdersFirst = [...nodes.flatMap((node) => node.holders), ...nodes.flatMap((node) => node.line)];
    this.#overload.judge(new Set(holdersFirst), out, now);
    this.#lookUpsLeft -= this.#overload.lookUp(nodes, this.#lookUpsLeft, now);
    this.#tellLoad(listed.sample.askedAt, out);
  }

  /** Nothing is said before a reading has come, since no load would pass for calm. */
  #tellLoad(at: number, out: Outbox): void {
    const hasRead = this.#nodes.paces.pools.answers + this.#sampler.calmPools.answers > 0;
    const soFar = { isRelieved: this.#cancelling.hasRelieved, finished: this.#overload.finished };
    if (hasRead && !this.options.view)
      out.events.push({ is: "load", load: loadAt(at, this.#nodes.all, this.#limits, soFar) });
  }

  #showView(out: Outbox): void {
    const view = this.#view && !this.#age.isJudging(this.#view.listed) ? this.#view.view : undefined;
    if (!view) return;
    out.events.push({ is: "view", view });
    this.#view = undefined;
  }

  get #failure(): Error | undefined {
    const { listings } = this.#nodes.paces;
    const { cancels } = this.#cancelling;
    if (listings.failure) return listings.failure;
    if (listings.answers <= 1 && cancels.lookAt < NEVER)
      return new ReaperError(
        "Listing took so long that no time was left to confirm the cancels. Check the cluster's load, and that the function's timeout is 70 s.",
      );
    return cancels.forbidden?.error ?? (this.options.view ? undefined : this.#sampler.poolsFailure);
  }
}

function isOptional(request: Request | CancelRequest): boolean {
  return "sample" in request && !!request.sample?.isOptional;
}
