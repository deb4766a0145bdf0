import { ClusterApi } from "../../functions/reaper/cluster/api.js";
import { ClusterError } from "../../functions/reaper/errors.js";
import { pass, watch } from "../../functions/reaper/runs/reap.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { onceEach } from "../../functions/reaper/warn.js";
import { FakeCluster } from "./cluster.js";
import { VirtualClock } from "./virtual-clock.js";

/** The real pass and watch against a fake cluster, with no socket between them and on a virtual clock. */
export function simulation({
  old = false,
  latencyMs = 10,
  headers = old ? {} : { "x-elastic-product": "Elasticsearch" },
} = {}) {
  const clock = new VirtualClock();
  const cluster = new FakeCluster({ old, now: clock.now });
  const load = { now: 0, peak: 0 };
  const link = {
    async request({ method, path, query, timeoutMs }, read) {
      const reply = cluster.handle(method, `${path}?${new URLSearchParams(query)}`);
      const delayMs = reply === "hang" ? Number.POSITIVE_INFINITY : latencyMs + (reply.delayMs ?? 0);
      load.peak = Math.max(load.peak, ++load.now);
      await clock.sleep(Math.min(delayMs, timeoutMs));
      load.now -= 1;
      if (delayMs > timeoutMs) throw new ClusterError("timeout", "The fake gave no answer in time.");
      return read({ url: "http://fake", secrets: [], headers, tookMs: delayMs, ...reply });
    },
  };

  async function invocation(env, timeMs = 69_000) {
    const settings = readSettings({ ES_URL: "http://fake", REAPER_LIMITS: "*=30s", ...env });
    const [audit, warnings, startedAt] = [[], [], clock.now()];
    const log = {
      audit: (line) => audit.push({ ...line, at: clock.now() }),
      warn: onceEach((message, details) => warnings.push({ message, ...details })),
    };
    const run = { settings, cluster: new ClusterApi(link), clock, log, deadline: startedAt + timeMs };
    const summary = await (settings.watch ? watch : pass)(run);
    const outcomes = Object.fromEntries(audit.map(({ taskId, outcome }) => [taskId, outcome]));
    return { ...summary, audit, outcomes, warnings, tookMs: clock.now() - startedAt };
  }

  /** A run as the command line makes it, with no deadline and no need of a policy. */
  function command(env = {}) {
    const settings = readSettings({ ES_URL: "http://fake", ...env }, { policy: false });
    const log = { audit() {}, warn() {} };
    return { settings, cluster: new ClusterApi(link), clock, log, deadline: Number.POSITIVE_INFINITY };
  }

  return { clock, cluster, load, invocation, command, reap: (env, timeMs) => clock.run(invocation(env, timeMs)) };
}
