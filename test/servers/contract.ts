import { idOf } from "./fixtures.js";

/** Keeps of a task the fields that the reaper reads, each as its type. */
function entryShape(entry) {
  const read =
    "node id type action description start_time_in_millis running_time_in_nanos cancellable cancelled parent_task_id";
  const types = Object.fromEntries(read.split(" ").map((name) => [name, typeof entry[name]]));
  return { ...types, action: entry.action, headers: entry.headers };
}

export function failureShape({ type, node_id, reason, caused_by }) {
  return { type, namesNode: node_id === /^Failed node \[(.*)]$/.exec(reason)?.[1], cause: caused_by.type };
}

function cancelShape({ status, body }, id) {
  return {
    status,
    accepted: Object.values(body.nodes).some(({ tasks }) => id in tasks),
    nodeFailures: (body.node_failures ?? []).map(failureShape),
    taskFailures: (body.task_failures ?? []).map(({ reason }) => [
      reason.type,
      reason.reason.includes("already cancelled"),
    ]),
  };
}

function missingShape({ status, body: { error } }) {
  return { status, type: error.type, foreign: error.reason.includes("isn't part of the cluster") };
}

function statsShape({ status, body }, nameOf) {
  const nodeShape = ([id, { name, thread_pool, indices }]) => ({
    node: nameOf(id),
    name: typeof name,
    pool: ["threads", "active", "queue"].map((field) => typeof thread_pool.search[field]),
    shards: indices && ["query_current", "fetch_current"].map((field) => typeof indices.search[field]),
  });
  const { total, failed, failures = [] } = body._nodes;
  return {
    status,
    total,
    failed,
    failures: failures.map(failureShape),
    nodes: Object.entries(body.nodes).map(nodeShape),
  };
}

/** The shape of what a cluster, real or fake, answers when asked about `node` alone, about an unknown node, and about both. */
export async function probeNarrowly(request, node, timeout = "5s") {
  const nameOf = (id) => (id === node ? "the one asked for" : id);
  async function ask(nodes) {
    const stats = async (metrics) =>
      statsShape(await request("GET", `/_nodes/stats/${metrics}?timeout=${timeout}&nodeId=${nodes}`), nameOf);
    const [pools, withShards, { status, body }] = await Promise.all([
      stats("thread_pool"),
      stats("thread_pool%2Cindices/search"),
      request("GET", `/_tasks?group_by=none&timeout=${timeout}&actions=cluster:monitor/tasks/lists*&nodes=${nodes}`),
    ]);
    // A real node that takes the request lists that too, beside its own share of it.
    const listed = body.tasks.filter(({ action }) => action.endsWith("[n]")).map((task) => nameOf(task.node));
    return { pools, withShards, listing: { status, listed, failures: (body.node_failures ?? []).map(failureShape) } };
  }
  return { alone: await ask(node), unknown: await ask("nobody"), both: await ask(`${node}%2Cnobody`) };
}

/**
 * Asks a cluster, real or fake, one of each thing that the reaper depends on, and returns the shape of the answers.
 * It must be running one search, which ends up cancelled, and `uncancellable`.
 */
export async function probe(request, uncancellable) {
  const list = async (query) => (await request("GET", `/_tasks?group_by=none&timeout=5s&${query}`)).body;
  const cancel = async (id) => cancelShape(await request("POST", `/_tasks/${encodeURIComponent(id)}/_cancel`), id);
  const { tasks } = await list("actions=indices:data/read/*");
  const top = tasks.find((task) => !task.parent_task_id);
  const { body: got } = await request("GET", `/_tasks/${idOf(top)}?timeout=5s`);
  const gone = `${top.node}:999999999`;
  return {
    uncancellable: await cancel(uncancellable),
    top: entryShape(top),
    shard: entryShape(tasks.find((task) => task.parent_task_id === idOf(top))),
    got: { completed: got.completed, task: entryShape(got.task) },
    getGone: missingShape(await request("GET", `/_tasks/${gone}`)),
    getForeign: missingShape(await request("GET", "/_tasks/elsewhere:1")),
    cancelGone: await cancel(gone),
    cancelForeign: await cancel("elsewhere:1"),
    rollCall: [
      ...new Set(
        (await list(`nodes=${top.node}&actions=cluster:monitor/tasks/lists*`)).tasks.map(
          ({ node }) => node === top.node,
        ),
      ),
    ],
    noNode: await list("nodes=nobody"),
    narrow: await probeNarrowly(request, top.node),
    cancelTwice: (await Promise.all([cancel(idOf(top)), cancel(idOf(top))])).sort((a, b) => b.accepted - a.accepted),
  };
}

async function listInDetail(request) {
  const { tasks } = (await request("GET", "/_tasks?group_by=none&detailed=true&actions=indices:data/read/*,esql*"))
    .body;
  const byId = new Map(tasks.map((task) => [idOf(task), task]));
  const pathOf = (task) => (task ? [...pathOf(byId.get(task.parent_task_id)), task.action] : []);
  return { tasks, pathOf };
}

/** The cluster must be running one search, all of whose shards are on one node that is not its coordinator. */
export async function probeBatch(request) {
  const { tasks, pathOf } = await listInDetail(request);
  const { nodes } = (await request("GET", "/_nodes/stats/thread_pool")).body;
  return tasks
    .filter((task) => task.parent_task_id)
    .map((task) => {
      const { search, write_coordination } = nodes[task.node].thread_pool;
      const pools = [typeof search.completed, typeof write_coordination.threads];
      return { ...entryShape(task), path: pathOf(task), description: task.description, status: task.status, pools };
    });
}

/** The cluster must have been running one ES|QL query for over a second. */
export async function probeDrivers(request) {
  const { tasks, pathOf } = await listInDetail(request);
  const under = (status) => tasks.filter((task) => task.status?.status === status).map(pathOf);
  const running = tasks.find((task) => task.status?.status === "running");
  return { entry: entryShape(running), path: pathOf(running), someWaitForOthers: under("async").length > 0 };
}
