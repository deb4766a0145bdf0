import { sendJson } from "./serve.js";

const NODES = 20;
const idOf = (n) => `Zk3vQ9xTRa2LmPqWs8Yd${String(n).padStart(2, "0")}`;

/** The bytes of a listing of searches with `tasksEach` tasks, node after node as a cluster prints it. */
export function largeListing(searches, { tasksEach = 20, ageMs = 2000, note = "", nodes = NODES } = {}) {
  const nodeId = (n) => idOf(n % nodes);
  const byNode = Array.from({ length: nodes }, () => []);
  for (let search = 0; search < searches; search++) {
    const topId = 48_000_000 + search * tasksEach;
    const startMs = 1_767_268_800_000 + search;
    const headers = {
      "X-Opaque-Id": JSON.stringify({ service: `service-${search % 50}${note}`, clientTimestamp: startMs - 20 }),
    };
    for (let n = 0; n < tasksEach; n++) {
      const entry = {
        node: nodeId(search + n),
        id: topId + n,
        type: "transport",
        action: n === 0 ? "indices:data/read/search" : "indices:data/read/search[phase/query]",
        start_time_in_millis: startMs,
        running_time_in_nanos: ageMs * 1e6 + search * 1000 + n,
        cancellable: true,
        cancelled: false,
        ...(n > 0 && { parent_task_id: `${nodeId(search)}:${topId}` }),
        headers,
      };
      byNode[(search + n) % nodes].push(JSON.stringify(entry));
    }
  }
  return Buffer.from(`{"tasks":[${byNode.flat().join()}]}`);
}

/** The shapes that take the most memory for their bytes. One character past Latin-1 doubles the size of a text. */
export const WORST_SHAPES = {
  "searches of 20 tasks": { tasksEach: 20 },
  "searches of one task, not all ASCII": { tasksEach: 1, note: "Ω" },
};

/** A listing of overdue searches that takes `bytes`, to within half a percent. */
export function listingOfSize(bytes, shape) {
  const options = { ...shape, ageMs: 60_000 };
  const searches = Math.floor((bytes / largeListing(1000, options).length) * 1000);
  return { searches, listing: largeListing(searches, options) };
}

/**
 * A request listener for a cluster in trouble: it gives `listing` so many times and then an empty one, says that every
 * node has a queue, and turns all else away. `listings()` counts those that were asked for.
 */
export function floodedCluster(listing, times = 3, { nodeCount = NODES, queue = 1000 } = {}) {
  const pool = { thread_pool: { search: { threads: 13, active: 13, queue } } };
  const stats = { ...pool, indices: { search: { query_current: 13, fetch_current: 0 } } };
  const nodes = Object.fromEntries(Array.from({ length: nodeCount }, (_, n) => [idOf(n), stats]));
  let listings = 0;
  const listener = ({ url }, response) => {
    if (url.startsWith("/_nodes/stats/")) sendJson(response, 200, { nodes });
    else if (!url.startsWith("/_tasks?") || url.includes("detailed")) sendJson(response, 429, {});
    else if (++listings <= times) response.end(listing);
    else sendJson(response, 200, { tasks: [] });
  };
  return { listener, listings: () => listings };
}
