import { isObject, type JsonObject } from "../json.js";
import { Forest } from "../policy/forest.js";
import { isTaskId, type Task } from "../policy/task.js";
import { printable } from "../text.js";

export interface Listing {
  readonly forest: Forest;
  /** Nodes that did not answer, whose tasks are missing. */
  readonly silentNodes: readonly string[];
  /** One for each entry that could not be read: its id, if even that much could be. */
  readonly unreadable: readonly (string | undefined)[];
}

/** Stands for a node that the server's failure does not name. */
export const UNNAMED_NODE = "(unnamed)";

/** Reads a Tasks API answer under any `group_by`, or a single task. Undefined when it is neither. */
export function readListing(body: unknown): Listing | undefined {
  if (!isObject(body)) return undefined;
  const entries = entriesOf(body);
  if (!entries) return undefined;
  const tasks: Task[] = [];
  const unreadable = listOf(body.task_failures).map((failure) =>
    isObject(failure) ? idOf(failure.node_id, failure.task_id) : undefined,
  );
  for (const entry of entries) {
    const task = readTask(entry);
    if (task) tasks.push(task);
    else unreadable.push(isObject(entry) ? idOf(entry.node, entry.id) : undefined);
    if (isObject(entry) && Array.isArray(entry.children)) for (const child of entry.children) entries.push(child);
  }
  return { forest: new Forest(tasks), silentNodes: listOf(body.node_failures).map(failedNode), unreadable };
}

function entriesOf({ tasks, nodes, task, node_failures }: JsonObject): unknown[] | undefined {
  if (Array.isArray(tasks)) return tasks;
  if (isObject(tasks)) return Object.values(tasks);
  if (isObject(task)) return [task];
  if (!isObject(nodes)) return Array.isArray(node_failures) ? [] : undefined;
  // Other APIs, such as `_nodes`, also answer with a map of nodes.
  const perNode = Object.values(nodes).map((node) => (isObject(node) ? node.tasks : undefined));
  return perNode.every(isObject) ? perNode.flatMap((map) => Object.values(map)) : undefined;
}

/**
 * Undefined unless every field that a verdict rests on is sound. Written out, not a schema:
 * this runs for each of 100,000 entries, and must cost far less than parsing them did.
 */
export function readTask(entry: unknown): Task | undefined {
  if (!isObject(entry)) return undefined;
  const { node, action, headers, cancelled, description } = entry;
  const { running_time_in_nanos: nanos, start_time_in_millis: startMs } = entry;
  const id = idOf(node, entry.id);
  const parentId = entry.parent_task_id;
  if (id === undefined || typeof node !== "string" || typeof action !== "string") return undefined;
  if (typeof nanos !== "number" || !(nanos >= 0 && nanos < Number.POSITIVE_INFINITY)) return undefined;
  if (parentId !== undefined && (typeof parentId !== "string" || !isTaskId(parentId))) return undefined;
  // A header that cannot be read must not make a tagged search pass for an untagged one.
  const opaqueId = isObject(headers) ? (headers["X-Opaque-Id"] ?? anyCaseOpaqueId(headers)) : undefined;
  if ((headers !== undefined && !isObject(headers)) || (opaqueId !== undefined && typeof opaqueId !== "string"))
    return undefined;
  return {
    id,
    node,
    action,
    parentId,
    persistent: entry.type === "persistent",
    startMs: typeof startMs === "number" ? startMs : undefined,
    runningMs: Math.floor(nanos / 1e6),
    cancellable: entry.cancellable === true,
    cancelled: typeof cancelled === "boolean" ? cancelled : undefined,
    opaqueId,
    description: typeof description === "string" ? description : undefined,
  };
}

function idOf(node: unknown, number: unknown): string | undefined {
  // Past 2^53 the parsed number may be another task's.
  if (typeof node !== "string" || !Number.isSafeInteger(number)) return undefined;
  const id = `${node}:${number}`;
  return isTaskId(id) ? id : undefined;
}

function anyCaseOpaqueId(headers: JsonObject): unknown {
  for (const name in headers) if (name.toLowerCase() === "x-opaque-id") return headers[name];
  return undefined;
}

function failedNode(failure: unknown): string {
  if (!isObject(failure)) return UNNAMED_NODE;
  if (typeof failure.node_id === "string") return printable(failure.node_id);
  return /^Failed node \[([\w-]{1,100})]/.exec(String(failure.reason))?.[1] ?? UNNAMED_NODE;
}

export function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}
