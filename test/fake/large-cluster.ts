import { described } from "./cluster.js";
import { sendJson } from "./serve.js";

const THREADS = 13;
const OWN_ACTION = "cluster:monitor/tasks/lists[n]";
/** In a rendered task, the place for the milliseconds of its age. JSON allows spaces before a number. */
const AGE_FIELD = '"running_time_in_nanos":';
const AGE_WIDTH = 6;

/** Renders tasks once, each followed by a comma, and notes where their ages go. */
function render(tasks) {
  const texts = tasks.map(({ running_time_in_nanos: _, ...task }, n) => {
    // Within the millisecond, a task that came earlier is older.
    const nanos = " ".repeat(AGE_WIDTH) + (999_999 - n);
    return `{${AGE_FIELD}${nanos},${JSON.stringify(task).slice(1)},`;
  });
  let end = 0;
  const ageOffsets = texts.map((text) => {
    const start = end;
    end += Buffer.byteLength(text);
    return start + 1 + AGE_FIELD.length;
  });
  return { bytes: Buffer.from(texts.join("")), ageOffsets };
}

/** A listing of rendered tasks, all `ageMs` old. */
function listingOf(parts, ageMs) {
  const head = Buffer.from('{"tasks":[');
  const listing = Buffer.concat([head, ...parts.map(({ bytes }) => bytes), Buffer.from("]}")]);
  const age = Buffer.from(String(ageMs).padStart(AGE_WIDTH));
  let start = head.length;
  for (const { bytes, ageOffsets } of parts) {
    for (const offset of ageOffsets) listing.set(age, start + offset);
    start += bytes.length;
  }
  // The last task's comma.
  if (parts.length > 0) listing.write(" ", start - 1);
  return listing;
}

function actionFilter(actions = "*") {
  const globs = actions.split(",").map((glob) => glob.replace(/[[\]]/g, "\\$&").replaceAll("*", ".*"));
  return new RegExp(`^(?:${globs.join("|")})$`);
}

/**
 * A cluster of many nodes that is idle until `flood(ageMs)`, and from then on runs `tasks` whatever is done to it.
 * It answers from bytes rendered beforehand, so that it takes little of the machine from the reaper that is measured.
 * Like `floodedCluster`, it turns cancels and detailed listings away. `listings` counts, by node, those that reached it.
 */
export function largeCluster(tasks) {
  const byId = new Map(tasks.map((task) => [`${task.node}:${task.id}`, task]));
  const nodes = new Map();
  for (const [node, own] of groupBy(tasks, "node")) {
    const parts = [...groupBy(own, "action")].map(([action, some]) => ({ action, ...render(some) }));
    nodes.set(node, { parts, shards: own.filter((task) => task.parent_task_id).length });
  }
  const listings = new Map([...nodes.keys()].map((node) => [node, 0]));
  let lastId = tasks.reduce((highest, { id }) => Math.max(highest, id), 0);
  let bornAt;
  const isFlooded = () => bornAt !== undefined;
  const ageMs = () => Math.max(1, Math.round(performance.now() - bornAt));
  const select = (names) => (names ? names.split(",").filter((node) => nodes.has(node)) : [...nodes.keys()]);

  function ownTask(node) {
    const task = { node, id: ++lastId, type: "direct", action: OWN_ACTION, start_time_in_millis: Date.now() };
    const text = JSON.stringify({ ...task, running_time_in_nanos: 100_000, cancellable: false, headers: {} });
    return { action: OWN_ACTION, bytes: Buffer.from(`${text},`), ageOffsets: [] };
  }

  function list(query) {
    const selected = select(query.nodes);
    for (const node of selected) listings.set(node, listings.get(node) + 1);
    const filter = actionFilter(query.actions);
    const parts = selected
      .flatMap((node) => [...(isFlooded() ? nodes.get(node).parts : []), ownTask(node)])
      .filter(({ action }) => filter.test(action));
    return listingOf(parts, isFlooded() ? ageMs() : 0);
  }

  function stats(query, withShards) {
    const statsOf = (node) => {
      const shards = isFlooded() ? nodes.get(node).shards : 0;
      const active = Math.min(THREADS, shards);
      return {
        name: `name-${node}`,
        ...(withShards && { indices: { search: { query_current: active, fetch_current: 0 } } }),
        thread_pool: { search: { threads: THREADS, active, queue: shards - active } },
      };
    };
    const selected = select(query.nodeId);
    return {
      _nodes: { total: selected.length, successful: selected.length, failed: 0 },
      nodes: Object.fromEntries(selected.map((node) => [node, statsOf(node)])),
    };
  }

  function listener({ url }, response) {
    const { pathname, searchParams } = new URL(url, "http://fake");
    const query = Object.fromEntries(searchParams);
    if (pathname.startsWith("/_nodes/stats/"))
      return sendJson(response, 200, stats(query, pathname.includes("indices")));
    if (pathname === "/_tasks" && !query.detailed) return response.end(list(query));
    const task = isFlooded() && byId.get(decodeURIComponent(pathname.slice("/_tasks/".length)));
    if (!task) return sendJson(response, 429, {});
    const description = task.parent_task_id ? "shardId[[logs][0]]" : described("logs", "x".repeat(1000));
    sendJson(response, 200, { completed: false, task: { ...task, running_time_in_nanos: ageMs() * 1e6, description } });
  }

  function flood(alreadyMs = 0) {
    bornAt = performance.now() - alreadyMs;
  }

  return { listener, listings, flood };
}

function groupBy(tasks, field) {
  const groups = new Map();
  for (const task of tasks) {
    if (!groups.has(task[field])) groups.set(task[field], []);
    groups.get(task[field]).push(task);
  }
  return groups;
}
