// The simulator in real time on a loopback port, so that the real bundle can be measured against it.
import { listen } from "../../fake/serve.js";
import { SimulatedCluster } from "./cluster.js";
import { Faults } from "./faults.js";
import { readRequest } from "./link.js";
import { Service } from "./service.js";

const NO_SAMPLES = { asked() {}, listed() {} };

/** `traffic` counts the requests and the bytes of their answers, by kind. */
export async function servedSimulator({ latencyMs = 4, ...options }) {
  const startedAt = performance.now();
  const clock = {
    now: () => performance.now() - startedAt,
    after: (ms, action) => Number.isFinite(ms) && setTimeout(action, ms).unref(),
  };
  const cluster = new SimulatedCluster(clock, options);
  const service = new Service(cluster, new Faults(clock, cluster));
  const traffic = {};
  const served = await listen(({ method, url }, response) => {
    const { pathname, searchParams } = new URL(url, "http://simulated");
    const request = readRequest({ method, path: pathname, query: Object.fromEntries(searchParams) });
    service.handle({ ...request, invocation: { by: "reaper" } }, NO_SAMPLES, ({ status, body }) => {
      const text = JSON.stringify(body);
      const { requests = 0, bytes = 0 } = traffic[request.kind] ?? {};
      traffic[request.kind] = { requests: requests + 1, bytes: bytes + text.length };
      const headers = { "content-type": "application/json", "x-elastic-product": "Elasticsearch" };
      clock.after(latencyMs, () => response.writeHead(status, headers).end(text));
    });
  });
  return { ...served, clock, cluster, traffic };
}
