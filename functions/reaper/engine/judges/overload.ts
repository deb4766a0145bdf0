import { NEVER, type Rule } from "../../rules/rules.js";
import type { Cause } from "../../rules/verdict.js";
import type { Listing } from "../../search/listing.js";
import { isCancelled } from "../../search/searches.js";
import { formatLimit } from "../../text.js";
import type { Cancelling } from "../cancel/cancelling.js";
import type { Hoarder } from "../heap.js";
import { type Repeat, SHARE_OF_LIMIT } from "../ledger/series.js";
import type { Options, Outbox } from "../messages.js";
import type { Memory } from "../records/memory.js";
import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";
import type { LookUps } from "../sampling/look-ups.js";
import { DESCRIPTION_MS, LOOK_UP_MS, OWNER_MS, SAMPLE_MS } from "../timing.js";
import type { Limits } from "./limits.js";

/** A search that was on a thread for this share of its limit is not cheap, though it ended by itself. */
const MOST_OF_LIMIT = 1 / 2;

/** Judges the searches on the sampled nodes by their overload limits, and tells the evidence how each one fared. */
export class OverloadLimits {
  /** Searches that have left the sampled nodes by themselves. */
  finished = 0;

  constructor(
    private readonly options: Options,
    private readonly memory: Memory,
    private readonly limits: Limits,
    private readonly lookUps: LookUps,
    private readonly cancelling: Cancelling,
  ) {}

  /** The searches whose top tasks `listing` no longer shows. */
  takeEnded(records: readonly SearchRecord[], { forest }: Listing, now: number): void {
    const ended = records.filter(({ fate }) => fate === "running" || fate === "queried");
    // Shard tasks outlive their top only when it has failed, as it does when its caller hangs up.
    for (const record of ended) record.setFate(forest.childrenOf(record.id).length > 0 ? "cancelled" : "finished");
    this.takeFates(ended, now);
  }

  takeFates(records: readonly SearchRecord[], now: number): void {
    for (const record of records) {
      if (record.fate === "finished" && !record.overdueFor) this.finished += 1;
      this.#noteEnding(record, now);
    }
  }

  /** A look-up about these searches has come back. */
  takeFacts(records: readonly SearchRecord[], out: Outbox, now: number): void {
    const followed = records.filter(({ fate }) => fate);
    for (const record of followed) this.#noteEnding(record, now);
    this.judge(followed, out, now);
  }

  /** Asks about up to `most` searches on these nodes, those nearest to a thread first. Returns how many. */
  lookUp(nodes: readonly NodeRecord[], most: number, now: number): number {
    const lines = nodes.filter((node) => node.hasRepeats(now)).map(({ line }) => line);
    let asked = 0;
    for (let place = 0; asked < most && lines.some((line) => place < line.length); place++) {
      for (const record of lines.flatMap((line) => line[place] ?? []))
        if (asked < most && this.#lookUp(record, now)) asked += 1;
    }
    return asked;
  }

  /** Cancels those that are overdue. Those on threads must come first, since each may make a repeat of the next. */
  judge(records: Iterable<SearchRecord>, out: Outbox, now: number): void {
    for (const record of records) {
      record.dueAt = NEVER;
      const limit = record.described || record.isHolding ? this.limits.overloadLimitOf(record) : undefined;
      if (limit?.is !== "limited") continue;
      // Its description may come only after its cancel.
      if (record.overdueFor === "overload") this.#noteCostly(record, limit.rule);
      const cause = isOpen(record, now) ? this.#causeOf(record, limit.rule, now) : undefined;
      if (cause?.cause === "repeat" && !limit.rule.dryRun && !this.cancelling.cancels.hasRoomForRepeat)
        out.events.push({ is: "no-room-for-repeats" });
      else if (cause) this.#cancel(record, limit.rule, cause, out, now);
    }
  }

  /** Cancels it once it has been there for its overload limit. */
  judgeHoarder({ record, heldMs, heapPercent }: Hoarder, out: Outbox, now: number): void {
    const limit = this.limits.overloadLimitOf(record);
    if (limit.is !== "limited" || !isOpen(record, now) || heldMs <= limit.rule.limitMs) return;
    this.#cancel(record, limit.rule, { cause: "heap", heldMs, heapPercent }, out, now);
  }

  #causeOf(record: SearchRecord, rule: Rule, now: number): Cause | undefined {
    const { limitMs } = rule;
    const heldMs = Math.floor(record.heldMs);
    if (record.isInTheWay && heldMs > limitMs) return { cause: "overload", heldMs };

    const values = record.described?.values;
    const series = values && this.memory.evidence.find(rule, values);
    const repeat = values && series?.repeatOf(values, record.isFetching, limitMs, now);
    const nodes = this.memory.nodesOf(record.nodes);
    const hasRepeats = nodes.some((node) => node.hasRepeats(now));
    // While repeats are cancelled at first sight nobody waits, so a trial goes by its time on a thread.
    if (repeat && record.isHolding && record.threadMs > limitMs) this.#noteCostly(record, rule, repeat);
    const allowedMs = repeat && hasRepeats && !record.isTrial ? repeat.allowedMs : limitMs;
    const hasFailedTrial = record.isTrial && record.isCostly && hasRepeats && repeat?.allowedMs === undefined;
    // A repeat that takes heap does its harm before the node is past its limit, so all its time on a thread counts.
    const hoardsMs = repeat?.takesHeap && hasRepeats && record.isHolding ? Math.floor(record.threadMs) : 0;
    const isDue =
      hasFailedTrial || allowedMs === undefined || Math.max(hoardsMs, record.isInTheWay ? heldMs : 0) > allowedMs;
    if (!values || !series || !repeat || !isDue) {
      record.dueAt = passesAt(record, nodes, Math.min(limitMs, allowedMs ?? limitMs));
      return undefined;
    }
    if (repeat.needsTrial && !record.isCostly) {
      record.isTrial = true;
      series.trial = record;
      return undefined;
    }
    if (allowedMs !== undefined) this.#noteCostly(record, rule, repeat);
    const because = series.because(values, this.options.logQueries);
    return { cause: "repeat", heldMs: Math.max(heldMs, hoardsMs), repeatOf: repeat.repeatOf, because };
  }

