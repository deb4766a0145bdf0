import type { Load } from "../engine/messages.js";
import type { SearchPool } from "../search/threads/pools.js";
import type { Warn } from "../warn.js";
import type { Summary } from "./totals.js";

const MAX_NODES = 5;
/** A shorter doubt is only the wait for a description, or for a cancel to take effect. */
const NOTABLE_MS = 2000;

/** Adds up what one invocation saw of the nodes' heaps, for its metric and its warnings. */
export class HeapTotals {
  #percent: number | undefined;
  /** Each node's counts at its previous reading. They run from the node's start, so only a rise is news. */
  readonly #counts = new Map<string, { trips: number; rejected: number }>();
  /** By node: since when no search could be cancelled for its heap. */
  #sparedSince = new Map<string, number>();

  get metrics(): Summary["metrics"] {
    return this.#percent === undefined ? {} : { SearchHeapPercent: this.#percent };
  }

  take({ at, pools, heap, heapPercent }: Load, warn: Warn): void {
    if (heapPercent !== undefined) this.#percent = Math.max(this.#percent ?? 0, heapPercent);
    this.#warnOfRefusals(pools, heap !== undefined, warn);
    const unseen = heap ? pools.filter((pool) => !pool.heap).map(({ name }) => name) : [];
    if (unseen.length > 0)
      warn("Some nodes did not give their heap, so the heap limit cannot act there", {
        nodes: unseen.slice(0, MAX_NODES),
      });

    const spared = heap?.filter(({ spared }) => spared) ?? [];
    this.#sparedSince = new Map(spared.map(({ node }) => [node, this.#sparedSince.get(node) ?? at]));
    const lasting = spared.find(({ node }) => at >= (this.#sparedSince.get(node) ?? at) + NOTABLE_MS);
    if (lasting)
      warn("A node's searches are past the heap limit, and none can be cancelled for it", {
        nodes: [lasting.node],
        heapPercent: lasting.percent,
        reason: lasting.spared,
      });
  }

  #warnOfRefusals(pools: readonly SearchPool[], hasHeapLimit: boolean, warn: Warn): void {
    const refusing = pools.flatMap(({ node, name, heap, rejected }) => {
      const before = this.#counts.get(node);
      // A reading that lacks a count says nothing of it.
      const counts = { trips: heap?.trips ?? before?.trips ?? Number.NaN, rejected: rejected ?? Number.NaN };
      this.#counts.set(node, counts);
      const riseOf = (count: keyof typeof counts): number => Math.max(0, counts[count] - (before?.[count] ?? NaN)) || 0;
      const rises = { name, trips: riseOf("trips"), rejected: riseOf("rejected") };
      return rises.trips + rises.rejected > 0 ? rises : [];
    });
    if (refusing.length === 0) return;
    warn("Breakers tripped, or searches were rejected", {
      nodes: refusing.slice(0, MAX_NODES).map(({ name }) => name),
      trips: refusing.reduce((sum, { trips }) => sum + trips, 0),
      rejected: refusing.reduce((sum, { rejected }) => sum + rejected, 0),
      advice: hasHeapLimit
        ? "If searches took the heap, a lower REAPER_HEAP_LIMIT or a shorter overload limit would act sooner."
        : "Nothing is cancelled for taking the heap unless REAPER_HEAP_LIMIT is set, such as to 15%.",
    });
  }
}
