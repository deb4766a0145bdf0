import { isObject, type JsonObject } from "../json.js";
import { Forest } from "../search/forest.js";
import { type Listing, UNNAMED_NODE } from "../search/listing.js";
import { printable } from "../text.js";
import { Entries } from "./entries.js";

/** The action of a listing itself. */
export const OWN_ACTION = "cluster:monitor/tasks/lists";
const OWN_SHARE = `${OWN_ACTION}[n]`;

/**
 * Reads a Tasks API answer under any `group_by`, or a single task. Undefined when it is neither.
 * `entries` holds those that were taken out of the body as it arrived.
 */
export function readListing(body: unknown, entries: Entries = new Entries()): Listing | undefined {
  const inBody = isObject(body) && entriesOf(body);
  if (!inBody) return undefined;
  entries.add(inBody);
  for (const failure of listOf(body.task_failures).filter(isObject)) entries.skip(failure.node_id, failure.task_id);
  const { tasks, unreadable } = entries;
  const heardNodes = new Set(tasks.filter(({ action }) => action === OWN_SHARE).map(({ node }) => node));
  return { forest: new Forest(tasks), heardNodes, silentNodes: listOf(body.node_failures).map(failedNode), unreadable };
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

export function failedNode(failure: unknown): string {
  if (!isObject(failure)) return UNNAMED_NODE;
  if (typeof failure.node_id === "string") return printable(failure.node_id);
  return /^Failed node \[([\w-]{1,100})]/.exec(String(failure.reason))?.[1] ?? UNNAMED_NODE;
}

export function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}
