// From Elasticsearch 9.5 one task stands for all of a search's shards on a node. It runs a few at once, and joins the
// back of the queue for each of the rest, under its old number. So the oldest batch may be a cheap one that waits,
// and a later one may have every thread. No server says which, so it is told by elimination, or left in doubt.
import type { Task } from "../task.js";
import { type History, type Line, NOBODY, type Placed } from "./line.js";
import { isFull, keepsWaiting, type SearchPool } from "./pools.js";
import { elsewhere, shardsOnThreads } from "./shards.js";

/** The servers' default for how many shards of one search run on a node at once. A request may ask for more. */
export const SHARDS_AT_ONCE = 5;
const NO_HISTORY: History = {
  turnOf: () => "unknown",
  isSlight: () => false,
  isAtLeast: () => false,
  isShownSlow: () => false,
};

type Holders = Pick<Placed, "holding" | "presumed" | "alike" | "unsure">;

export function isBatch({ action }: Task): boolean {
  return action === "indices:data/read/search[query][n]";
}

/** For a line with a batch in it. A shard task behind a batch is as hard to place as the batch itself. */
export function placeAmongBatches(pool: SearchPool, line: Line): Placed {
  const { tasks } = line;
  const running = shardsOnThreads(pool, line);
  const ahead = tasks.slice(0, Math.min(running, tasks.findIndex(isBatch)));
  const [rest, threadsLeft] = [tasks.slice(ahead.length), running - ahead.length];
  const withNoQueue = { ...NOBODY, [rest.length <= threadsLeft ? "holding" : "unsure"]: rest };
  const behind = pool.queue > 0 ? holdersAmong(threadsLeft > 0 ? rest : [], threadsLeft, line) : withNoQueue;

  const holding = [...ahead.slice(elsewhere(pool, line)), ...behind.holding];
  const unsure = [...ahead.slice(0, elsewhere(pool, line)), ...behind.unsure];
  const placed = new Set([...holding, ...unsure]);
  const isShared = new Set(tasks.map(line.searchOf)).size > 1;
  const contended = keepsWaiting(pool) && isShared && running > 0;
  return {
    ...behind,
    holding,
    unsure,
    waiting: tasks.filter((task) => !placed.has(task)),
    inTheWay: contended ? holding : [],
    contended,
    overloaded: contended || (isFull(pool) && (isShared || running === 0)),
  };
}

/** Some of `tasks` hold the `threads`. A class's time there is all put down to its oldest, which is right on average. */
function holdersAmong(tasks: readonly Task[], threads: number, { searchOf, history = NO_HISTORY }: Line): Holders {
  const { turnOf, isSlight, isAtLeast, isShownSlow } = history;
  const begun = tasks.filter((task) => turnOf(task) !== "not-yet");
  const notSlight = begun.filter((task) => !isSlight(task));
  const suspects = notSlight.length > 0 ? notSlight : begun;
  // A cancelled batch gives up its threads, and then only waits to drain. If it does not, it is the last one left.
  const inTurn = [...suspects.filter(({ cancelled }) => !cancelled), ...suspects.filter(({ cancelled }) => cancelled)];
  // If it were not one that takes the threads, then a search that is no larger would be.
  const outweighs = (task: Task, other: Task): boolean => searchOf(other) === searchOf(task) || isAtLeast(task, other);
  const largest = inTurn.find((task) => suspects.every((other) => outweighs(task, other)));
  // A slight search ahead of it may be slow after all, and have kept it from ever getting a thread.
  const hasBegun = (task: Task): boolean => task === begun[0] || turnOf(task) === "had";
  const sure = largest && suspects.some((task) => hasBegun(task) && outweighs(task, largest)) ? largest : undefined;
  const slow = inTurn.filter((task) => task !== sure && isShownSlow(task));
  const holding = [...(sure ? [sure] : []), ...slow].slice(0, Math.max(1, Math.floor(threads / SHARDS_AT_ONCE)));

  const others = suspects.filter((task) => !holding.includes(task));
  const smaller = new Set(others.filter((task) => holding.some((holder) => isAtLeast(holder, task))));
  return {
    holding,
    presumed: holding.filter((task) => task !== sure),
    alike: [...smaller].filter((task) => holding.some((holder) => isAtLeast(task, holder))),
    unsure: others.filter((task) => !smaller.has(task)),
  };
}
