// ES|QL works in drivers, each a task in the pool `esql_worker`, with a status.
import type { Task } from "../task.js";
import { type Line, NOBODY, type Placed, type Said, sharing } from "./line.js";
import { isFull, keepsWaiting, type SearchPool } from "./pools.js";

export const DRIVER_ACTION = "indices:data/read/esql/compute";

/** Drivers that began this close together may have joined the queue in either order. A real server swapped two by 16 ms. */
const ORDER_MS = 25;

const BY_STATUS: ReadonlyMap<unknown, Said> = new Map<string, Said>([
  ["running", { threads: 1 }],
  // A driver keeps this status in the queue, and through its first second on a thread.
  ["starting", { threads: 0, turn: "first" }],
  ["queued", { threads: 0, turn: "later" }],
  ["waiting", { threads: 0, turn: "later" }],
  // It waits for other drivers.
  ["async", { threads: 0 }],
  ["done", { threads: 0 }],
]);

export function isDriver({ action }: Task): boolean {
  return action === DRIVER_ACTION;
}

/** Undefined for a status that a later server adds. */
export function readDriverStatus(status: unknown): Said | undefined {
  return BY_STATUS.get(status);
}

/** A driver that waits for other drivers is in none of the lists. */
export function placeDrivers({ esql }: SearchPool, line: Line): Placed {
  const { tasks, onThreads = new Map<string, Said>() } = line;
  // One query may start as many drivers as there are threads.
  const isAlone = new Set(tasks.map(line.searchOf)).size === 1;
  if (!tasks.some(({ id }) => onThreads.has(id)))
    return { ...NOBODY, unsure: tasks, overloaded: isFull(esql) && !isAlone };

  const running = tasks.filter(({ id }) => onThreads.get(id)?.threads);
  const starting = tasks.filter(({ id }) => onThreads.get(id)?.turn === "first");
  // The pool is first in, first out, so the threads that are left have gone to the oldest of those.
  const left = Math.max(0, (esql?.active ?? 0) - running.length);
  const oldest = starting.slice(0, left);
  const unsure = oldest.filter((task, place) => {
    const mayPass = (other: Task): boolean =>
      other.runningMs > task.runningMs - ORDER_MS && line.searchOf(other) !== line.searchOf(task);
    return place + starting.slice(place + 1).filter(mayPass).length >= left;
  });
  const ahead = [...running, ...oldest];
  const holding = ahead.filter((task) => !unsure.includes(task));
  const waiting = tasks.filter((task) => esql?.queue && onThreads.get(task.id)?.turn && !ahead.includes(task));
  const contended = keepsWaiting(esql) && sharing(line, ahead, waiting).isBehindAnother;
  return { ...NOBODY, holding, waiting, unsure, inTheWay: contended ? holding : [], contended, overloaded: contended };
}
