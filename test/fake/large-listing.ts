/** The text of a listing of searches with `tasksEach` tasks, as a 20-node cluster would print it. */
function* listingText(searches, { tasksEach = 20, ageMs = 2000, note = "" } = {}) {
  const node = (n) => `Zk3vQ9xTRa2LmPqWs8Yd${String(n % 20).padStart(2, "0")}`;
  yield '{"tasks":[';
  for (let search = 0; search < searches; search++) {
    const topId = 48_000_000 + search * tasksEach;
    const headers = {
      "X-Opaque-Id": JSON.stringify({
        service: `service-${search % 50}${note}`,
        clientTimestamp: 1_767_268_800_000 + search,
      }),
    };
    const entries = Array.from({ length: tasksEach }, (_, n) => ({
      node: node(search + n),
      id: topId + n,
      type: "transport",
      action: n === 0 ? "indices:data/read/search" : "indices:data/read/search[phase/query]",
      start_time_in_millis: 1_767_268_800_020 + search,
      running_time_in_nanos: ageMs * 1e6 + search * 1000 + n,
      cancellable: true,
      cancelled: false,
      ...(n > 0 && { parent_task_id: `${node(search)}:${topId}` }),
      headers,
    }));
    yield (search > 0 ? "," : "") + JSON.stringify(entries).slice(1, -1);
  }
  yield "]}";
}

export const largeListing = (searches, options) => Buffer.from([...listingText(searches, options)].join(""));
