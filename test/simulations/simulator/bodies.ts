// What one node puts into an answer.
import { HEAP_BYTES } from "./heap.js";
import { EPOCH_MS } from "./queries.js";

const OWN_SHARE = "cluster:monitor/tasks/lists[n]";

/** A reaper sends the same few filters again and again, so each is compiled once. */
function compiledOnce(compile) {
  const tests = new Map();
  return (list, text) => {
    if (!tests.has(list)) tests.set(list, { pattern: compile(list.split(",")), answers: new Map() });
    const { pattern, answers } = tests.get(list);
    if (!answers.has(text)) answers.set(text, pattern.test(text));
    return answers.get(text);
  };
}

const escaped = (glob) => glob.replace(/[[\].]/g, "\\$&").replace(/\*+/g, ".*");
const listsAction = compiledOnce((globs) => new RegExp(`^(?:${globs.map(escaped).join("|")})$`));
const keepsPath = compiledOnce((globs) => new RegExp(`^(?:${globs.map(escaped).join("|")})(?:\\.|$)`));

export function taskEntry({ node, number, action, parent, description, bornAt, search, work }, detailed, openSearch) {
  const entry = {
    node: node.id,
    id: number,
    type: "transport",
    action,
    start_time_in_millis: Math.round(EPOCH_MS + bornAt),
    running_time_in_nanos: Math.round((node.clock.now() - bornAt) * 1e6),
    cancellable: search !== undefined,
    cancelled: search?.cancel !== undefined,
    parent_task_id: parent?.id,
    headers: search?.tag === undefined ? {} : { "X-Opaque-Id": search.tag },
  };
  if (detailed) entry.description = description;
  // A driver says that it runs only after a second on its thread.
  if (detailed && work?.phase === "esql")
    entry.status = { status: node.clock.now() - work.onThreadAt > 1000 ? "running" : "starting" };
  if (detailed && openSearch) {
    const allocated = work ? Math.round(HEAP_BYTES * node.heap.shareOf(work, "reserves", "keeps", "wastes")) : 0;
    entry.resource_stats = {
      total: { memory_in_bytes: allocated },
      thread_info: { active_threads: work ? [work, ...(work.slices ?? [])].filter(({ turn }) => turn).length : 0 },
    };
  }
  return entry;
}

export function addTaskEntries(entries, node, { actions = "*", detailed }, openSearch) {
  const own = { node, number: node.takeNumber(), action: OWN_SHARE, description: "", bornAt: node.clock.now() };
  for (const task of [...node.tasks.values(), own])
    if (listsAction(actions, task.action)) entries.push(taskEntry(task, detailed, openSearch));
}

/** Honours `filter_path`, so that a reaper is not given a figure that it forgot to ask for. */
export function nodeStats(node, { withShards, withHeap, query: { filter_path: filter = "*" } }) {
  const stats = { name: `name-${node.id}`, thread_pool: {} };
  for (const name in node.pools) {
    const isKept = keepsPath(filter, `nodes.id.thread_pool.${name}.threads`);
    if (isKept) stats.thread_pool[name] = node.pools[name].stats;
  }
  if (withHeap) {
    const { writing, ...heap } = node.heap.stats;
    Object.assign(stats, heap).thread_pool.write = { active: writing };
  }
  if (!withShards) return stats;
  stats.indices = { search: {} };
  for (const phase of ["query", "fetch", "suggest"]) {
    const isKept = keepsPath(filter, `nodes.id.indices.search.${phase}_current`);
    if (isKept) stats.indices.search[`${phase}_current`] = node.current(phase);
  }
  if (keepsPath(filter, "nodes.id.indices.search.open_contexts"))
    stats.indices.search.open_contexts = ["dfs", "query", "fetch", "suggest"].reduce(
      (sum, phase) => sum + node.current(phase),
      0,
    );
  return stats;
}
