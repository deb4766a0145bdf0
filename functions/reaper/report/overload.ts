import type { Holder } from "../policy/overload.js";
import { UNTAGGED } from "../policy/rules.js";
import { isBatch, type Threads } from "../policy/threads.js";
import { printable } from "../text.js";
import type { Warn } from "../warn.js";

const MAX_HOLDERS = 5;
/** Less is what any search of ordinary traffic may hold. */
const NOTABLE_MS = 1000;

/** Adds up one invocation's overload, for its metrics and its one warning. */
export class OverloadTotals {
  #nodes = 0;
  #waiting = 0;
  #overloadedMs = 0;
  #overloadedAt: number | undefined;
  #holders: { taskId: string; caller: string; heldMs: number; reason: string }[] = [];
  #anyOverdue = false;
  #anyBatch = false;

  get metrics(): { NodesOverloaded: number; SearchesWaiting: number; OverloadedSeconds: number } {
    return {
      NodesOverloaded: this.#nodes,
      SearchesWaiting: this.#waiting,
      OverloadedSeconds: Math.round(this.#overloadedMs / 100) / 10,
    };
  }

  /** `threads` is undefined when no node has a queue. A node counts as overloaded until the next look says otherwise. */
  sawThreads(threads: Threads | undefined, at: number): void {
    const overloaded = threads?.nodes.filter((node) => node.overloaded) ?? [];
    const waiting = new Set(overloaded.flatMap((node) => node.waiting.map((task) => threads?.topOf(task))));
    this.#waiting = Math.max(
      this.#waiting,
      [...waiting].filter((id) => id && threads?.states.get(id) === "waiting").length,
    );
    this.#anyBatch ||= overloaded.some(({ unsure }) => unsure.some(isBatch));
    this.#nodes = Math.max(this.#nodes, overloaded.length);
    this.#overloadedMs += at - (this.#overloadedAt ?? at);
    this.#overloadedAt = overloaded.length > 0 ? at : undefined;
  }

  sawVerdicts(overdue: number, spared: readonly Holder[]): void {
    this.#anyOverdue ||= overdue > 0;
    const latest = spared
      .filter(({ heldMs }) => heldMs >= NOTABLE_MS)
      .map(({ verdict, heldMs, reason }) => ({
        taskId: verdict.search.top.id,
        caller: printable(verdict.caller ?? UNTAGGED),
        heldMs,
        reason,
      }));
    const byId = new Map([...this.#holders, ...latest].map((holder) => [holder.taskId, holder]));
    this.#holders = [...byId.values()].sort((a, b) => b.heldMs - a.heldMs).slice(0, MAX_HOLDERS);
  }

  warn(warn: Warn): void {
    const { OverloadedSeconds: seconds } = this.metrics;
    if (this.#holders.length > 0)
      warn("Some searches that held threads in overload were spared", { seconds, holders: this.#holders });
    else if (this.#anyBatch) {
      const advice = "Set search.batched_query_phase to false on the cluster for overload limits to reach them.";
      warn("Some searches ran their shards in batches, so it is unknown whether they held threads", {
        seconds,
        advice,
      });
    } else if (this.#overloadedMs >= NOTABLE_MS && !this.#anyOverdue) {
      warn("The overload is from plain traffic, so nothing was cancelled for it", {
        seconds,
        searchesWaiting: this.#waiting,
      });
    }
  }
}
