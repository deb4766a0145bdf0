import type { Cause } from "../../rules/verdict.js";
import { because } from "../ledger/because.js";
import type { Classes } from "../ledger/classes.js";
import type { Entry } from "../ledger/entry.js";
import { covers } from "../ledger/likeness.js";
import type { Unshed } from "../messages.js";
import type { PoolLine } from "../records/pool-line.js";
import type { SearchRecord } from "../records/search-record.js";
import type { Shedding } from "../records/shedding.js";
import { SHEDDING } from "../timing.js";
import { excessOn } from "./excess.js";
import { floodAmong } from "./flood.js";
import type { Limits } from "./limits.js";
import { type Arrival, Weights, workOf } from "./weights.js";

/** The work that arrives, as a share of what the threads can do. Searches run faster once some are shed, so less keeps it on. */
const EXCESS = { toBegin: 1, toGoOn: 0.75, least: 0.5 };
/** The wait of one turn in the queue, as a share of the limit. A search has two or three. */
const BUDGET = { first: 0.5, least: 0.2, most: 0.7, whenLate: 0.9, otherwise: 1.05 };

/** Of the limit: a wait that takes more than the next few threads to end. */
const LONG_QUEUE = 2;
/** A wait that has fallen to this share has been shortened. */
const SHORTER = 3 / 4;

export interface Shed {
  readonly next: Shedding;
  readonly excess: ReadonlyMap<SearchRecord, Cause>;
}

/** Judges one node by the wait limit: whether to shed there, and which searches. */
export class WaitJudge {
  constructor(
    private readonly maxWaitMs: number,
    private readonly limits: Limits,
    private readonly logQueries: boolean,
  ) {}

  judge(pool: PoolLine, before: Shedding, classes: Classes, now: number): Shed {
    const longestMs = pool.longestWaitMs();
    if (!before.on && !before.late && longestMs <= this.maxWaitMs)
      return { next: { ...before, unshed: undefined }, excess: new Map() };

    const callerOf = (record: SearchRecord): string | undefined => this.limits.verdictOf(record).caller;
    const weights = new Weights(pool, classes, callerOf, now);
    const spanMs = now - Math.min(now - SHEDDING.onsetMs, ...weights.arrivals.map(({ record }) => record.arrivedAt));
    const flood = floodAmong(weights, callerOf, spanMs * pool.threads);
    const exempt = flood.filter(({ record }) => this.limits.whyNotShed(record));
    const isSpared = flood.length > 0 && 2 * workOf(exempt) >= workOf(flood);
    const isDryRun = flood.some(({ record }) => this.limits.isDryRun(record));
    const next = this.#advance(pool, weights, before, isSpared || (!before.on && flood.length === 0), isDryRun, now);

    if (next.on && flood.length > 0) return { next, excess: this.#excess(pool, weights, flood, next.on.budgetMs) };
    if (longestMs <= this.maxWaitMs) return { next, excess: new Map() };
    const [first] = isSpared
      ? exempt
      : flood.length > 0
        ? flood
        : weights.arrivals.toSorted((a, b) => b.workMs - a.workMs);
    const isResting = now < (next.restsUntil ?? now);
    const unshed: Unshed = {
      why: isSpared ? "spared" : isResting ? "no-relief" : next.late && flood.length > 0 ? "burst" : "no-heavy",
      verdict: first && this.limits.verdictOf(first.record),
      shape: first?.record.described?.details.shape,
      reason: isSpared && first ? this.limits.whyNotShed(first.record) : undefined,
    };
    return { next: { ...next, unshed }, excess: new Map() };
  }

  #advance(
    pool: PoolLine,
    weights: Weights,
    before: Shedding,
    isFutile: boolean,
    isDryRun: boolean,
    now: number,
  ): Shedding {
    const { maxWaitMs } = this;
    const { restsUntil, endedAt, on } = before;
    const waitMs = pool.longestWaitMs((record) => weights.isLight(record));
    const isLate = waitMs > maxWaitMs;
    const earlier = before.late && now < before.late.at + SHEDDING.lullMs ? before.late : undefined;
    const late = isLate ? { since: earlier?.since ?? now - (waitMs - maxWaitMs), at: now } : earlier;
    if (isFutile || now < (restsUntil ?? now)) return { late, restsUntil, endedAt: on ? now : endedAt };

    if (!on) {
      const lateMs = late && isLate ? now - late.since : -1;
      if (lateMs < 0 || lateMs < onsetMsOn(pool, weights, lateMs, endedAt, now)) return { late, endedAt };
      return {
        late,
        on: { budgetMs: BUDGET.first * maxWaitMs, sampledAt: pool.sampledAt, unrelieved: { since: now, waitMs } },
      };
    }
    if (!late && demandOn(pool, weights, now - SHEDDING.arrivalsMs, now) < EXCESS.toGoOn) return { endedAt: now };
    const isRelieved = !isLate || isDryRun || waitMs < SHORTER * on.unrelieved.waitMs;
    if (!isRelieved && now >= on.unrelieved.since + SHEDDING.reliefMs)
      return { late, restsUntil: now + SHEDDING.restMs };
    // The waits that are seen correct the prediction, once for each sample.
    const change = pool.sampledAt <= on.sampledAt ? 1 : isLate ? BUDGET.whenLate : BUDGET.otherwise;
    const budgetMs = Math.max(BUDGET.least * maxWaitMs, Math.min(BUDGET.most * maxWaitMs, change * on.budgetMs));
    return {
      late,
      on: { budgetMs, sampledAt: pool.sampledAt, unrelieved: isRelieved ? { since: now, waitMs } : on.unrelieved },
    };
  }

