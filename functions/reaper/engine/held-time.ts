import type { Threads } from "../search/threads.js";

/** From asking for a listing to having the thread pools that go with it. */
export interface Span {
  readonly askedAt: number;
  readonly endedAt: number;
}

/** A look that takes longer may have met a node in garbage collection, so its own time does not count. */
export const PROMPT_MS = 500;
/** However far apart two looks are. A stall between them cannot be seen. */
const MAX_STEP_MS = 750;

/** How long each search has been seen, from look to look, on a search thread of an overloaded node. */
export class HeldTime {
  readonly #heldMs = new Map<string, number>();
  /** The shard tasks on such a thread at the latest look, and the moment up to which each has been counted. */
  #countedUntil = new Map<string, number>();
  /** The same moments, by top task. */
  #holding = new Map<string, number>();

  /** By its top task. */
  of(taskId: string): number {
    return Math.floor(this.#heldMs.get(taskId) ?? 0);
  }

  /** At the latest look. */
  isHolding(taskId: string): boolean {
    return this.#holding.has(taskId);
  }

  /** When its held time will pass `limitMs`, if it keeps its thread. Infinity unless it is holding. */
  passesAt(taskId: string, limitMs: number): number {
    return (this.#holding.get(taskId) ?? Number.POSITIVE_INFINITY) + limitMs - this.of(taskId) + 1;
  }

  forget(taskId: string): void {
    this.#heldMs.delete(taskId);
  }

  /** A look failed, so nothing is known of the time since the one before. */
  missLook(): void {
    this.#countedUntil.clear();
  }

  /** Only a task on a thread at both looks counts: one that was replaced by another may have left a gap. */
  add({ nodes, topOf }: Threads, { askedAt, endedAt }: Span): void {
    const countedUntil = new Map<string, number>();
    const steps = new Map<string, number>();
    this.#holding = new Map();
    for (const task of nodes.flatMap((node) => (node.overloaded ? node.holding : []))) {
      const top = topOf(task);
      if (top === undefined) continue;
      const since = this.#countedUntil.get(task.id);
      // A new one is known to be on its thread only by the end of this look.
      const until = since !== undefined && endedAt - askedAt <= PROMPT_MS ? askedAt : endedAt;
      countedUntil.set(task.id, until);
      this.#holding.set(top, Math.min(until, this.#holding.get(top) ?? until));
      // Threads held at once count once.
      steps.set(top, Math.max(steps.get(top) ?? 0, Math.min(MAX_STEP_MS, askedAt - (since ?? askedAt))));
    }
    for (const [top, ms] of steps) this.#heldMs.set(top, (this.#heldMs.get(top) ?? 0) + ms);
    this.#countedUntil = countedUntil;
  }
}
