const NODES = 20;
const nodeId = (n) => `Zk3vQ9xTRa2LmPqWs8Yd${String(n % NODES).padStart(2, "0")}`;

/** The bytes of a listing of searches with `tasksEach` tasks, node after node as a cluster prints it. */
export function largeListing(searches, { tasksEach = 20, ageMs = 2000, note = "" } = {}) {
  const byNode = Array.from({ length: NODES }, () => []);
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
      byNode[(search + n) % NODES].push(JSON.stringify(entry));
    }
  }
  return Buffer.from(`{"tasks":[${byNode.flat().join()}]}`);
}
