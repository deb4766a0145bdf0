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
    cancelTwice: (await Promise.all([cancel(idOf(top)), cancel(idOf(top))])).sort((a, b) => b.accepted - a.accepted),
  };
}
