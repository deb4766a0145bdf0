const READ = "indices:data/read/";
/** The servers' default for how many shards of one search run on a node at once. */
const SHARDS_AT_ONCE = 5;

/** Each phase's task and pool. A reduce has no task, and a search that only suggests has that of a query. */
const PHASES = {
  dfs: { action: `${READ}search[phase/dfs]`, pool: "search" },
  query: { action: `${READ}search[phase/query]`, pool: "search" },
  suggest: { action: `${READ}search[phase/query]`, pool: "search" },
  reduce: { pool: "search" },
  fetch: { action: `${READ}search[phase/fetch/id]`, pool: "search" },
  esql: { action: `${READ}esql/compute`, pool: "esql_worker" },
};

/** One search from its arrival to its end, and the truth about it. */
export class SimulatedSearch {
  /** The first cancel that took effect, as `{ by, at }`, with the `invocation` if a reaper sent it. */
  cancel;
  /** Each cancel that a reaper sent for it, as `{ invocation, at, heldMs, sampleMs }` at the time of sending. */
  cancelsSent = [];
  firstHeldAt;
  endedAt;
  #heldMs = 0;
  #heldSince = 0;
  #threads = 0;
  #phases;
  #onEnd;

  /**
   * `shards` has a node for each shard, which needs `workMs` in the phase `slowIn`. `reduceMs` and `fetchMs` add those
   * phases. `partOf` is "msearch" or "job". A query has `slices` where the nodes have a pool for them.
   * With `batches`, a node that is not the coordinator runs its shards under one task, `atOnce` at a time.
   */
  constructor(clock, spec, onEnd) {
    const { tag, coordinator, shards, workMs, slowIn = "query", reduceMs, fetchMs, description, ageMs = 0 } = spec;
    Object.assign(this, { clock, spec, tag, bornAt: clock.now() - ageMs });
    this.#onEnd = onEnd;
    const add = (action, parent, text) => coordinator.addTask(this, action, parent, text, this.bornAt);
    if (spec.partOf === "msearch") this.outer = add(`${READ}msearch`, undefined, `requests[1]: ${description}`);
    if (spec.partOf === "job") this.outer = add("indices:data/write/reindex", undefined, "reindex from [a] to [b]");
    this.top = add(READ + (slowIn === "esql" ? "esql" : "search"), this.outer, description);
    this.#phases = [
      [slowIn, shards, workMs],
      slowIn === "dfs" && ["query", shards, 1],
      reduceMs && ["reduce", [coordinator], reduceMs],
      fetchMs && ["fetch", shards.slice(0, 2), fetchMs],
    ].filter(Boolean);
    coordinator.whenAwake(() => this.#nextPhase());
  }

  /** How long it has really been on a thread. Threads held at once count once, and a paused node's not at all. */
  get heldMs() {
    return this.#heldMs + (this.#threads > 0 ? this.clock.now() - this.#heldSince : 0);
  }

  get isAnswered() {
    return this.endedAt !== undefined && !this.cancel;
  }

  /** The nodes that have one of its shards, and its coordinator. */
  get nodes() {
    return new Set([this.spec.coordinator, ...this.spec.shards]);
  }

