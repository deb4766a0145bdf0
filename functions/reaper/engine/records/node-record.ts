import type { Task } from "../../search/task.js";
import { isBatch } from "../../search/threads/batches.js";
import { isDriver } from "../../search/threads/drivers.js";
import type { NodeLoad } from "../../search/threads/index.js";
import { hasQueue, type SearchPool } from "../../search/threads/pools.js";
import { Usual } from "../sampling/pace.js";
import { CALM_MS, SAMPLE_MS, SHEDDING, UNSEEN_MS } from "../timing.js";
import { type HeapPressure, HeapRecord } from "./heap-record.js";
import { PoolLine } from "./pool-line.js";
import { QueueRecord } from "./queue-record.js";
import type { SearchRecord } from "./search-record.js";

const LONG_AGO = Number.NEGATIVE_INFINITY;
const MAX_ARRIVALS = 1000;
/** So many of a node's usual intervals are a gap, in which a heavy search could come and go like a light one. */
const GAP = 3;

/** From asking for a listing to having the pools that go with it. */
export interface Span {
  readonly askedAt: number;
  readonly endedAt: number;
}

/** A search's shard tasks on this node's threads, by number, each with the moment from which it has yet to be counted. */
type Turns = Map<number, number>;

/**
 * All that is known of one node. When it misses a listing or a reading of its pools, `miss` is called, and:
 * - its pool, its load and its line stay as they were for `UNSEEN_MS`, and are then unknown;
 * - no held time is counted across the gap, for threads or for the heap;
 * - the searches in its line are lost from sight, so that their end is no evidence of being cheap.
 * If it kept other nodes waiting, nodes.ts also has it asked apart. It is reported as unreachable while it stays unknown.
 */
export class NodeRecord {
  /** Undefined when unknown. */
  pool: SearchPool | undefined;
  /** Who holds and who waits. Undefined unless it is being sampled. */
  load: NodeLoad | undefined;
  readonly heap = new HeapRecord();
  readonly queue = new QueueRecord();
  readonly pools = [new PoolLine(this, false), new PoolLine(this, true)];
  /** Only descriptions tell who holds the threads then. */
  hasBatches = false;
  /** The searches with a shard task here, in the order of their arrival. Empty unless it is being sampled. */
  line: readonly SearchRecord[] = [];
  /** Those of them that wait. */
  waiters: readonly SearchRecord[] = [];
  /** The searches that have lately been in its line. They are all that the samples show to have come since `arrivalsFrom`. */
  arrivals: readonly SearchRecord[] = [];
  arrivalsFrom = LONG_AGO;
  /** From its first miss until its pools are next read. A new record has not been read yet. */
  unreadSince: number | undefined;
  /** Since when it has had a queue, while no sample has told who holds its threads. */
  unsampledSince: number | undefined;

  /** When an answer last showed it to be in the cluster, if only as a failure. */
  namedAt: number;
  readAt = LONG_AGO;
  sampledAt = LONG_AGO;
  hadQueueAt = LONG_AGO;
  /** When it was last overloaded, or a repeat was cancelled on it, which is how it stays calm. */
  troubledAt = LONG_AGO;
  contendedAt = LONG_AGO;
  pastHeapLimitAt = LONG_AGO;
  /** When its overload began, or a search on it was last cancelled for overload. */
  reliefAt = LONG_AGO;
  /** When a new search that it coordinates was last seen on a sampled node. */
  sentSearchAt = LONG_AGO;
  /** Its tasks that are known only as the parents of shard tasks, each with the best place in line of those. */
  readonly unlisted = new Map<string, number>();

  /** From one sample to the next. */
  readonly interval = new Usual();
  readonly #latency = new Usual();
  #threadsPerTask = 1;
  #holders = new Map<SearchRecord, Turns>();
  /** Whether the latest sample leads on to the next, with no miss between. */
  #isContinuous = false;

  constructor(
    readonly id: string,
    now: number,
  ) {
    this.namedAt = now;
    this.unreadSince = now;
  }

  get hasQueue(): boolean {
    return !!this.pool && hasQueue(this.pool);
  }

  get calmAt(): number {
    return this.troubledAt + CALM_MS;
  }

