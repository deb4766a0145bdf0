// SEEDS=10000 tries more scenarios. FIRST_SEED=123 SEEDS=1 plays one again.
import { testProperties } from "./properties.js";
import { FOR_EVER, lineOf, simulator } from "./simulator/index.js";
import { startFault } from "./simulator/play.js";
import { EPOCH_MS, lookUp } from "./simulator/queries.js";
import { seeded } from "./simulator/random.js";
import { faultOf } from "./simulator/scenario.js";
import { described, filtered, term } from "./values-fixtures.js";

const STORM_MS = 11_000;
/** All that sets a neighbour apart from the runaways. */
const DIFFERENCES = ["its tenant", "its tenant", "a new tenant each time", "its caller", "a shorter range"];

function scenarioOf(seed) {
  const { pick, between, chance } = seeded(seed);
  const several = (least, most, make) => Array.from({ length: between(least, most) }, make);
  const nodes = pick([1, 1, 1, 2, 3]);
  const neighbour = () => ({
    differsIn: pick(DIFFERENCES),
    fromMs: pick([0, 0, 3000, 7000]),
    everyMs: pick([400, 1000, 3000]),
    atOnce: chance(0.15) ? 4 : 1,
    share: between(1, 49) / 100,
  });
  return {
    cluster: { seed, nodes, threads: pick([1, 2, 4, 4, 7]), noticeMs: pick([0, 50, 300]), openSearch: chance(0.3) },
    link: { latencyMs: pick([2, 10, 10, 50, 200]), jitter: pick([0, 0.2, 0.8]) },
    limitMs: pick([500, 1000, 1000, 2000]),
    storm: { tenants: pick([1, 1, 2, 5, 12]), everyMs: pick([300, 500, 1000]), shards: pick([1, 2, 2]) },
    hasRequestIds: chance(0.3),
    neighbours: several(1, 3, neighbour),
    /** Each needs more than its limit, once: a search for a tenant of its own, or one just like a neighbour's. */
    slow: { atMs: several(0, 3, () => between(0, STORM_MS)), ofNeighbourAtMs: chance(0.5) && between(0, STORM_MS) },
    faults: several(0, 3, () => faultOf({ pick }, between(0, STORM_MS), () => `n${between(1, nodes)}`)),
    restartsAtMs: chance(0.2) && { at: between(3000, 8000), isCold: chance(0.5) },
  };
}

async function play(scenario) {
  const { cluster, link, limitMs, storm, hasRequestIds, neighbours, slow, faults, restartsAtMs } = scenario;
  const sim = simulator({ ...cluster, ...link, keepsRequests: false });
  const { random, clock } = sim;
  const run = { scenario, runaways: [], neighbours: [] };
  let sent = 0;
  const large = () => `large${random.between(1, storm.tenants)}`;
  const send = (workMs, { service = "api", tenant = large(), days = 30, shards = 1 } = {}) => {
    const range = { "@timestamp": { gte: EPOCH_MS - days * 86_400_000, lte: EPOCH_MS, format: "epoch_millis" } };
    return sim.search(JSON.stringify({ service, request: hasRequestIds ? ++sent : undefined }), workMs, {
      description: described(filtered({ range }, term("tenant", tenant))),
      on: Array(shards).fill("n1"),
      coordinator: `n${random.between(1, cluster.nodes)}`,
      fetchMs: random.pick([0, 2]),
    });
  };
  const traitsOf = ({ differsIn }, place) =>
    ({
      "its tenant": { tenant: `middling${place}` },
      "a new tenant each time": { tenant: `small${++sent}` },
      "its caller": { service: `web${place}` },
      "a shorter range": { days: 14 },
    })[differsIn];

  sim.every(storm.everyMs, [0, STORM_MS], () => run.runaways.push(send(FOR_EVER, storm)));
  sim.every(500, [30, STORM_MS], (n) => sim.search("api", 10, { description: lookUp(n) }));
  for (const [place, neighbour] of neighbours.entries()) {
    const one = () => Object.assign(send(neighbour.share * limitMs, traitsOf(neighbour, place)), { neighbour });
    sim.every(neighbour.everyMs * neighbour.atOnce, [neighbour.fromMs + 60, STORM_MS], () =>
      run.neighbours.push(...Array.from({ length: neighbour.atOnce }, one)),
    );
  }
  for (const atMs of slow.atMs) sim.at(atMs, () => send(2 * limitMs, { tenant: `once${++sent}` }));
  if (slow.ofNeighbourAtMs) sim.at(slow.ofNeighbourAtMs, () => send(2 * limitMs, traitsOf(neighbours[0], 0)));

  const env = { REAPER_OVERLOAD_LIMITS: `*=${limitMs}ms`, REAPER_WATCH: "true" };
  const others = faults.map((fault) => startFault(sim, env, fault));
  const reaper = sim.reaper(env);
  async function watch() {
    if (restartsAtMs) await reaper.invoke(restartsAtMs.at + 4000);
    if (restartsAtMs?.isCold) reaper.coldStart();
    await reaper.invoke(Math.max(0, STORM_MS - clock.now()) + 5000);
  }
  await clock.run(Promise.all([watch(), ...others]));
  return run;
}

const repeatCancelOf = (search) => search.cancelsSent.find((sent) => lineOf(search, sent)?.cause === "repeat");

testProperties(
  {
    "cancels no search as a repeat that needs less than half of its limit, if anything sets it apart": {
      least: Object.fromEntries(DIFFERENCES.map((what) => [`${what}, amid repeats`, 0.5])),
      test({ runaways, neighbours }, check) {
        const repeatsFrom = Math.min(...runaways.flatMap((one) => repeatCancelOf(one)?.at ?? []));
        for (const search of neighbours) {
          const { differsIn, share } = search.neighbour;
          const sent = repeatCancelOf(search);
          const kind = `${differsIn}, ${search.endedAt < repeatsFrom ? "before" : "amid"} repeats`;
          check(kind, !sent, () => `One with ${differsIn}, which needs ${share} of it, was cancelled at ${sent.at}`);
        }
      },
    },
  },
  { scenarioOf, play, seeds: 300 },
);
