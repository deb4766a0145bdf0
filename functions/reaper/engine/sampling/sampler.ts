import { NEVER, shortestLimitMs } from "../../rules/rules.js";
import { MAX_NODE_WAIT_MS } from "../../search/listing.js";
import type { Cancels } from "../cancel/cancels.js";
import type { Listed, Options } from "../messages.js";
import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";
import * as timing from "../timing.js";
import type { Nodes } from "./nodes.js";
import { Pace, type Paces, Usual } from "./pace.js";
import { followsOverload, type Sample } from "./sample.js";
import { type DueAt, nodesToSample } from "./sampled-nodes.js";
import type { Outbox, Sent } from "./under-way.js";

const LONG_AGO = Number.NEGATIVE_INFINITY;
/** Its multiples spread evenly between whole numbers, and never repeat. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** When to ask which nodes for what, and for how long the run goes on. */
export class Sampler {
  /** The pace of the readings of the prompt nodes' pools that ask for no shard counts. */
  readonly calmPools: Pace;
  /** A sample is timed to meet the moment at which a search on a thread passes its limit. */
  readonly dueAt = new WeakMap<SearchRecord, number>();
  readonly #dueAtOf: DueAt = (record) => this.dueAt.get(record) ?? NEVER;
  readonly #fullListings = new Usual();
  /** The nodes that `REAPER_NODES` selects, once a listing has found out. */
  #coordinators: ReadonlySet<string> | undefined;
  /** A search that begins just after one full listing is seen by the next before it is overdue. */
  #idleMs = 0;
  /** Listings are judged up to the first one after this. For a pass it starts out in the past. */
  #judgeUntil: number;
  #minuteEndsAt: number;
  #fullAskedAt = LONG_AGO;
  #fullDueAt = LONG_AGO;
  #wideAskedAt = LONG_AGO;

  constructor(
    private readonly options: Options,
    private readonly nodes: Nodes,
    private readonly cancels: Cancels,
    /** Whether a listing of so many nodes is to have the descriptions. */
    private readonly isDetailed: (nodes: number, now: number) => boolean,
    now: number,
  ) {
    const { stay, deadline } = options;
    this.calmPools = new Pace(deadline);

    this.#minuteEndsAt =
      stay === "until-stopped" ? NEVER : Math.min(now + timing.WATCH_MS, deadline - timing.CONFIRM_RESERVE_MS);
    this.#judgeUntil = stay === "once" ? now : this.#minuteEndsAt;
  }

  /** Sets the pace, and has all nodes listed at once. It is called at the start too. */
  takePolicy(): void {
    const { stay, policy, view } = this.options;
    const mostIdleMs = stay === "until-stopped" ? timing.SERVICE_IDLE_MS : NEVER;
    this.#idleMs = view ? (view.everyMs ?? timing.VIEW_MS) : Math.min(mostIdleMs, shortestLimitMs(policy.rules));
    const leastMs = !view && policy.maxWaitMs ? timing.QUICK_SAMPLE_MS : timing.SAMPLE_MS;
    for (const pace of Object.values(this.nodes.paces)) pace.leastMs = view?.everyMs ? view.everyMs / 2 : leastMs;
    this.#fullDueAt = LONG_AGO;
  }

  /** Why the pools cannot be called read: their latest reading failed, or one kind did for too long or over a queue. */
  get poolsFailure(): Error | undefined {
    if (!followsOverload(this.options)) return undefined;
    const paces = [this.nodes.paces.pools, this.calmPools].sort((a, b) => b.askedAt - a.askedAt);
    const isBlind = this.nodes.prompt.some(({ unsampledSince }) => unsampledSince !== undefined);
    return paces.find((pace, place) => pace.failure && (place === 0 || pace.hasFailedLong || isBlind))?.failure;
  }

  /** Returns whether to judge it. What falls due too late to be cancelled and confirmed is the next invocation's. */
  takeListing({ isFull, isJudged, paces: { listings } }: Sample, listing: Listed, now: number): boolean {
    this.#coordinators = listing.coordinators;
    const everyMs = this.options.view?.everyMs;
    if (everyMs && isFull) this.#idleMs = profileIntervalMs(everyMs, listing, listings.answers);
    // A listing that waited out a node says nothing of how long the others take.
    const hasWaited = listing.tookMs >= listing.waitMs && this.nodes.apart.length > 0;
    if (isFull && !hasWaited) this.#fullListings.add(listing.tookMs);
    const hasTime = now < this.cancels.lastRequestAt && listings.nextAt(now, now) < NEVER;
    return isJudged && (hasTime || listings.answers === 1);
  }

  /** Returns whether that was a pass's only try. */
  missListing(sample: Sample): boolean {
    const { isFull, askedAt, paces } = sample;
    if (isFull) this.listAllAt(askedAt, sample);
    return isFull && paces.listings.answers === 0 && askedAt >= this.#judgeUntil;
  }

  /** Nodes come and go, so `REAPER_NODES` is resolved again. */
  beginMinute(): void {
    this.#coordinators = undefined;
    this.calmPools.beginMinute();
  }

