import type { Ended } from "../engine/cancel/messages.js";
import type { Holder, Load } from "../engine/messages.js";
import { UNTAGGED } from "../rules/rules.js";
import { isBatch } from "../search/threads/batches.js";
import { isDriver } from "../search/threads/drivers.js";
import { fullPools } from "../search/threads/pools.js";
import { printable } from "../text.js";
import type { Warn } from "../warn.js";
import { isNewCancel } from "./audit.js";
import { Stopwatch } from "./stopwatch.js";
import type { Summary } from "./totals.js";

const MAX_HOLDERS = 5;
/** Less is what any search of ordinary traffic may hold. */
const NOTABLE_MS = 1000;

interface Named {
  readonly taskId: string;
  readonly caller: string;
  readonly heldMs: number;
  readonly reason: string | undefined;
}

/** Adds up one invocation's overload, for its metrics and its one warning. */
export class OverloadTotals {
  /** Undefined until the pools are read. */
  #finished: number | undefined;
  #nodes = 0;
  #waiting = 0;
  readonly #overloaded = new Stopwatch();
  /** The part of that time in which a pool was full, which is all that the warning speaks of. */
  readonly #full = new Stopwatch();
  #cancelled = 0;
  #isRelieved = false;
  /** Those that held threads longest: with no overload limit to end them, and within theirs. */
  #spared: Named[] = [];
  #limited: Named[] = [];
  /** Of the times that it found overload: how many, how many left in doubt who held the threads, and the latest reason. */
  #doubts: { of: number; count: number; reason?: string } = { of: 0, count: 0 };

  /** None unless the pools were read. */
  get metrics(): Summary["metrics"] {
    if (this.#finished === undefined) return {};
    return {
      NodesOverloaded: this.#nodes,
      SearchesWaiting: this.#waiting,
      OverloadedSeconds: inSeconds(this.#overloaded.ms),
      SearchesCancelledForOverload: this.#cancelled,
    };
  }

  takeOutcome({ overdue: { cause }, ending }: Ended): void {
    if (isNewCancel(ending) && cause && cause.cause !== "age") this.#cancelled += 1;
  }

  take({ at, overloaded, nodesOverloaded, waiting, holders, isRelieved, finished }: Load): void {
    this.#overloaded.take(at, nodesOverloaded > 0);
    // With a wait limit, full threads are no fault.
    this.#full.take(at, overloaded.length > 0 && nodesOverloaded > 0);
    this.#finished = finished;
    this.#nodes = Math.max(this.#nodes, nodesOverloaded);
    this.#waiting = Math.max(this.#waiting, waiting);
    this.#isRelieved ||= isRelieved;
    const notable = holders.filter(({ heldMs }) => heldMs >= NOTABLE_MS);
    this.#spared = longest(
      this.#spared,
      notable.filter(({ spared }) => spared),
    );
    this.#limited = longest(
      this.#limited,
      notable.filter(({ spared }) => !spared),
    );
    const reason = overloaded.map(doubtAbout).find(Boolean);
    if (overloaded.length > 0) this.#doubts.of += 1;
    if (reason) this.#doubts = { ...this.#doubts, count: this.#doubts.count + 1, reason };
  }

  warn(warn: Warn): void {
    const seconds = inSeconds(this.#full.ms);
    const unknown = (reason: string | undefined): void =>
      warn("Nothing was cancelled for the overload, because its cause is unknown", { seconds, reason });
    if (this.#spared.length > 0)
      warn("Some searches that held threads in overload were spared", { seconds, holders: this.#spared });
    else if (this.#isRelieved || this.#full.ms < NOTABLE_MS) return;
    else if (2 * this.#doubts.count > this.#doubts.of) unknown(this.#doubts.reason);
    else if (2 * (this.#limited[0]?.heldMs ?? 0) >= this.#full.ms)
      warn("The searches that hold the threads have not reached their overload limits", {
        seconds,
        holders: this.#limited,
      });
    else if (!this.#finished) unknown("No search was seen to keep a thread, and none to finish.");
    else {
      const fields = { seconds, searchesWaiting: this.#waiting };
      warn("The overload is from plain traffic, so nothing was cancelled for it", fields);
    }
  }
}

function inSeconds(ms: number): number {
  return Math.round(ms / 100) / 10;
}

function longest(known: readonly Named[], holders: readonly Holder[]): Named[] {
  const latest = holders.map(({ verdict, heldMs, spared }) => ({
    taskId: verdict.search.top.id,
    caller: printable(verdict.caller ?? UNTAGGED),
    heldMs,
    reason: spared,
  }));
  const byId = new Map([...known, ...latest].map((holder) => [holder.taskId, holder]));
  return [...byId.values()].sort((a, b) => b.heldMs - a.heldMs).slice(0, MAX_HOLDERS);
}

function doubtAbout({ load, isAttributed }: Load["overloaded"][number]): string | undefined {
  if (!isAttributed && load.unsure.some(isBatch))
    return "The server runs shards in batches and does not say which batch has a thread. Unlike searches may have, so all were spared. An age limit still ends them.";
  if (load.unsure.some(isDriver)) return "The server did not say which of ES|QL's drivers have a thread.";
  if (load.contended)
    return isAttributed
      ? undefined
      : "The threads may be held by searches that REAPER_NODES leaves out, or that run in another pool.";
  const pools = fullPools(load).map(
    ([name, { threads, queue }]) => `all ${threads} threads of ${name} were in use, with ${queue} in its queue`,
  );
  return `On ${load.name}, ${pools.join(", and ")}. No shard task was seen to wait behind another search's. Merging results takes threads without one.`;
}
