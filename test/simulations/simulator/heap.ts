export const HEAP_BYTES = 8 * 2 ** 30;
const COLLECTION_MS = 700;
/** The request breaker ends a search here. */
const MOST_PER_SEARCH = 0.6;

/**
 * One node's heap, in shares. On each thread, a search's spec may have it keep some every second: `reserves` with the
 * request breaker, or `keeps` past it. `wastes` is garbage that dies young. `merges` is reserved on its coordinator,
 * and `fetches` only while it fetches. It takes none for its first `quietMs`, and no more than `most`.
 */
export class SimulatedHeap {
  trips = 0;
  /** Each is given the time in seconds. */
  garbage = () => 0;
  fieldData = () => 0;
  indexed = () => 0;
  /** What searches that have ended kept. It stays in the old generation. */
  #leftBehind = 0;

  constructor(node) {
    this.node = node;
  }

  shareOf({ search: { spec }, phase, onThreadAt = this.node.clock.now() }, ...rates) {
    const seconds = Math.max(0, this.node.clock.now() - onThreadAt - (spec.quietMs ?? 0)) / 1000;
    const perSecond = (rate) => (phase === "fetch" && rate === "reserves" && spec.fetches) || (spec[rate] ?? 0);
    return Math.min(spec.most ?? MOST_PER_SEARCH, seconds * rates.reduce((sum, rate) => sum + perSecond(rate), 0));
  }

  leave(work) {
    this.#leftBehind += this.shareOf(work, "keeps");
  }

  get reserved() {
    const tops = [...this.node.tasks.values()].filter((task) => task === task.search.top);
    const merging = tops.map(({ search, bornAt }) => this.shareOf({ search, onThreadAt: bornAt }, "merges"));
    return [...merging, this.#onThreads("reserves")].reduce((sum, share) => sum + share);
  }

  /** As node stats give them. */
  get stats() {
    const bytes = (share) => Math.round(share * HEAP_BYTES);
    const seconds = this.node.clock.now() / 1000;
    const others = this.garbage(seconds) + this.fieldData(seconds) + this.indexed(seconds);
    const old = bytes(others + this.#leftBehind + this.#onThreads("reserves", "keeps"));
    return {
      writing: this.indexed(seconds) > this.indexed(seconds - 0.1) ? 2 : 0,
      breakers: {
        request: { estimated_size_in_bytes: bytes(this.reserved), tripped: this.trips },
        fielddata: { estimated_size_in_bytes: bytes(this.fieldData(seconds)) },
        parent: { tripped: 0 },
      },
      jvm: {
        mem: { heap_max_in_bytes: HEAP_BYTES, heap_used_in_bytes: old, pools: { old: { used_in_bytes: old } } },
        gc: { collectors: { young: { collection_count: Math.floor((1000 * seconds) / COLLECTION_MS) } } },
      },
    };
  }

  #onThreads(...rates) {
    return [...this.node.pools.search.active].reduce((sum, work) => sum + this.shareOf(work, ...rates), 0);
  }
}
