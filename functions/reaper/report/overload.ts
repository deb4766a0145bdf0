import { PROMPT_MS, type Span } from "../engine/held-time.js";
import type { Holder } from "../engine/overload.js";
import { UNTAGGED } from "../rules/rules.js";
import { isBatch, type NodeLoad, type Threads } from "../search/threads.js";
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
  /** For each look that found overload, why it could not tell who had held the threads. */
  readonly #doubts: (string | undefined)[] = [];

  get metrics(): { NodesOverloaded: number; SearchesWaiting: number; OverloadedSeconds: number } {
    return {
      NodesOverloaded: this.#nodes,
      SearchesWaiting: this.#waiting,
      OverloadedSeconds: Math.round(this.#overloadedMs / 100) / 10,
    };
  }

  /** `threads` is undefined when no node has a queue. A node counts as overloaded until the next look says otherwise. */
  sawThreads(threads: Threads | undefined, span: Span): void {
    const overloaded = threads?.nodes.filter((node) => node.overloaded) ?? [];
    const waiting = new Set(overloaded.flatMap((node) => node.waiting.map((task) => threads?.topOf(task))));
    this.#waiting = Math.max(
      this.#waiting,
      [...waiting].filter((id) => id && threads?.states.get(id) === "waiting").length,
    );
    if (threads && overloaded.length > 0) this.#doubts.push(doubtAbout(overloaded, threads, span));
    this.#nodes = Math.max(this.#nodes, overloaded.length);
    this.#overloadedMs += span.askedAt - (this.#overloadedAt ?? span.askedAt);
    this.#overloadedAt = overloaded.length > 0 ? span.askedAt : undefined;
  }

  sawVerdicts(anyOverdue: boolean, spared: readonly Holder[]): void {
    this.#anyOverdue ||= anyOverdue;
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
    const doubts = this.#doubts.filter((doubt) => doubt !== undefined);
    if (this.#holders.length > 0)
      warn("Some searches that held threads in overload were spared", { seconds, holders: this.#holders });
    else if (this.#anyOverdue || this.#overloadedMs < NOTABLE_MS) return;
    else if (2 * doubts.length > this.#doubts.length)
      warn("Nothing was cancelled for the overload, because its cause is unknown", { seconds, reason: doubts.at(-1) });
    else {
      const fields = { seconds, searchesWaiting: this.#waiting };
      warn("The overload is from plain traffic, so nothing was cancelled for it", fields);
    }
  }
}

function doubtAbout(nodes: readonly NodeLoad[], { topOf }: Threads, { askedAt, endedAt }: Span): string | undefined {
  if (nodes.some(({ unsure }) => unsure.some(isBatch)))
    return "Searches run their shards in batches. Set search.batched_query_phase to false on the cluster.";
  if (nodes.some(({ holding }) => holding.every((task) => topOf(task) === undefined)))
    return "The threads may be held by searches that REAPER_NODES leaves out, or that run in another pool.";
  return endedAt - askedAt > PROMPT_MS
    ? "The cluster answered slowly, so little held time could be counted."
    : undefined;
}
