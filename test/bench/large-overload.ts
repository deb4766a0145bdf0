import { MEMORY_MB } from "../../infra/sizes.js";
import { described } from "../fake/cluster.js";
import { floodedCluster, largeListing } from "../fake/large-listing.js";
import { listen, sendJson } from "../fake/serve.js";
import { startLambda } from "../rig/lambda.js";
import { insist, round } from "./stats.js";

const NODES = 100;
/** On each node, 13 shard tasks on threads and 1,013 in the queue, since a search has 19. */
const [SEARCHES, QUEUE] = [54 * NODES, 54 * 19 - 13];
const KINDS = { Listings: /^\/_tasks\?(?!.*detailed)/, "Thread pools": /^\/_nodes/, Descriptions: /^\/_tasks\/[^/]+$/ };

/** One whole watch of a cluster that stays overloaded, whatever is done to it. */
async function watchOnce() {
  const { listener } = floodedCluster(largeListing(SEARCHES, { nodes: NODES }), Number.POSITIVE_INFINITY, {
    nodeCount: NODES,
    queue: QUEUE,
  });
  const sent = [];
  const { url, stop } = await listen((request, response) => {
    const { socket } = request;
    const record = { url: request.url, atMs: performance.now(), bytes: -socket.bytesWritten };
    response.on("finish", () => sent.push({ ...record, bytes: record.bytes + socket.bytesWritten }));
    if (!KINDS.Descriptions.test(request.url)) return listener(request, response);
    const [node, id] = decodeURIComponent(request.url.split(/[/?]/)[2]).split(":");
    const task = {
      node,
      id: Number(id),
      action: "indices:data/read/search",
      running_time_in_nanos: 2e9,
      cancellable: true,
    };
    sendJson(response, 200, { completed: false, task: { ...task, description: described("logs", "x".repeat(1000)) } });
  });
  const lambda = await startLambda({ memoryMb: MEMORY_MB, cpuShare: true });
  const startedAt = performance.now();
  const result = await lambda.invoke({ ES_URL: url, REAPER_OVERLOAD_LIMITS: "*=1s", REAPER_WATCH: "true" });
  await Promise.all([lambda.stop(), stop()]);
  insist(!result.error && result.metrics.NodesOverloaded === NODES, "the overload was not seen");
  insist(result.audit.length > 0, "no holder was found overdue");
  return { ...result, sent, firstCancelMs: sent.find((one) => one.url.includes("/_cancel")).atMs - startedAt };
}

export async function largeOverload() {
  const { sent, peakMb, firstCancelMs } = await watchOnce();
  const traffic = ([kind, pattern]) => {
    const ofKind = sent.filter(({ url }) => pattern.test(url));
    const megabytes = ofKind.reduce((sum, { bytes }) => sum + bytes, 0) / 2 ** 20;
    return [`${kind}, in the minute`, `${round(ofKind.length)} requests, ${round(megabytes)} MB`];
  };
  return {
    title: `Watching ${NODES} overloaded nodes, with 1,000 tasks waiting on each`,
    facts: [
      ...Object.entries(KINDS).map(traffic),
      ["The first cancel, with a limit of 1 s", `After ${round(firstCancelMs / 1000)} s`],
    ],
    targets: [[`Within ${round(MEMORY_MB)} MB`, `${round(peakMb)} MB at the peak`, peakMb < MEMORY_MB]],
  };
}