  #cancel(record: SearchRecord, rule: Rule, cause: Cause, out: Outbox, now: number): void {
    record.overdueFor = cause.cause;
    if (cause.cause !== "repeat") this.#noteCostly(record, rule);
    for (const node of this.memory.nodesOf(record.nodes)) {
      if (!rule.dryRun) node.reliefAt = now;
      if (cause.cause === "repeat") node.troubledAt = Math.max(node.troubledAt, node.sampledAt);
    }
    const verdict = this.limits.verdictOf(record);
    const reason =
      cause.cause === "repeat"
        ? `a repeat of ${cause.repeatOf}`
        : `past its overload limit of ${formatLimit(rule.limitMs)}`;
    const ageMs = verdict.ageMs + Math.round(this.#seenAt(record) - record.listedAt);
    this.cancelling.takeOverdue([{ ...verdict, verdict: "overdue", ageMs, rule, cause, reason }], out, now);
  }

  #noteCostly(record: SearchRecord, rule: Rule, repeat?: Repeat): void {
    const { id, described, threadMs, waitedOn, isFetching } = record;
    const values = described?.values;
    if (record.isCostly || !values) return;
    record.isCostly = true;
    const series = this.memory.evidence.seriesOf(rule, values);
    const [at, isProof] = [this.#seenAt(record), threadMs > rule.limitMs];
    if (isProof) series.addSlow({ id, values, at, threadMs, isOverLimit: true });
    series.addCostly({
      id,
      values,
      at,
      origin: repeat?.repeatOf ?? id,
      isProof,
      waited: waitedOn.length > 0,
      inFetch: isFetching,
      takesHeap: record.overdueFor === "heap" || repeat?.takesHeap,
    });
  }

  /** Tells the evidence whether a search that ended by itself was cheap or slow. It may be both. */
  #noteEnding(record: SearchRecord, now: number): void {
    const { id, described, fate, threadMs } = record;
    const values = described?.values;
    const limit = values && this.limits.overloadLimitOf(record);
    if (!values || limit?.is !== "limited" || fate === "lost") return;
    const { evidence } = this.memory;
    evidence.find(limit.rule, values)?.dropEnding(id);
    if ((fate !== "queried" && fate !== "finished") || record.overdueFor || record.isCostly) return;

    const ended = { id, values, at: now, threadMs };
    // Samples miss the first and the last moments of a search on a thread, about one interval in all.
    if (threadMs > 0 && threadMs + SAMPLE_MS > SHARE_OF_LIMIT * limit.rule.limitMs)
      evidence.seriesOf(limit.rule, values).addSlow({ ...ended, isOverLimit: false });
    if (record.mostThreadMs < MOST_OF_LIMIT * limit.rule.limitMs)
      evidence
        .seriesOf(limit.rule, values)
        .addCheap({ ...ended, isFinished: fate === "finished", isSure: record.isFetching });
  }

  /** When it was last known to run, which on a slow link is well before now. */
  #seenAt({ listedAt, nodes }: SearchRecord): number {
    return Math.max(listedAt, ...this.memory.nodesOf(nodes).map(({ sampledAt }) => sampledAt));
  }

  #lookUp(record: SearchRecord, now: number): boolean {
    const { overloadRepeats } = this.options.policy;
    const isKnown = record.described && !record.lacks("parent", now);
    if (isKnown || record.fate === "cancelled" || record.overdueFor || !(overloadRepeats || record.isHolding))
      return false;
    const { is } = this.limits.overloadLimitOf(record);
    if (is === "spared" || (is === "limited" && !overloadRepeats) || this.lookUps.awaits(record)) return false;
    const isPressing = is === "in-doubt" && record.isHolding;
    const facts = (["parent", "description"] as const).filter((fact) => record.lacks(fact, now, !isPressing));
    for (const fact of facts)
      this.lookUps.ask(fact, record, "verdict", isPressing ? LOOK_UP_MS[fact] : DESCRIPTION_MS, now);
    return facts.length > 0;
  }
}

/** Whether a cancel is still called for, and its top task was listed lately enough to be sure whose it is. */
function isOpen({ overdueFor, fate, search, listedAt }: SearchRecord, now: number): boolean {
  return !overdueFor && fate !== "finished" && !isCancelled(search) && now < listedAt + OWNER_MS;
}

/** When its held time will pass `allowedMs`, if it keeps its thread. Infinity unless another search waits behind it. */
function passesAt(record: SearchRecord, nodes: readonly NodeRecord[], allowedMs: number): number {
  const since = nodes.map((node) => (node.load?.contended ? node.uncountedSince(record) : NEVER));
  return Math.min(...since) + allowedMs - Math.floor(record.heldMs) + 1;
}
