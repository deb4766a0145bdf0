import { STARTER } from "../../rig/starter.js";
import { FOR_EVER, simulator } from "./index.js";
import { startFault } from "./play.js";
import { esqlLookUp, esqlPanel, lookUp, panel } from "./queries.js";
import { seeded } from "./random.js";
import { faultOf } from "./scenario.js";

export const LIMIT_MS = 1000;
export const STORM = [15_000, 24_000];
const POLICIES = {
  overload: { REAPER_OVERLOAD_LIMITS: `*=${LIMIT_MS}ms`, REAPER_WATCH: "true", REAPER_MAX_CANCELS: "5000" },
  wait: STARTER,
};

/** A storm of batches or of ES|QL on two data nodes behind a coordinator, with innocent neighbours and faults. */
export function scenarioOf(seed) {
  const { pick, between, chance } = seeded(seed);
  const several = (most, make) => Array.from({ length: between(0, most) }, make);
  const threads = pick([2, 4, 4, 8, 13]);
  const isEsql = chance(0.3);
  return {
    isEsql,
    cluster: { seed, nodes: 3, threads, batches: true, pools: { esql_worker: threads }, noticeMs: pick([0, 50, 300]) },
    link: { latencyMs: pick([2, 10, 10, 50, 200]), jitter: pick([0, 0.2, 0.8]) },
    policy: pick(["overload", "wait"]),
    hot: pick([["n2"], ["n2", "n3"]]),
    culprit: {
      is: pick(["runaway", "runaway", "slow shards", "flood"]),
      shards: pick([2, 5, 16]),
      atOnce: pick([5, 5, 5, 16]),
      tag: pick(["api", "api", "reports", "billing"]),
    },
    healthyShards: pick([1, 2, 12, 30]),
    /** Each takes many turns in the queue, and needs less than half of the limit. */
    neighbours: several(3, () => ({
      is: pick(["narrower range", "other form", "other caller"]),
      atMs: STORM[0] + pick([-200, -20, between(0, 6000)]),
      needsMs: pick([50, 400]),
    })),
    faults: several(2, () => faultOf({ pick }, between(...STORM), () => `n${between(1, 3)}`)),
    /** The culprits look slight, and the healthy panels do not. */
    byTerms: !isEsql && chance(0.2),
    /** It has seen no calm. */
    startsLate: chance(0.2),
  };
}

/** Each search's `spec.role` is "culprit", "healthy" or "neighbour". */
export async function play(scenario) {
  const { isEsql, cluster, hot, culprit } = scenario;
  const sim = simulator({ ...cluster, ...scenario.link, keepsRequests: false });
  const searches = [];
  const panelOf = (hours, field) => (isEsql ? esqlPanel(hours, field) : panel({ hours, field }));
  const shardsOn = (nodes, count) => nodes.flatMap((node) => Array(count).fill(node));
  const start = (role, tag, workMs, description, on, options) => {
    const spec = { role, description, on, coordinator: "n1", ...(isEsql && { slowIn: "esql" }), ...options };
    searches.push(sim.search(tag, workMs, spec));
  };
  // ES|QL starts no more drivers than the node has threads.
  const widthOf = (shards) => (isEsql ? Math.min(shards, cluster.threads) : shards);

  const healthyShards = widthOf(scenario.healthyShards);
  const healthy = (n) => {
    const description = n % 3 === 0 ? panelOf(1) : isEsql ? esqlLookUp(n) : lookUp(n);
    // About 20 ms in calm, however many turns it takes.
    const workMs = 20 / Math.ceil(healthyShards / Math.min(5, cluster.threads));
    start("healthy", "api", workMs, description, shardsOn(["n2", "n3"], healthyShards));
  };
  sim.every(200, [30, STORM[1]], (n) => sim.clock.after(200 * sim.random.next(), () => healthy(n)));
  const shards = widthOf(culprit.shards);
  const workMs = { runaway: FOR_EVER, "slow shards": 3000 * cluster.threads, flood: 200 * cluster.threads }[culprit.is];
  const description = scenario.byTerms ? lookUp("large", "orders") : panelOf(29 * 24);
  sim.every(culprit.is === "flood" ? 130 : 500, STORM, () =>
    start("culprit", culprit.tag, workMs / shards, description, shardsOn(hot, shards), { atOnce: culprit.atOnce }),
  );
  for (const { is, atMs, needsMs } of scenario.neighbours) {
    const description = panelOf(is === "narrower range" ? 24 : 29 * 24, is === "other form" ? "status" : "host");
    const tag = is === "other caller" ? "finance" : culprit.tag;
    const [width, turns] = isEsql ? [2, 1] : [20, 20];
    sim.at(atMs, () => start("neighbour", tag, needsMs / turns, description, shardsOn(hot, width), { is }));
  }

  const env = { ...POLICIES[scenario.policy], REAPER_LIMITS: "billing=never" };
  const others = scenario.faults.map((fault) => startFault(sim, env, fault));
  const fromMs = scenario.startsLate ? STORM[0] + 2000 : 0;
  const invoking = sim.clock.sleep(fromMs).then(() => sim.reaper(env).invoke(STORM[1] + 8000 - fromMs));
  const [invocation] = await sim.clock.run(Promise.all([invoking, ...others]));
  return { scenario, searches, invocation };
}
