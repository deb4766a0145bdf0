import { Forest } from "./forest.js";
import type { Task } from "./task.js";

const MSEARCH = "indices:data/read/msearch";

/**
 * For a server on which an msearch that is cancelled never starts its queued searches, and so never answers its caller.
 * Each msearch is marked as not cancellable, with the tasks above it, whose cancel would reach it. Its searches go instead.
 */
export function withoutMsearchCancels(forest: Forest): Forest {
  const marked = new Set<Task>();
  for (const msearch of forest.tasks.filter(
    ({ action, cancellable, cancelled }) => action === MSEARCH && cancellable && !cancelled,
  )) {
    let task: Task | undefined = msearch;
    for (; task && !marked.has(task); task = task.parentId === undefined ? undefined : forest.get(task.parentId))
      marked.add(task);
  }
  if (marked.size === 0) return forest;
  return new Forest(
    forest.tasks.map((task) => (marked.has(task) ? { ...task, id: task.id, cancellable: false } : task)),
  );
}
