import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";
import { COORDINATOR_MS } from "../timing.js";

/** Beyond this, nodes take turns. A listing of so many tasks still takes less than one sample's interval. */
const MAX_TASKS = 10_000;
/** So that overload on a few nodes of a large cluster does not have all the others listed as often. */
const MAX_COORDINATORS = 10;

/** When a search will have held its thread for as long as it may, as the judge last said. */
export type DueAt = (record: SearchRecord) => number;

/** Which of the prompt nodes the next sample lists: those with a queue or a recent overload, and a few coordinators. */
export function nodesToSample(prompt: readonly NodeRecord[], dueAt: DueAt, now: number): NodeRecord[] {
  let tasksLeft = MAX_TASKS;
  const sampled = mostPressingFirst(
    prompt.filter((node) => node.isSampled(now)),
    dueAt,
    now,
  ).filter(({ pool }) => {
    const hasRoom = tasksLeft > 0;
    tasksLeft -= pool ? pool.active + pool.queue : 0;
    return hasRoom;
  });
  // A shard task names its parent, but only the parent's node can tell whose search it is.
  const coordinators = prompt
    .filter((node) => !sampled.includes(node) && (node.unlisted.size > 0 || isSending(node, now)))
    .map((node) => ({ node, place: node.unlisted.values().next().value ?? Number.MAX_VALUE }))
    .sort((a, b) => a.place - b.place || b.node.sentSearchAt - a.node.sentSearchAt);
  return [...sampled, ...coordinators.slice(0, MAX_COORDINATORS).map(({ node }) => node)];
}

/** A calm coordinator that has just sent searches will send more, which then take no second listing to be known. */
function isSending(node: NodeRecord, now: number): boolean {
  return !node.isSampled(now) && now < node.sentSearchAt + COORDINATOR_MS;
}

/** Those with a holder that is due, the furthest along first, and then those that have waited longest for their turn. */
function mostPressingFirst(nodes: readonly NodeRecord[], dueAt: DueAt, now: number): NodeRecord[] {
  const dueHeldMs = (node: NodeRecord): number =>
    Math.max(-1, ...node.holders.flatMap((record) => (dueAt(record) <= now ? record.heldMs : [])));
  return nodes
    .map((node) => ({ node, heldMs: dueHeldMs(node) }))
    .sort((a, b) => b.heldMs - a.heldMs || a.node.sampledAt - b.node.sampledAt || 0)
    .map(({ node }) => node);
}
