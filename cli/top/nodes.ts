import { fullPools, type NodeLoad, type View } from "../../functions/reaper/index.js";

/** Without `REAPER_HEAP_LIMIT`, the share of a heap past which what searches have reserved is worth a word. */
const USUAL_HEAP_LIMIT = 0.15;
/** The parent breaker trips at 95%. Garbage alone seldom fills a heap this far before it is collected. */
const NEARLY_FULL = 0.9;
/** A node is said to trip or to reject for this long after it last did. */
const RECENT_MS = 30_000;

/** One node, and what has happened to it while it was watched. */
export interface NodeState {
  readonly load: NodeLoad;
  /** Undefined until the node has given the count twice. */
  readonly trips: number | undefined;
  readonly rejected: number | undefined;
  /** What is wrong besides a queue, each as a label and in full. */
  readonly troubles: readonly Trouble[];
  /** `ok` only when all was seen, and nothing is wrong. */
  readonly state: string;
}

interface Trouble {
  readonly label: string;
  readonly words: string;
}

/** The rise of a count that runs from a node's start. */
class Rise {
  amount: number | undefined;
  #latest: number | undefined;
  #roseAt = Number.NEGATIVE_INFINITY;

  take(total: number | undefined, now: number): void {
    if (total === undefined) return;
    if (this.#latest !== undefined) {
      // A count that fell began again at a restart.
      const more = total < this.#latest ? total : total - this.#latest;
      this.amount = (this.amount ?? 0) + more;
      if (more > 0) this.#roseAt = now;
    }
    this.#latest = total;
  }

  isRecent(now: number): boolean {
    return now < this.#roseAt + RECENT_MS;
  }
}

export function percentOf(bytes: number, max: number): string {
  return `${Math.floor((100 * bytes) / max)}%`;
}

export class NodeWatch {
  readonly #rises = new Map<string, { readonly trips: Rise; readonly rejected: Rise }>();

  constructor(private readonly heapLimit: number = USUAL_HEAP_LIMIT) {}

  /** The worst first. None when the thread pools could not be read. */
  take({ threads }: View, now: number): NodeState[] {
    return (threads instanceof Error ? [] : threads.nodes)
      .map((load) => this.#stateOf(load, now))
      .sort(
        (a, b) =>
          Number(b.load.overloaded) - Number(a.load.overloaded) ||
          b.troubles.length - a.troubles.length ||
          b.load.queue - a.load.queue ||
          b.load.active - a.load.active ||
          a.load.name.localeCompare(b.load.name, "en", { numeric: true }),
      );
  }

  #stateOf(load: NodeLoad, now: number): NodeState {
    const { heap } = load;
    const { trips, rejected } = this.#rises.get(load.node) ?? { trips: new Rise(), rejected: new Rise() };
    this.#rises.set(load.node, { trips, rejected });
    trips.take(heap?.trips, now);
    rejected.take(load.rejected, now);

    const troubles: Trouble[] = [];
    const note = (label: string, words: string): number => troubles.push({ label, words });
    if (trips.isRecent(now)) note("tripping", "its breakers are tripping");
    if (rejected.isRecent(now)) note("rejecting", "it is rejecting searches");
    if (heap && heap.reserved > this.heapLimit * heap.max)
      note("heap reserved", `searches have reserved ${percentOf(heap.reserved, heap.max)} of its heap`);
    if (heap && heap.used >= NEARLY_FULL * heap.max)
      note("heap nearly full", `${percentOf(heap.used, heap.max)} of its heap is in use, which may include garbage`);

    // The table's counts are those of `search`.
    const otherPools =
      load.queue > 0
        ? []
        : fullPools(load)
            .slice(0, 1)
            .map(([name]) => name);
    const labels = [
      ...(load.overloaded ? [["overloaded", ...otherPools].join(" in ")] : []),
      ...troubles.map(({ label }) => label),
    ];
    const calm = !heap ? "heap unknown" : load.rejected === undefined ? "rejections unknown" : "ok";
    return {
      load,
      trips: heap && trips.amount,
      rejected: load.rejected === undefined ? undefined : rejected.amount,
      troubles,
      state: labels.join(", ") || calm,
    };
  }
}