  get holders(): SearchRecord[] {
    return [...this.#holders.keys()];
  }

  /** Whether it is to be listed often. */
  isSampled(now: number): boolean {
    return this.hasQueue || this.heap.isRising || now < this.calmAt;
  }

  /** Whether a search has lately had to wait behind another, or the heap limit was passed. Only then are there repeats. */
  isShortOf(what: "threads" | "heap", now: number): boolean {
    return now < (what === "heap" ? this.pastHeapLimitAt : this.contendedAt) + CALM_MS;
  }

  /** Among the searches that wait here and hold no thread anywhere, but for those that were cancelled. */
  longestWaitMs(isWanted: (record: SearchRecord) => boolean = () => true): number {
    const counts = (record: SearchRecord): boolean =>
      !record.isHolding && record.fate !== "cancelled" && isWanted(record);
    return this.waiters.reduce((most, record) => (record.waitMs > most && counts(record) ? record.waitMs : most), 0);
  }

  /** One shard may spread over several threads, so the active threads are shared out among the tasks that have any. */
  threadsOf(record: SearchRecord): number {
    return (record.search.kind === "esql" ? 1 : this.#threadsPerTask) * (this.#holders.get(record)?.size ?? 0);
  }

  /** The moment from which this holder's time has yet to be counted. */
  uncountedSince(record: SearchRecord): number {
    return Math.min(...(this.#holders.get(record)?.values() ?? []));
  }

  takePool(pool: SearchPool, now: number, heapLimit?: number, askedAt = now): void {
    this.pool = pool;
    this.queue.take(pool, askedAt, now);
    if (pool.heap && heapLimit !== undefined) this.heap.take(pool.heap, heapLimit, now);
    else this.heap.clear();
    this.namedAt = now;
    this.readAt = now;
    this.unreadSince = undefined;
    if (this.hasQueue) this.hadQueueAt = now;
    this.unsampledSince = this.hasQueue && !this.load ? (this.unsampledSince ?? now) : undefined;
  }

  miss(now: number): void {
    this.unreadSince ??= now;
    this.queue.miss();
    this.#isContinuous = false;
    this.heap.pressure &&= { ...this.heap.pressure, since: undefined };
    for (const record of this.line) record.setFate("lost");
  }

  /** Drops what is too old to go by, or no longer followed. */
  expire(now: number): void {
    if (now >= (this.unreadSince ?? now) + UNSEEN_MS) this.pool = undefined;
    if (!this.pool) this.heap.clear();
    if ((this.pool && this.isSampled(now)) || (!this.load && this.line.length === 0)) return;
    for (const record of this.line) record.setFate("lost");
    this.takeLine([]);
    this.load = undefined;
    this.waiters = [];
    this.arrivals = [];
    this.#takeHolders(new Map(), new Set());
  }

  takeLine(line: readonly SearchRecord[]): void {
    const [before, after] = [new Set(this.line), new Set(line)];
    for (const record of before) if (!after.has(record)) record.nodes = record.nodes.filter((id) => id !== this.id);
    for (const record of after) if (!before.has(record)) record.nodes.push(this.id);
    this.line = line;
  }

  /** Returns the searches whose records it may have changed. */
  takeLoad(load: NodeLoad, recordOf: (task: Task) => SearchRecord | undefined, span: Span): SearchRecord[] {
    // A listing leaves out a node that failed to answer just as it does an idle one.
    const isBlank = load.queue > 0 && load.holding.length + load.waiting.length + load.unsure.length === 0;
    this.waiters = [...new Set(load.waiting.flatMap((task) => recordOf(task) ?? []))];
    const unseen = isBlank || this.#followsGap(span) ? this.#mayHaveRun(span) : [];
    const placed = [...load.holding, ...load.waiting, ...load.unsure];
    this.hasBatches = placed.some(isBatch);
    // What a batch or a driver did while it could not be placed is unknown.
    const unplaced = load.unsure.filter((task) => this.hasBatches || isDriver(task));
    for (const record of [...unseen, ...unplaced.flatMap((task) => recordOf(task) ?? [])]) record.isPartlyUnseen = true;
    for (const task of this.hasBatches ? placed.filter(isBatch) : [])
      recordOf(task)?.takeCalm(this.queue.calmMsSince(span.endedAt - task.runningMs));
    const sharing = [...load.holding, ...load.unsure].filter((task) => !isDriver(task));
    this.#threadsPerTask = Math.max(1, load.active / (sharing.length || 1));
    this.#countHeldTime(load, recordOf, span);
    this.load = load;
    this.#countUsage(new Set(load.alike.flatMap((task) => recordOf(task) ?? [])), span);
    this.unsampledSince = undefined;
    for (const task of load.waiting) {
      const record = recordOf(task);
      if (record && !record.isHolding) record.countWait(span.askedAt - task.runningMs, span.askedAt);
    }
    // A slow sample is followed by as long a rest, and neither shows that the node has been calm.
    const until = 2 * span.endedAt - span.askedAt;
    if (load.overloaded && span.askedAt >= this.calmAt) this.reliefAt = span.endedAt;
    if (load.overloaded) this.troubledAt = until;
    if (load.contended) this.contendedAt = until;
    if (this.#isContinuous) this.interval.add(span.askedAt - this.sampledAt);
    this.#latency.add(span.endedAt - span.askedAt);
    this.sampledAt = span.askedAt;
    this.#isContinuous = !isBlank;
    return [...unseen, ...this.line];
  }

  /** Follows `takeLoad`. Undefined: its searches are within the heap limit. */
  takeHeapPressure(pressure: HeapPressure | undefined): void {
    this.heap.pressure = pressure;
    if (!pressure) return;
    this.troubledAt = Math.max(this.troubledAt, this.sampledAt);
    this.pastHeapLimitAt = this.sampledAt;
  }

  #followsGap({ endedAt }: Span): boolean {
    const sinceMs = endedAt - (this.#latency.ms ?? 0) - this.sampledAt;
    return !this.#isContinuous || sinceMs > GAP * (this.interval.ms ?? SAMPLE_MS);
  }

  /** The searches that may have had a thread since the sample before, but for those that have only just come. */
  #mayHaveRun({ askedAt }: Span): SearchRecord[] {
    const waiters = new Set(this.waiters);
    const before = this.arrivals.filter(({ inLineAt }) => inLineAt === this.sampledAt);
    const present = this.line.filter(({ arrivedAt }) => askedAt - arrivedAt > SAMPLE_MS);
    return [...before, ...present].filter((one) => !waiters.has(one) || one.isFetching || this.#holders.has(one));
  }

  /** Searches that are `alike` share the holders' usage. */
  #countUsage(alike: ReadonlySet<SearchRecord>, { askedAt }: Span): void {
    const isFirst = this.arrivals.length === 0 && askedAt > this.sampledAt + UNSEEN_MS;
    const known = new Set(this.arrivals);
    for (const record of this.line) record.inLineAt = askedAt;
    const from = askedAt - SHEDDING.arrivalsMs;
    const all = [...this.arrivals, ...this.line.filter((record) => !known.has(record))];
    this.arrivals = all.filter(({ inLineAt }) => inLineAt >= from).slice(-MAX_ARRIVALS);
    if (isFirst || this.arrivals.length === MAX_ARRIVALS) this.arrivalsFrom = this.arrivals[0]?.arrivedAt ?? askedAt;

    const intervalMs = Math.min(askedAt - this.sampledAt, 2 * (this.interval.ms ?? SAMPLE_MS / 2));
    const sharing = new Set([...this.holders, ...alike]);
    for (const record of sharing) {
      const ageMs = askedAt - record.arrivedAt;
      // A search is seen halfway through its life, on average, which tells a very short one from the rest.
      const ms = (Math.max(1, Math.min(intervalMs, 2 * ageMs)) * this.#holders.size) / sharing.size;
      record.countUsage(this.id, ms, this.threadsOf(record) || this.#threadsPerTask);
    }
  }

  #takeHolders(holders: Map<SearchRecord, Turns>, inTheWay: ReadonlySet<unknown>): void {
    for (const record of this.holders) record.threads = record.threads.filter(({ node }) => node !== this.id);
    for (const record of holders.keys()) record.threads.push({ node: this.id, isContended: inTheWay.has(record) });
    this.#holders = holders;
  }

  /** Counts the time since the sample before, for each search that is on a thread. */
  #countHeldTime(load: NodeLoad, recordOf: (task: Task) => SearchRecord | undefined, { askedAt, endedAt }: Span): void {
    // An answer that is much slower than this node's usual may have met a pause, in which no search does any work.
    const pausedMs = Math.max(0, endedAt - askedAt - 2 * (this.#latency.ms ?? 0));
    // A pause between two samples cannot be seen, so an unusually long gap does not count in full.
    const earliest = askedAt - 3 * Math.max(SAMPLE_MS, this.interval.ms ?? 0);
    const before = this.#isContinuous ? this.#holders : undefined;
    const holders = new Map<SearchRecord, Turns>();
    for (const task of load.holding) {
      const record = recordOf(task);
      if (!record) continue;
      // A task that is new on a thread is known to be there only by the end of this sample.
      const since = before?.get(record)?.has(task.number) ? askedAt + pausedMs : endedAt;
      holders.set(record, (holders.get(record) ?? new Map()).set(task.number, since));
    }
    const [inTheWay, presumed] = [new Set(load.inTheWay.map(recordOf)), new Set(load.presumed.map(recordOf))];
    this.#takeHolders(holders, inTheWay);
    for (const [record, turns] of holders) {
      const kept = [...(before?.get(record) ?? [])].flatMap(([number, since]) => (turns.has(number) ? since : []));
      // A search of many short shards has other tasks on the threads each time, and waits between them. Seeing it on a
      // thread again is only a draw from its share of the time, so that counts for half, as a margin for luck.
      const drawMs = before && record.wasOnThread ? Math.min(askedAt - this.sampledAt - pausedMs, SAMPLE_MS) / 2 : 0;
      const from = kept.length > 0 ? Math.max(earliest, Math.min(...kept)) : askedAt - drawMs;
      record.countOnThread(from, askedAt, inTheWay.has(record) && !!this.load?.contended, presumed.has(record));
    }
  }
}