  tookThread() {
    this.firstHeldAt ??= this.clock.now();
    if (this.#threads++ === 0) this.#heldSince = this.clock.now();
  }

  leftThread() {
    if (--this.#threads === 0) this.#heldMs += this.clock.now() - this.#heldSince;
  }

  /** A client that hangs up cancels its search too. */
  cancelBy(by, invocation) {
    if (this.cancel || this.endedAt !== undefined) return;
    this.cancel = { by, at: this.clock.now(), invocation };
    for (const node of this.nodes)
      for (const pool of Object.values(node.pools)) pool.interrupt(this, this.spec.noticeMs);
  }

  #nextPhase() {
    if (this.cancel || this.#phases.length === 0) return this.#end();
    const [phase, shards, workMs] = this.#phases.shift();
    const unsent = new Map();
    for (const node of shards) unsent.set(node, (unsent.get(node) ?? 0) + 1);
    let underWay = 0;
    const send = (node) => {
      if (this.cancel || unsent.get(node) === 0) return;
      unsent.set(node, unsent.get(node) - 1);
      underWay += 1;
      const answered = () => {
        send(node);
        if (--underWay === 0) this.#nextPhase();
      };
      const done = () => this.spec.coordinator.whenAwake(answered);
      node.whenAwake(() => this.#runShard(node, phase, workMs, unsent.get(node), done));
    };
    for (const [node, count] of unsent) {
      if (phase === "query" && this.spec.batches && count > 1 && node !== this.spec.coordinator) {
        underWay += 1;
        const done = () => this.spec.coordinator.whenAwake(() => --underWay === 0 && this.#nextPhase());
        node.whenAwake(() => this.#runBatch(node, count, workMs, done));
      } else for (let n = 0; n < (phase === "esql" ? count : (this.spec.atOnce ?? SHARDS_AT_ONCE)); n++) send(node);
    }
  }

  /** Each shard that ends sends the next to the back of the queue, even after a cancel. */
  #runBatch(node, shards, leftMs, answer) {
    const task = node.addTask(this, `${READ}search[query][n]`, this.top, "NodeQueryRequest");
    let [unsent, unfinished] = [shards, shards];
    const next = () => {
      const work = { search: this, phase: "query", leftMs };
      work.done = () => {
        node.heap.leave(work);
        if (--unfinished > 0) return next();
        node.tasks.delete(task.number);
        return answer();
      };
      if (unsent-- > 0) node.pools.search.add(work);
    };
    for (let n = 0; n < Math.min(this.spec.atOnce ?? SHARDS_AT_ONCE, node.pools.search.threads); n++) next();
  }

  #runShard(node, phase, workMs, shard, answer) {
    const { action, pool } = PHASES[phase];
    const description = phase === "fetch" ? "id[[Zk3v][7]], size[10]" : `shardId[[${this.spec.index}][${shard}]]`;
    const request = phase === "esql" && node.addTask(this, `${READ}esql/data`, this.top, "");
    const task = action && node.addTask(this, action, request || this.top, description);
    const done = () => {
      for (const one of [task, request]) node.tasks.delete(one?.number);
      node.heap.leave(work);
      answer();
    };
    const work = { search: this, phase, leftMs: workMs, done };
    if (task) task.work = work;
    if (phase === "query" && node.pools.search_worker) this.#handToWorkers(node, work);
    if (phase === "query" && node.pools.index_searcher) this.#slice(node, work);
    node.pools[pool].add(work);
  }

  /** On Elasticsearch 8.12 to 8.15 a search thread hands its slices to `search_worker`, and then only waits. */
  #handToWorkers({ pools }, work) {
    const { slices = 1 } = this.spec;
    const { leftMs } = work;
    let unfinished = slices;
    const done = () => --unfinished === 0 && pools.search.release(work);
    work.leftMs = undefined;
    work.onThread = () => {
      for (let n = 0; n < slices; n++) pools.search_worker.add({ search: this, leftMs, done });
    };
  }

  /** OpenSearch runs one slice on the search thread, and the rest beside it. Those end with the shard. */
  #slice({ pools: { index_searcher } }, work) {
    const { leftMs, done } = work;
    work.slices = Array.from({ length: (this.spec.slices ?? 1) - 1 }, () => ({ search: this, leftMs, done() {} }));
    work.onThread = () => {
      for (const slice of work.slices) index_searcher.add(slice);
    };
    work.done = () => {
      for (const slice of work.slices) {
        if (index_searcher.active.has(slice)) index_searcher.release(slice);
        slice.leftMs = 0;
      }
      done();
    };
  }

  #end() {
    this.endedAt = this.clock.now();
    for (const task of [this.top, this.outer]) task?.node.tasks.delete(task.number);
    this.#onEnd(this);
  }
}