  #excess(pool: PoolLine, weights: Weights, flood: readonly Arrival[], budgetMs: number): Map<SearchRecord, Cause> {
    const members = new Map(flood.map((arrival) => [arrival.record, arrival]));
    const witnesses = new Map<SearchRecord, Entry[]>();
    const mayGo = (record: SearchRecord): boolean => {
      const arrival = members.get(record);
      if (!arrival || this.limits.whyNotShed(record)) return false;
      witnesses.set(record, weights.witnessesAgainst(arrival));
      return !!witnesses.get(record)?.length || weights.hasShownItself(arrival);
    };
    const isClearing = pool.longestWaitMs((record) => weights.isLight(record)) > LONG_QUEUE * this.maxWaitMs;
    const waitMs = Math.round(pool.longestWaitMs());
    return new Map(
      excessOn(pool, weights, { budgetMs, isClearing }, mayGo).flatMap((record) => {
        const { form, values, workMs } = members.get(record) ?? {};
        if (!form || !values) return [];
        // A much smaller search that once happened to be slow would hide the size that sets these apart.
        const alike = (witnesses.get(record) ?? []).filter((one) => covers(values, one.values));
        const why = because(form, values, alike, this.logQueries);
        return [[record, { cause: "wait", waitMs, costMs: Math.round(workMs ?? 0), because: why }] as const];
      }),
    );
  }
}

/** How long light searches must have been late for shedding to begin. It last ended at `endedAt`. */
function onsetMsOn(pool: PoolLine, weights: Weights, lateMs: number, endedAt: number | undefined, now: number): number {
  const from = now - Math.max(lateMs, SHEDDING.onsetMs);
  // A burst has arrived by the time that it makes others late, and gets its time to pass.
  if (!isFallingBehind(pool, weights, from, now)) return SHEDDING.burstMs;
  const lasting = demandOn(pool, weights, now - SHEDDING.arrivalsMs, now);
  if (endedAt !== undefined && now < endedAt + SHEDDING.resumeMs) {
    // One heavy search can make others late, and is no sign that the excess is back.
    const heavy = weights.arrivals.filter((one) => one.record.arrivedAt >= from && weights.seemsHeavy(one));
    const isExcess = lasting >= EXCESS.toGoOn && demandOn(pool, weights, from, now) >= EXCESS.toBegin;
    return isExcess && heavy.length > 1 ? 0 : SHEDDING.onsetMs;
  }
  const hasKeptUp = pool.arrivalsFrom < now - lateMs - SHEDDING.clumpMs;
  if (!hasKeptUp) return SHEDDING.onsetMs;
  return lasting >= EXCESS.toBegin ? SHEDDING.clumpMs : SHEDDING.burstMs;
}

/** Samples miss some work, such as merging, so a node is also short where more arrives than it is seen to get through. */
function isFallingBehind(pool: PoolLine, weights: Weights, from: number, now: number): boolean {
  const demand = demandOn(pool, weights, from, now);
  const came = pool.arrivals.filter(({ arrivedAt }) => arrivedAt >= from);
  const left = pool.arrivals.filter(({ inLineAt }) => inLineAt >= from && inLineAt < pool.sampledAt);
  return demand >= EXCESS.toBegin || (demand >= EXCESS.least && weights.workOf(came) > weights.workOf(left));
}

/** The work that has arrived since `from`, shed or not, as a share of what the threads could do in that time. */
function demandOn(pool: PoolLine, weights: Weights, from: number, now: number): number {
  const since = Math.max(from, now - SHEDDING.arrivalsMs);
  const all = pool.arrivals.filter(({ arrivedAt }) => arrivedAt >= since);
  const spanMs = Math.max(SHEDDING.onsetMs, now - Math.max(since, pool.arrivalsFrom));
  return weights.workOf(all) / spanMs / pool.threads;
}
