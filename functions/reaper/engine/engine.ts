import { ReaperError } from "../errors.js";
import { NEVER, NO_POLICY } from "../rules/rules.js";
import type { Overdue } from "../rules/verdict.js";
import { charactersIn } from "../search/described.js";
import { sightOf } from "../search/listing.js";
import { isCancelled } from "../search/searches.js";
import type { NodeLoad } from "../search/threads/index.js";
import { Cancelling } from "./cancel/cancelling.js";
import { HeapLimit } from "./heap.js";
import { Limits } from "./judges/limits.js";
import { OverloadJudge } from "./judges/overload.js";
import { WaitJudge } from "./judges/wait.js";
import { Classes } from "./ledger/classes.js";
import type { Enforced, Event, Input, Listed, Options, Output } from "./messages.js";
import { takeLines, takeLoads } from "./records/lines.js";
import { ListedSearches } from "./records/listed-searches.js";
import type { Memory } from "./records/memory.js";
import type { NodeRecord } from "./records/node-record.js";
import type { SearchRecord } from "./records/search-record.js";
import { LineLookUps } from "./sampling/line-look-ups.js";
import { LookUps } from "./sampling/look-ups.js";
import { Nodes } from "./sampling/nodes.js";
import { OpenListings } from "./sampling/open-listings.js";
import { PoolReadings, type Progress } from "./sampling/pool-readings.js";
import { followsOverload } from "./sampling/sample.js";
import { Sampler } from "./sampling/sampler.js";
import { Surveys, takeCalmView } from "./sampling/surveys.js";
import { type Answer, type Outbox, type Sent, UnderWay } from "./sampling/under-way.js";
import { WATCH_MS } from "./timing.js";
import { loadAt } from "./views/load.js";
import { Shares } from "./views/shares.js";
import { PendingView } from "./views/view.js";

/** Fewer nodes are asked about their searches one by one. */
const MANY_NODES = 10;
const NO_PLAN = { neededAt: NEVER, wakeAt: NEVER };

/**
 * All that is remembered and decided, with no I/O and no clock. An answer or the time goes in; requests, events and one
 * time to wake come out. A step observes, judges and acts: sampling/ asks for a listing and then the pools, records/ and
 * ledger/ keep what those show, judges/ say which searches are overdue, and cancel/ ends them.
 */
export class Engine {
  readonly #limits: Limits;
  readonly #nodes: Nodes;
  readonly #sampler: Sampler;
  readonly #pools: PoolReadings;
  readonly #lookUps: LookUps;
  readonly #cancelling: Cancelling;
  readonly #lineLookUps: LineLookUps;
  readonly #listings: OpenListings;
  readonly #overload: OverloadJudge;
  #wait: WaitJudge | undefined;
  readonly #surveys: Surveys;
  readonly #underWay = new UnderWay();
  readonly #shares = new Shares();
  #heap: HeapLimit | undefined;
  #classes: Classes;
  /** When the sampler is next to be asked. */
  #plan = NO_PLAN;
  #view: PendingView | undefined;
  /** Searches that have left the sampled nodes by themselves, in this minute. */
  #finished = 0;
  /** In the latest listing. Before the first, there may be any number. */
  #searches = Number.POSITIVE_INFINITY;
  /** Infinity unless it cancels until it is stopped. */
  #nextMinuteAt: number;

