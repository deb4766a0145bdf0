import type { NodeLoad, Threads } from "../search/threads.js";

/** How long overload limits get to clear a queue: from finding it, and from each cancel for overload. */
const RELIEF_MS = 10_000;
/** A search that has just left the queue still needs a moment to be answered. */
const FINISH_MS = 2000;

/**
 * The searches that have waited on an overloaded node, for as long as they run. One may show no shard task and still be
 * in the queue, since the step between its query and its fetch needs a search thread too.
 */
export class Backlog {
  /** By top task. */
  readonly #waitedOn = new Map<string, Set<string>>();
  /** By node. */
  readonly #hadQueueAt = new Map<string, number>();
  #reliefUntil: number | undefined;
  #lookedAt = Number.NEGATIVE_INFINITY;

  /** `nodes` are those of `threads` that have been overloaded. */
  observe(threads: Threads, nodes: readonly NodeLoad[], isRunning: (id: string) => boolean, now: number): void {
    this.#lookedAt = now;
    for (const id of this.#waitedOn.keys()) if (!isRunning(id)) this.#waitedOn.delete(id);
    for (const { node, queue, waiting } of nodes) {
      this.#reliefUntil ??= now + RELIEF_MS;
      if (queue > 0) this.#hadQueueAt.set(node, now);
      for (const task of waiting) {
        const id = threads.topOf(task);
        if (id === undefined || threads.states.get(id) !== "waiting") continue;
        this.#waitedOn.set(id, (this.#waitedOn.get(id) ?? new Set<string>()).add(node));
      }
    }
  }

  cancelledForOverload(): void {
    this.#reliefUntil = this.#lookedAt + RELIEF_MS;
  }

  /** Whether this search has waited in a queue that is still being cleared. */
  has(id: string, now: number): boolean {
    if (now >= (this.#reliefUntil ?? now)) return false;
    const nodes = [...(this.#waitedOn.get(id) ?? [])];
    return nodes.some((node) => this.#lookedAt < (this.#hadQueueAt.get(node) ?? Number.NEGATIVE_INFINITY) + FINISH_MS);
  }
}
