import type { Cause } from "../../rules/verdict.js";
import type { Described } from "../../search/described.js";
import { type ParentFact, type Search, withParent } from "../../search/searches.js";
import { RETRY_MS } from "../timing.js";
import type { Baseline } from "./heap-record.js";

/** What one request can find out about a search. */
export type Fact = "parent" | "description" | "shards";

/** What a look-up found. With no error and no fact, the search has ended. */
export interface Found {
  readonly parent?: ParentFact;
  readonly described?: Described;
  readonly shardIndices?: readonly string[];
  readonly error?: Error;
}

/** All that a policy can go by. */
export interface Facts {
  /** With what was found out about its parent. */
  readonly search: Search;
  readonly described: Described | undefined;
  /** Also when that brought no description, until it is worth asking again. */
  readonly isDescriptionAsked: boolean;
  readonly shardIndices: readonly string[] | undefined;
}

/** A search's use of one node. Each sample that finds it on a thread counts in full, which is right on average. */
export interface Usage {
  readonly samples: number;
  readonly sampledMs: number;
  /** The same, times the threads that it had. */
  readonly workMs: number;
}

/** What became of a search on the sampled nodes. Only `queried` and `finished` say anything about its cost. */
export type Fate =
  | "running"
  /** Its query ended by itself. Its fetch may be still to come. */
  | "queried"
  | "finished"
  /** A search that anyone cancelled may have been cheap or costly, so its end is no evidence. */
  | "cancelled"
  /** A node on which it ran missed a reading, so its end, if it comes now, is unseen. */
  | "lost";

/** All that is known of one search. Most searches are known only from a listing, and never get a record. */
export class SearchRecord {
  readonly id: string;
  described: Described | undefined;
  /** Undefined until it is seen on a sampled node. */
  fate: Fate | undefined;
  /** Why it was found overdue in this invocation, which leaves overload limits nothing to decide. */
  overdueFor: Cause["cause"] | undefined;

  /** Why it got a cancel for overload that has not ended it. */
  stuckFor: Cause | undefined;
  /** Its record has been forgotten, and lives on only where a look-up or a cancel still has it. */
  hasEnded = false;

  /** The sampled nodes on which it has a shard task. */
  nodes: string[] = [];
  /** Those on which it holds a thread, and whether another search waits there. */
  threads: { readonly node: string; readonly isContended: boolean }[] = [];
  /** The overloaded nodes on which it was seen waiting, while it held no thread anywhere. */
  readonly waitedOn: string[] = [];
  /** Its time on a thread while another search waited. An overload limit is a limit on this. */
  heldMs = 0;
  /** Its time on a thread of a sampled node, whether or not another search waited. */
  threadMs = 0;
  wasOnThread = false;
  /** The longest that a batch of its was on a node with no queue, and so on a thread. Samples need not have seen it. */
  calmMs = 0;
  /** By node. */
  readonly usage = new Map<string, Usage>();
  /** It may have been on a thread before the samples began, or in a gap between them. */
  isPartlyUnseen = false;
  /** All of its turns in a queue, while it held no thread. */
  waitMs = 0;
  readonly arrivedAt: number;
  /** When it was last on a sampled node. */
  inLineAt = Number.NEGATIVE_INFINITY;
  /** All of its shard tasks that were last seen fetch its hits. */
  isFetching = false;
  /** Its query was over when it was first seen. */
  isQueryUnseen = false;
  /** By node. */
  readonly heapBaselines = new Map<string, Baseline>();

  #presumedMs = 0;
  #countedUntil = Number.NEGATIVE_INFINITY;
  #waitedUntil = Number.NEGATIVE_INFINITY;
  #parent: ParentFact | undefined;
  #shardIndices: readonly string[] | undefined;
  #facts: Facts | undefined;
  /** Its latest look-up that brought no lasting fact, and how many there have been. */
  #failed: { readonly fact: Fact; readonly at: number; readonly times: number; isRecent: boolean } | undefined;

  /** `search` is from the latest listing of its top task, which was asked for at `listedAt`. */
  constructor(
    public search: Search,
    public listedAt: number,
  ) {
    this.id = search.top.id;
    this.arrivedAt = listedAt - search.top.runningMs;
  }

