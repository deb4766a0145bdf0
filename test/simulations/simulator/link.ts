import { ClusterError } from "../../../functions/reaper/errors.js";
import { Samples } from "./samples.js";

const ELASTICSEARCH = { "x-elastic-product": "Elasticsearch" };
const OPENSEARCH = { "x-opensearch-version": "OpenSearch/2.19.6 (opensearch)" };
const STATS = /^\/_nodes\/stats\/thread_pool(%2Cbreaker%2Cjvm)?(%2Cindices\/search)?$/;

/** `named` has the nodes of a narrow form. The service fills in `reached`, the nodes that it contacted. */
export function readRequest({ method, path, query = {} }) {
  const request = { path, query, reached: [] };
  const [, id, cancel] = /^\/_tasks\/([^/]+)(\/_cancel)?$/.exec(path) ?? [];
  if (method === "GET" && path === "/_tasks") return { ...request, kind: "list", named: query.nodes?.split(",") };
  const [stats, heap, shards] = STATS.exec(path) ?? [];
  if (method === "GET" && stats)
    return { ...request, kind: "stats", named: query.nodeId?.split(","), withHeap: !!heap, withShards: !!shards };
  if (id && method === (cancel ? "POST" : "GET"))
    return { ...request, kind: cancel ? "cancel" : "get", id: decodeURIComponent(id) };
  throw new Error(`The simulator does not know ${method} ${path}`);
}

/** One invocation's way to the service. Half of the latency passes on the way there, and half on the way back. */
export function simulatedLink({ clock, cluster, faults, service, random, latencyMs, jitter, requests }, invocation) {
  const samples = new Samples(clock);
  const headers = cluster.openSearch ? OPENSEARCH : ELASTICSEARCH;
  const oneWayMs = () => ((latencyMs + faults.delayMs) / 2) * (1 + jitter * (2 * random.next() - 1));

  function noteCancel({ id, at }) {
    const search = cluster.task(id)?.search;
    search?.cancelsSent.push({ invocation, at, heldMs: search.heldMs, sampleMs: samples.intervalOf(search) });
  }

  /** Resolves with no reply when the client's time runs out. The request still takes effect. */
  const exchange = (request, timeoutMs) =>
    new Promise((resolve) => {
      let isSettled = false;
      const settle = (reply) => {
        if (!isSettled) clock.at(clock.now(), () => resolve(reply));
        isSettled = true;
      };
      clock.after(timeoutMs, settle);
      const sendBack = (reply) => clock.after(oneWayMs(), () => settle(reply));
      clock.after(oneWayMs(), () => service.handle(request, samples, sendBack));
    });

  return {
    async request(call, read) {
      const request = Object.assign(readRequest(call), { invocation, at: clock.now() });
      requests?.push(request);
      if (request.kind === "cancel") noteCancel(request);
      const reply = await exchange(request, call.timeoutMs);
      if (!reply) throw new ClusterError("timeout", "The simulated cluster gave no answer in time.");
      request.status = reply.status;
      return read({ url: "http://simulated", secrets: [], headers, tookMs: clock.now() - request.at, ...reply });
    },
  };
}
