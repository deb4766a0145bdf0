import { VirtualClock } from "../../fake/virtual-clock.js";
import { SimulatedCluster } from "./cluster.js";
import { Faults } from "./faults.js";
import { seeded } from "./random.js";
import { SimulatedReaper } from "./reaper.js";
import { Service } from "./service.js";

export { ofKind } from "./faults.js";
export { lineOf, settingsOf } from "./reaper.js";

export const FOR_EVER = Number.POSITIVE_INFINITY;

/**
 * A cluster with thread pools and faults, on a virtual clock. The same seed gives the same run.
 * `jitter` is a share of the latency. The other options are those of `SimulatedCluster`.
 */
export function simulator({ seed = 1, latencyMs = 10, jitter = 0.2, keepsRequests = true, ...options } = {}) {
  const clock = new VirtualClock();
  const cluster = new SimulatedCluster(clock, options);
  const faults = new Faults(clock, cluster);
  const [service, requests] = [new Service(cluster, faults), keepsRequests ? [] : undefined];
  // The link has its own generator, so that the traffic does not depend on which requests a reaper sends.
  const world = { clock, cluster, faults, service, requests, latencyMs, jitter, random: seeded(~seed) };

  const at = (ms, action) => clock.after(ms - clock.now(), action);
  const reaper = (env, name = "reaper") => new SimulatedReaper(world, env, name);

  /** Calls `start` every `intervalMs` of the window. The array fills with what it returns. */
  function every(intervalMs, [fromMs, untilMs], start) {
    const started = [];
    const next = (ms) =>
      ms < untilMs &&
      at(ms, () => {
        started.push(start(started.length));
        next(ms + intervalMs);
      });
    next(fromMs);
    return started;
  }

  return {
    clock,
    cluster,
    faults,
    requests,
    random: seeded(seed),
    search: (tag, workMs, shape) => cluster.search(tag, workMs, shape),
    at,
    every,
    reaper,
    /** One invocation of a new function. */
    reap: (env, timeMs) => clock.run(reaper(env).invoke(timeMs)),
  };
}