  /** The same object until a listing or a look-up adds to it. */
  get facts(): Facts {
    this.#facts ??= {
      search: withParent(this.search, this.#parent),
      described: this.described,
      isDescriptionAsked: !!this.described || (!!this.#failed?.isRecent && this.#failed.fact === "description"),
      shardIndices: this.#shardIndices,
    };
    return this.#facts;
  }

  /** How long it may have been on a thread. Unless its query was seen to wait, that is as long as it has run. */
  get mostThreadMs(): number {
    const isUnbounded = this.isQueryUnseen || (this.wasOnThread && this.waitedOn.length === 0);
    return Math.max(this.threadMs, isUnbounded ? this.search.top.runningMs : 0);
  }

  /** Its time on a thread, without what was only presumed from other searches. So one presumption never leads to the next. */
  get sureMs(): number {
    return Math.max(this.threadMs - this.#presumedMs, this.calmMs);
  }

  /** Or its query has, and it waits to fetch. */
  get hasEndedByItself(): boolean {
    return !this.overdueFor && (this.fate === "finished" || (this.fate === "queried" && !this.isHolding));
  }

  /** Whether its usage is its cost. That of a search that was cancelled, still runs or left our sight is only a part of it. */
  get isMeasured(): boolean {
    return this.hasEndedByItself && !this.isPartlyUnseen && !this.isQueryUnseen;
  }

  get isHolding(): boolean {
    return this.threads.length > 0;
  }

  /** Whether it holds a thread while another search waits. */
  get isInTheWay(): boolean {
    return this.threads.some(({ isContended }) => isContended);
  }

  relist(search: Search, listedAt: number): void {
    if (listedAt < this.listedAt) return;
    this.search = search;
    this.listedAt = listedAt;
    this.#facts = undefined;
  }

  /** Counts the time from `from` to `until` as spent on a thread. Threads that it holds at once count once. */
  countOnThread(from: number, until: number, wasContended: boolean, isPresumed = false): void {
    this.wasOnThread = true;
    const ms = until - Math.max(from, this.#countedUntil);
    if (ms <= 0) return;
    this.#countedUntil = until;
    this.threadMs += ms;
    if (wasContended) this.heldMs += ms;
    if (isPresumed) this.#presumedMs += ms;
  }

  takeCalm(ms: number): void {
    this.calmMs = Math.max(this.calmMs, ms);
  }

  countUsage(node: string, ms: number, threads: number): void {
    const { samples = 0, sampledMs = 0, workMs = 0 } = this.usage.get(node) ?? {};
    this.usage.set(node, { samples: samples + 1, sampledMs: sampledMs + ms, workMs: workMs + ms * threads });
  }

  /**
   * Counts its turn in a queue from `from` to `until`, but for what was counted already, there or on a thread.
   * Samples miss the end of the turn before, and a wait to merge shows as no task, so a gap counts for up to another turn.
   */
  countWait(from: number, until: number): void {
    const known = Math.max(this.arrivedAt, this.#waitedUntil, this.#countedUntil);
    const gapMs = Math.max(0, Math.min(from - known, this.waitMs));
    this.waitMs += gapMs + Math.max(0, until - Math.max(from, known));
    this.#waitedUntil = Math.max(until, this.#waitedUntil);
  }

  /** Whether a look-up could add this fact. With `backOff`, each failure puts off the next try for longer. */
  lacks(fact: Fact, now: number, backOff = false): boolean {
    if (fact === "shards") return !this.#shardIndices;
    if (fact === "parent") return this.search.owner.is === "unlisted" && !this.#parent;
    if (this.described || this.#failed?.fact !== fact) return !this.described;
    const waitMs = backOff ? Math.min(RETRY_MS.most, RETRY_MS.first * 3 ** (this.#failed.times - 1)) : 0;
    return !this.#failed.isRecent && now >= this.#failed.at + waitMs;
  }

  learn(fact: Fact, { parent, described, shardIndices }: Found, now: number): void {
    this.#parent = parent ?? this.#parent;
    this.described ??= described;
    this.#shardIndices ??= shardIndices;
    // A parent that is alive may soon be gone, as the task that submits an async search is.
    const lasts = described || shardIndices || (parent && parent.is !== "alive" && parent.is !== "unanswered");
    if (!lasts) this.#failed = { fact, at: now, times: (this.#failed?.times ?? 0) + 1, isRecent: true };
    this.#facts = undefined;
  }

  /** Opens again a question that got no lasting answer. A search is never given up on while it runs. */
  reopenQuestion(now: number): void {
    if (!this.#failed?.isRecent || now < this.#failed.at + RETRY_MS.first) return;
    this.#failed.isRecent = false;
    if (this.#parent?.is === "alive" || this.#parent?.is === "unanswered") this.#parent = undefined;
    this.#facts = undefined;
  }

  /** A cancel is final, whatever is seen after it. */
  setFate(fate: Fate): void {
    if (this.fate !== "cancelled") this.fate = fate;
  }
}
