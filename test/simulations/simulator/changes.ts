import { simulator } from "./index.js";
import { startFault, startStorm } from "./play.js";
import { lookUp } from "./queries.js";
import { seeded } from "./random.js";
import { environmentOf, scenarioOf as stormOf } from "./scenario.js";

/** Within one minute, and so under one cap. */
const STOP_AT_MS = 12_000;

/** A storm with its faults, and a policy that changes at random moments. The first of `policies` is that of the start. */
export function scenarioOf(seed) {
  const { policy, faults, ...scenario } = stormOf(seed);
  const { pick, between, chance } = seeded(seed + 1e9);
  const policyFrom = (atMs) => ({
    atMs,
    limitMs: pick([500, 1000, 1000, 3000]),
    ageMs: pick([600_000, 600_000, 2000, 5000]),
    repeats: chance(0.8),
    maxWaitMs: pick([undefined, undefined, 250]),
    dryRun: chance(0.25),
    maxCancels: chance(0.3) ? between(1, 6) : 500,
    protectsIndex: chance(0.3),
    api: pick(["limited", "limited", "limited", "limited", "never", "no overload limit"]),
  });
  const times = Array.from({ length: between(1, 12) }, () => between(500, 10_000) + 0.123).sort((a, b) => a - b);
  const policies = [0, ...times].map(policyFrom);
  return { ...scenario, policy, faults: faults.filter(({ is }) => is !== "second reaper"), policies };
}

function variablesOf({ ageMs, api, maxWaitMs, ...rest }) {
  const env = environmentOf({ policy: { ...rest, watch: true, ageLimit: `${ageMs}ms` } });
  if (api === "no overload limit") return { ...env, REAPER_OVERLOAD_LIMITS: "" };
  const never = api === "never" && {
    REAPER_LIMITS: "billing=never, api=never",
    REAPER_OVERLOAD_LIMITS: "*=1s, web=never",
  };
  return { ...env, ...never, REAPER_MAX_WAIT: maxWaitMs ? `${maxWaitMs}ms` : "" };
}

export async function play(scenario) {
  const sim = simulator({ ...scenario.cluster, ...scenario.link, keepsRequests: false });
  const [first, ...changes] = scenario.policies;
  const searches = [];
  const start = (role, tag, workMs, options) => {
    const coordinator = `n${sim.random.between(1, scenario.cluster.nodes)}`;
    searches.push(sim.search(tag, workMs, { role, coordinator, ...options }));
  };
  const healthy = { description: lookUp(7), fetchMs: 2, on: scenario.storm.stormy };
  sim.every(300, [0, STOP_AT_MS], () => start("cheap", "api", 10, healthy));
  startStorm(sim, scenario, start);
  sim.faults.narrowForms = scenario.narrowForms;
  for (const fault of scenario.faults) startFault(sim, undefined, fault);
  const reaper = sim.reaper(variablesOf(first));
  for (const policy of changes) reaper.changeAt(policy.atMs, variablesOf(policy));
  const audit = (await sim.clock.run(reaper.serve(STOP_AT_MS))).flatMap((minute) => minute.audit);
  return { scenario, searches, audit };
}