  stop(): void {
    this.#judgeUntil = LONG_AGO;
    this.#minuteEndsAt = LONG_AGO;
  }

  /** Makes a pass go on as a watch does, within its minute. */
  stayUntil(at: number): void {
    this.#judgeUntil = Math.max(this.#judgeUntil, Math.min(at, this.#minuteEndsAt));
  }

  /** This sample calls for a full listing at `dueAt`. A later full listing knows better, unless it left that node out. */
  listAllAt(dueAt: number, { askedAt, apart }: Sample): void {
    if (apart || askedAt >= this.#fullAskedAt) this.#fullDueAt = Math.min(this.#fullDueAt, dueAt);
  }

  /** Sends what is due. `neededAt` is when the run next has to, and `wakeAt` counts what is only worth doing meanwhile. */
  ask(out: Outbox, now: number): { neededAt: number; wakeAt: number } {
    if (followsOverload(this.options)) for (const node of this.nodes.all) this.stayUntil(node.calmAt);
    const apart = this.nodes.apart.map(([node, paces]) => this.#askApart(node, paces, out, now));
    // A node that is asked apart may yet show an overdue search, so the run does not leave early.
    const stayAt = apart.length > 0 && now < this.#judgeUntil ? this.#judgeUntil : NEVER;
    const neededAt = Math.min(this.#askPrompt(out, now), this.#readCalm(out, now), stayAt);
    return { neededAt, wakeAt: Math.min(neededAt, ...apart) };
  }

  paceOf({ sample, withShards }: Pick<Sent<"pools">, "sample" | "withShards">): Pace {
    return sample && (withShards || sample.apart) ? sample.paces.pools : this.calmPools;
  }

  /** The second half of a sample. */
  readPools(sample: Sample, nodes: readonly NodeRecord[], withShards: boolean, out: Outbox, now: number): void {
    const pace = this.paceOf({ sample, withShards });
    pace.asked(now);
    const waitMs = sample.apart ? MAX_NODE_WAIT_MS : this.nodes.waitMs(pace);
    const timeoutMs = Math.min(sample.apart ? timing.LISTING_MS : timing.POOLS_MS, this.options.deadline - now);
    out.requests.push({ is: "pools", sample, nodes: this.nodes.idsOf(nodes), withShards, waitMs, timeoutMs });
  }

  /** One listing at a time: of the sampled nodes up to four times a second, and of all when there is a reason. */
  #askPrompt(out: Outbox, now: number): number {
    const { paces, prompt } = this.nodes;
    const { listings } = paces;
    const isFirst = listings.askedAt === LONG_AGO;
    const isJudged = isFirst || listings.askedAt < this.#judgeUntil;
    // Every answer is a step, and a large cluster gives hundreds a second.
    if (listings.isUnderWay) return NEVER;
    const chosen = isJudged && followsOverload(this.options) ? nodesToSample(prompt, this.#dueAtOf, now) : [];
    const sampleAt = chosen.length > 0 ? this.#sampleAt(paces, chosen, now) : NEVER;
    // In overload the samples carry the cancels' rounds, and full listings only have to see the searches gone.
    const overloadFullAt = this.#fullAskedAt + Math.max(timing.FULL_LISTING_MS, 8 * (this.#fullListings.ms ?? 0));
    const confirmAt = chosen.length > 0 ? overloadFullAt : this.cancels.lookAt;
    const wideAt = this.nodes.apart.length > 0 ? this.#wideAskedAt + timing.FIND_NODES_MS : NEVER;
    const fullAt = isJudged ? Math.min(confirmAt, wideAt, this.#fullDueAt, this.#judgeUntil) : confirmAt;
    // A full listing waits a little for the pools to be free, so that it is a sample too.
    const wantedAt = Math.min(sampleAt, chosen.length > 0 ? fullAt + timing.POOLS_GRACE_MS : fullAt);
    const followsFull = chosen.length > 0 && listings.askedAt === this.#fullAskedAt && fullAt > now;
    const at = listings.nextAt(wantedAt, now, followsFull ? chosen.length / prompt.length : 1);
    // Waiting out the minute would only be paid for, unless a search would be called stuck on old news.
    if (!isFirst && isJudged && at >= this.#judgeUntil && this.cancels.allSeenToEnd) return NEVER;
    // The first is always made, if only to say that there is no time for it.
    if (!isFirst && at > now) return at;

    const isFull = isFirst || fullAt <= now || chosen.length === prompt.length;
    const readsAll = this.options.view
      ? this.options.view.withThreads
      : followsOverload(this.options) && this.calmPools.askedAt === LONG_AGO;
    const pools = readsAll ? "all" : sampleAt <= now ? "sampled" : "none";
    if (isFull) this.#fullAskedAt = now;
    if (isFull) this.#fullDueAt = now + this.#idleMs;
    const isDetailed = this.isDetailed(this.options.view ? prompt.length : chosen.length, now);
    const sample = {
      askedAt: now,
      paces,
      apart: undefined,
      isFull,
      isJudged,
      isDetailed,
      pools,
      isOptional: false,
    } as const;
    this.#list(sample, isJudged && wideAt <= now ? this.nodes.all : isFull ? prompt : chosen, out, now);
    return NEVER;
  }

  /** A node that has just been set apart is asked at once, since the listing that it missed may be a pass's only one. */
  #askApart(node: NodeRecord, paces: Paces, out: Outbox, now: number): number {
    const isOwed = paces.listings.askedAt === LONG_AGO;
    const isPressing = node.isSampled(now) || node.unlisted.size > 0;
    const wantedAt = isPressing ? now : paces.listings.askedAt + timing.APART_MS;
    const at = paces.listings.nextAt(paces.pools.isFailing ? wantedAt : this.#sampleAt(paces, [node], wantedAt), now);
    if (Math.max(at, now) > this.cancels.lastRequestAt) return NEVER;
    if (at > now) return at;
    const isJudged = !this.options.view && (isOwed || now < this.#judgeUntil);
    const readsPools = isJudged && followsOverload(this.options) && paces.pools.nextAt(now, now) <= now;
    const pools = !readsPools ? "none" : node.isSampled(now) ? "sampled" : "all";
    this.#list(
      { askedAt: now, paces, apart: node, isFull: false, isJudged, isDetailed: false, pools, isOptional: !isOwed },
      [node],
      out,
      now,
    );
    return NEVER;
  }

  /** As soon as the pace allows, unless a holder falls due just after: it would keep its thread until the sample after. */
  #sampleAt({ listings, pools }: Paces, nodes: readonly NodeRecord[], from: number): number {
    const leastMs = Math.max(listings.leastMs, timing.SAMPLE_MS_FOR_A_NODE * nodes.length);
    // The pools are asked later than their listing, so their own least interval would only add to the listing's.
    const earliest = Math.max(from, listings.askedAt + leastMs, pools.restedAt(from));
    const dueAt = Math.min(...nodes.flatMap(({ holders }) => holders.map(this.#dueAtOf)));
    return dueAt > earliest && dueAt < earliest + listings.leastMs / 2 ? dueAt : earliest;
  }

  #list(sample: Sample, nodes: readonly NodeRecord[], out: Outbox, now: number): void {
    const { listings } = sample.paces;
    const leftMs = this.options.deadline - now;
    const isOnlyTry = this.options.stay === "once" && !sample.apart && listings.answers === 0;
    const timeoutMs = Math.min(timing.LISTING_MS, isOnlyTry ? leftMs * timing.FIRST_LISTING_SHARE : leftMs);
    const usualMs = sample.isFull ? this.#fullListings.ms : undefined;
    const ids = this.nodes.idsOf(nodes);
    // Nodes that are known to be slow are never waited for again in a listing that others share.
    const hasSlow = nodes.length > this.nodes.prompt.length || undefined;
    const waitMs = sample.apart ? MAX_NODE_WAIT_MS : this.nodes.waitMs(listings, usualMs, hasSlow);
    if (!ids) this.#wideAskedAt = now;
    listings.asked(now);
    const coordinators = this.#coordinators;
    out.requests.push({
      is: "listing",
      sample,
      nodes: ids,
      waitMs,
      timeoutMs,
      coordinators,
      detailed: sample.isDetailed,
    });
  }

  /** The pools alone, of the prompt nodes that are not being sampled. A queue there makes a node a sampled one. */
  #readCalm(out: Outbox, now: number): number {
    const { prompt } = this.nodes;
    const calm = prompt.filter((node) => !node.isSampled(now));
    // The first reading follows the first listing.
    const hasBegun = this.calmPools.askedAt > LONG_AGO;
    if (!followsOverload(this.options) || !hasBegun || (calm.length === 0 && prompt.length > 0)) return NEVER;
    const isBusy =
      this.options.policy.heapLimit !== undefined ||
      calm.some(({ pool }) => pool && pool.active > 0 && 2 * pool.active >= pool.threads);
    const at = this.calmPools.nextAt(this.calmPools.askedAt + timing.CALM_READING_MS[isBusy ? "busy" : "idle"], now);
    if (Math.max(at, now) >= this.#judgeUntil) return NEVER;
    if (at > now) return at;
    this.calmPools.asked(now);
    const [nodes, waitMs] = [this.nodes.idsOf(calm), this.nodes.waitMs(this.calmPools)];
    const timeoutMs = Math.min(timing.POOLS_MS, this.options.deadline - now);
    out.requests.push({ is: "pools", nodes, withShards: false, waitMs, timeoutMs });
    return NEVER;
  }
}

/** An even pace would keep step with a client's timer, and see it always or never. */
function profileIntervalMs(everyMs: number, { heardNodes, forest }: Listed, turn: number): number {
  const { forANode, forATask } = timing.PROFILE_MS;
  const meanMs = Math.max(everyMs, forANode * heardNodes.size, forATask * forest.tasks.length);
  return meanMs * (0.5 + ((turn * GOLDEN_RATIO) % 1));
}
