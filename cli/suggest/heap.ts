import { type NodeLoad, SMALL_HEAP_BYTES } from "../../functions/reaper/index.js";

/** Looks miss short peaks, hence the margin. Above `most`, the request breaker would act first. */
const PERCENT = { least: 15, most: 50, step: 5, margin: 2 };

/** The most of any node's heap that its searches were seen to have reserved. */
export class HeapPeak {
  /** Undefined while no node has shown its heap. */
  percent: number | undefined;
  #isSmall = false;

  add(nodes: readonly Pick<NodeLoad, "heap">[]): void {
    for (const heap of nodes.flatMap(({ heap }) => heap ?? [])) {
      this.percent = Math.max(this.percent ?? 0, (100 * heap.reserved) / heap.max);
      this.#isSmall ||= heap.max < SMALL_HEAP_BYTES && heap.reserved > 0;
    }
  }

  /** For `REAPER_HEAP_LIMIT`. Undefined when nothing was seen, or the usual traffic leaves no room for one. */
  get limit(): string | undefined {
    const { least, most, step, margin } = PERCENT;
    const percent = Math.max(least, step * Math.ceil((margin * (this.percent ?? Number.NaN)) / step));
    return percent <= most ? `${percent}%` : undefined;
  }

  get text(): string {
    if (this.percent === undefined) return "No node showed its heap, so no heap limit is proposed.";
    const peak = `Searches reserved at most ${Number(this.percent.toFixed(1))}% of a node's heap`;
    if (!this.limit) return `${peak}, which leaves no room for a heap limit. Watch again when no runaway is about.`;
    const caution = this.#isSmall ? " A heap under 8 GB may fill before a cancel can take effect." : "";
    return `${peak}, and ${this.limit} would suit as a heap limit. It acts in time only in a watch.${caution}`;
  }
}