  constructor(
    private readonly options: Options,
    private readonly memory: Memory,
    now: number,
  ) {
    memory.resume(now);
    this.#nextMinuteAt = options.stay === "until-stopped" && !options.view ? now + WATCH_MS : NEVER;
    this.#classes = new Classes(memory.ledger, now);
    this.#limits = new Limits(options.policy);
    this.#nodes = new Nodes(memory, options);
    this.#lookUps = new LookUps(options.deadline);
    this.#cancelling = new Cancelling(options, memory, this.#lookUps, now);
    const { everyMs, most } = options.view ?? {};
    const isDetailed = (nodes: number, at: number): boolean =>
      (everyMs ? !!most?.descriptions : nodes >= MANY_NODES && this.#lineLookUps.wantsDetails) &&
      this.#lookUps.budget.allows(this.#searches, nodes, at);
    this.#sampler = new Sampler(options, this.#nodes, this.#cancelling.cancels, isDetailed, now);
    this.#pools = new PoolReadings(options, this.#nodes, this.#sampler, memory.ledger);
    const parts = { lookUps: this.#lookUps, cancelling: this.#cancelling, sampler: this.#sampler, pools: this.#pools };
    this.#listings = new OpenListings(options, memory, this.#limits, parts, now);
    this.#overload = new OverloadJudge(memory, this.#limits, options);
    this.#lineLookUps = new LineLookUps(this.#limits, this.#lookUps);
    this.#surveys = new Surveys(memory, options.deadline);
    this.#setUpJudges();
  }

  /** Take what came, judge, cancel, and ask for what is due. */
  step(input: Input, now: number): Output {
    const out: Outbox = { requests: [], events: [] };
    this.memory.expire(now);
    if (input.is === "policy") this.#takePolicy(input, out, now);
    if (now >= this.#nextMinuteAt) this.#beginMinute(out, now);
    const answer = input.is === "answer" ? this.#underWay.take(input) : undefined;
    const isLookUp = answer?.is === "description";
    if (answer) this.#take(answer, out, now);
    if (input.is === "stop") this.#sampler.stop();
    if (input.is === "stop") this.#nextMinuteAt = NEVER;

    this.#listings.takeFacts(this.#lookUps.send(out, now), false, out, now);
    const graceEndsAt = this.#listings.advance(out, now);
    // Acting on a verdict may have called for a description.
    this.#listings.takeFacts(this.#lookUps.send(out, now), false, out, now);
    const headStartEndsAt = this.#cancelling.release(out, now);
    this.#showView(out, now);
    // Views never overlap, so that a slow cluster is not asked for more than it can give.
    const isViewing = this.options.view && (this.#view || !this.#pools.isIdle);
    // A large cluster gives hundreds of descriptions for each sample, and planning anew for each would take its CPU.
    const keepsPlan =
      isLookUp && this.memory.nodes.size >= MANY_NODES && !this.#lookUps.isIdle && now < this.#plan.wakeAt;
    if (!keepsPlan) this.#plan = isViewing ? NO_PLAN : this.#sampler.ask(out, now);
    const { neededAt, wakeAt } = this.#plan;
    const surveyAt =
      followsOverload(this.options) && this.options.stay !== "once" ? this.#surveys.ask(out, now) : NEVER;

    const requests = this.#underWay.send(out.requests);
    const isOver = this.#underWay.isIdle && Math.min(neededAt, graceEndsAt, headStartEndsAt) === NEVER;
    if (isOver || (input.is === "stop" && this.options.view)) return this.end(out, now);
    return {
      requests,
      events: out.events,
      wakeAt: Math.min(wakeAt, surveyAt, graceEndsAt, headStartEndsAt, this.#nextMinuteAt),
    };
  }

  /** Gives every overdue search its outcome. `step` calls it when nothing is left to do. */
  end({ events }: { events: Event[] }, now: number): Output {
    const failure = this.#failure;
    const out = { requests: [], events };
    this.#cancelling.step({ is: "end" }, out, now);
    this.#cancelling.release(out, now, true);
    return { requests: [], events: [...events, { is: "end", failure }], wakeAt: NEVER };
  }

  /** The records and the ledger hold no limit and no rule, so they stay. */
  #takePolicy({ policy, maxCancels, logQueries }: Enforced, out: Outbox, now: number): void {
    const hasFollowed = followsOverload(this.options);
    Object.assign(this.options, { policy, maxCancels, logQueries });
    // While no overload limit has the pools read, what is known of the nodes goes stale.
    if (hasFollowed !== followsOverload(this.options)) for (const node of this.#nodes.all) node.miss(node.readAt);
    // Only the wait limit ends its own shedding, during which age limits are put off.
    if (!policy.maxWaitMs)
      for (const pool of this.#nodes.all.flatMap(({ pools }) => pools)) this.memory.shedding.delete(pool);
    this.#limits.take(policy);
    this.#cancelling.takePolicy(this.#limits, maxCancels, out, now);
    this.#setUpJudges();
  }

  #setUpJudges(): void {
    const { heapLimit, maxWaitMs } = followsOverload(this.options) ? this.options.policy : NO_POLICY;
    this.#heap = heapLimit === undefined ? undefined : new HeapLimit(heapLimit, this.#limits, this.#lookUps);
    this.#wait = maxWaitMs ? new WaitJudge(maxWaitMs, this.#limits, this.options.logQueries) : undefined;
    this.#sampler.takePolicy();
  }

  /** The cap, the outcome of a stuck search and a failure all belong to one minute, as they do to one invocation. */
  #beginMinute(out: Outbox, now: number): void {
    const failure = this.#failure;
    this.#cancelling.step({ is: "minute" }, out, now);
    this.#cancelling.release(out, now);
    out.events.push({ is: "minute", failure });
    this.#cancelling.hasRelieved = false;
    this.#finished = 0;
    for (const part of [this.#nodes, this.#sampler, this.#pools]) part.beginMinute();
    this.#nextMinuteAt = now + WATCH_MS;
  }

  #take(input: Answer, out: Outbox, now: number): void {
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
        this.#takeProgress(this.#pools.takeOnThreads(input, out, now), out, now);
        break;
      case "survey":
        this.#surveys.take(input.result, out, now);
        break;
      case "cancel":
        this.#cancelling.step({ is: "result", request: input.request, result: input.result }, out, now);
        break;
      default: {
        const records = this.#lookUps.take(input.request, input.result, out, now);
        this.#listings.takeFacts(records, true, out, now);
        const followed = records.filter(({ fate }) => fate);
        this.memory.enter(followed);
        this.#judgeOverload(followed, out, now);
        // A node's line is dealt once for all the descriptions that a sample asked for.
        const nodes = this.memory.nodesOf([...new Set(followed.flatMap((record) => record.nodes))]);
        this.#judgeWait(this.#described(nodes), out, now);
      }
    }
  }

  #takeListing(request: Sent<"listing">, answer: Listed, out: Outbox, now: number): void {
    const { sample } = request;
    const listing = this.#nodes.takeListing(request, answer, now);
    if (sample.isDetailed) this.#lookUps.budget.spend(charactersIn(listing.forest.tasks), now);
    const isJudged = this.#sampler.takeListing(sample, listing, now);
    out.events.push({ is: "listed", listing });
    const progress = { listing, askedAt: sample.askedAt, watching: isJudged, isPartial: !sample.isFull };
    this.#cancelling.step({ is: "listing", ...progress }, out, now);
    if (!isJudged) return;

    const listed = new ListedSearches(sample, listing, this.memory, now);
    this.#searches = listed.searches.length;
    for (const node of this.#nodes.all) if (sightOf(listing, node.id) !== "unasked") node.unlisted.clear();
    this.#finished += this.memory.forget(listing, sample.askedAt, now).length;
    this.#listings.take(listed, now);
    if (!this.options.view) this.#cancelling.takeOverdue(this.#overload.stuckAmong(listed), out, now);
    this.#lineLookUps.beginSample(this.#nodes.all, sample.paces.listings.leastMs, now);
    this.#takeProgress(this.#pools.begin(listed, out, now), out, now);
    if (sample.pools === "none" && this.options.view) this.#takeProgress({ is: "read", listed, loads: [] }, out, now);
  }

  #missListing(request: Sent<"listing">, error: Error, out: Outbox, now: number): void {
    const { sample } = request;
    this.#nodes.takeFailure(request, error, sample.paces.listings, now);
    if (sample.isDetailed) this.#lookUps.budget.spend(undefined, now);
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
        this.#shares,
        this.memory,
        this.#limits,
        this.#lookUps,
      );
      this.#view.describe(view, now);
    } else if (!view && progress.is === "asked") {
      takeLines(listed, progress.nodes, this.memory, now);
      // Reading hundreds of a listing's descriptions now would hold up the pools, and pass for a slow cluster.
      if (!listed.sample.isDetailed) this.#lineLookUps.ask(progress.nodes, now);
    } else if (!view) this.#judgeLoads(listed, progress.is === "read" ? progress.loads : [], out, now);
  }

  #judgeLoads(listed: ListedSearches, loads: readonly NodeLoad[], out: Outbox, now: number): void {
    takeLoads(listed, loads, this.memory, now);
    const nodes = loads.map((load) => {
      const node = this.memory.node(load.node, now);
      const hoarder = this.#heap?.take(listed, node, load, now);
      if (hoarder) this.#cancel(this.#overload.judgeHoarder(hoarder, now), out, now);
      return node;
    });
    // Holders come first, since each that is past its limit may make repeats of the others.
    this.#judgeOverload(
      nodes.flatMap(({ holders }) => holders),
      out,
      now,
    );
    this.#judgeOverload(
      nodes.flatMap(({ line }) => line),
      out,
      now,
    );
    this.#classes = new Classes(this.memory.ledger, now);
    this.#lineLookUps.ask(nodes, now);
    // The descriptions of a detailed listing are moments away, and each node is dealt when it has its own.
    this.#judgeWait(listed.sample.isDetailed ? this.#described(nodes) : nodes, out, now);
    this.#tellLoad(listed.sample.askedAt, out);
  }

  #judgeOverload(records: readonly SearchRecord[], out: Outbox, now: number): void {
    if (this.options.view) return;
    for (const [record, { overdue, dueAt }] of this.#overload.judge(records, now)) {
      this.#sampler.dueAt.set(record, dueAt);
      this.#cancel(overdue, out, now);
    }
  }

  #described(nodes: readonly NodeRecord[]): NodeRecord[] {
    return nodes.filter(
      ({ line }) => !line.findLast((one) => !one.described && this.#lookUps.awaits(one, "description")),
    );
  }

  #judgeWait(nodes: readonly NodeRecord[], out: Outbox, now: number): void {
    const { shedding } = this.memory;
    for (const pool of nodes.flatMap(({ pools }) => pools)) {
      const shed = this.#wait?.judge(pool, shedding.get(pool) ?? {}, this.#classes, now);
      if (shed) shedding.set(pool, shed.next);
      for (const [record, cause] of shed?.excess ?? [])
        this.#cancel(this.#overload.judgeExcess(record, cause, now), out, now);
    }
  }

  /** Searches that have not passed a limit of their own leave a part of the cap to those that have. */
  #cancel(overdue: Overdue | undefined, out: Outbox, now: number): void {
    if (!overdue) return;
    const cause = overdue.cause?.cause;
    const lacksRoom = !overdue.rule.dryRun && !this.#cancelling.cancels.hasRoomForRepeat;
    if (lacksRoom && (cause === "repeat" || cause === "wait")) out.events.push({ is: "no-room", cause });
    else this.#cancelling.takeOverdue([overdue], out, now);
  }

  /** Nothing is said before a reading has come, since no load would pass for calm. */
  #tellLoad(at: number, out: Outbox): void {
    const hasRead = this.#nodes.paces.pools.answers + this.#sampler.calmPools.answers > 0;
    const soFar = { isRelieved: this.#cancelling.hasRelieved, finished: this.#finished };
    if (hasRead && followsOverload(this.options))
      out.events.push({ is: "load", load: loadAt(at, this.memory, this.#limits, soFar) });
  }

  #showView(out: Outbox, now: number): void {
    const pending = this.#view;
    if (!pending?.isReady || this.#listings.isJudging(pending.listed)) return;
    const records = pending.listed.searches.flatMap((search) => this.memory.find(search) ?? []);
    // Views are too far apart to tell a search that finishes from one that is cancelled.
    for (const record of records) record.setFate(isCancelled(record.search) ? "cancelled" : "lost");
    this.memory.enter(records);
    if (this.options.view?.withTraffic)
      this.memory.ledger.traffic.add(this.#limits.verdictsOf(pending.listed), (search) => pending.slicesOf(search));
    const view = pending.viewAt(now);
    takeCalmView(view, this.memory, now);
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
    return cancels.forbidden?.error ?? this.#sampler.poolsFailure;
  }
}
