import { seeded } from "./random.js";

/** How each sort of runaway differs from a slow query. `play` turns these into searches. */
const RUNAWAYS = ["query", "query", "query", "assorted", "msearch", "knn", "wide"];
/** Costly searches that the policy does not name. */
const SPARED = ["never", "protected index", "job", "uncovered", "untagged", "reduce"];
const FAULTS = ["delay", "slow", "silence", "pause", "429", "omit", "descriptions", "hang-ups", "second reaper"];

export function faultOf({ pick }, startMs, anyNode) {
  return {
    is: pick(FAULTS),
    node: anyNode(),
    kind: pick(["list", "stats", "stats", "cancel"]),
    ms: pick([200, 1000, 2000]),
    window: [startMs, startMs + pick([300, 1000, 3000, 7000])],
  };
}

/** A storm, a policy and faults, as plain data that a failure can print. */
export function scenarioOf(seed) {
  const { pick, between, chance } = seeded(seed);
  const several = (most, make) => Array.from({ length: between(0, most) }, make);
  // A large cluster costs the most to simulate, so it is rare.
  const nodes = chance(0.04) ? pick([20, 100]) : pick([1, 1, 2, 3, 5]);
  const anyNode = () => `n${between(1, nodes)}`;
  const stormy = [...new Set([anyNode(), ...several(1, anyNode)])];
  const threads = pick([1, 2, 4, 4, 7]);
  const repeats = chance(0.8);
  const runaway = pick(RUNAWAYS);
  // Runaways that each need their whole limit are few, or the queue would take minutes to clear.
  const most = repeats && !["assorted", "wide"].includes(runaway) ? 16 : 5;
  const [fromMs, lengthMs] = [between(0, 2000), between(2000, 7000)];
  const inStorm = () => fromMs + between(0, lengthMs);
  const fault = () => faultOf({ pick }, inStorm(), () => (chance(0.6) ? pick(stormy) : anyNode()));
  return {
    cluster: { seed, nodes, threads, noticeMs: pick([0, 50, 300, 1500]), openSearch: chance(0.3) },
    link: { latencyMs: pick([2, 10, 10, 50, 200]), jitter: pick([0, 0.2, 0.8]) },
    narrowForms: chance(0.85) ? "works" : pick(["ignored", 400, 403]),
    policy: {
      limitMs: pick([1000, 1000, 1500]),
      ageLimit: pick(["10m", "10m", "10m", "15s"]),
      repeats,
      watch: chance(0.8),
      dryRun: chance(0.05),
      maxCancels: chance(0.1) ? between(1, 6) : 500,
      protectsIndex: chance(0.3),
    },
    invocations: {
      timeMs: pick([12_000, 25_000, 25_000]),
      gapMs: pick([0, 500, 3000]),
      coldShare: pick([0, 0, 0.5, 1]),
    },
    storm: {
      runaway,
      stormy,
      window: [fromMs, fromMs + lengthMs],
      count: between(3, most),
      shardsEach: pick([1, 2, 2, 5].filter((shards) => shards <= 2 * threads && 2 * shards >= threads)),
    },
    /** Searches of the runaways' very shape and values that need this share of the limit. */
    lookalikes: several(3, () => ({ atMs: inStorm(), share: pick([0.02, 0.3, 0.6, 0.9]) })),
    spared: several(2, () => ({ is: pick(SPARED), atMs: inStorm(), workMs: between(2000, 3500) })),
    faults: several(3, fault),
  };
}

export function environmentOf({ policy }) {
  return {
    REAPER_LIMITS: `billing=never, api=${policy.ageLimit}`,
    REAPER_OVERLOAD_LIMITS: `api=${policy.limitMs}ms, bill*=${policy.limitMs}ms`,
    REAPER_OVERLOAD_REPEATS: String(policy.repeats),
    REAPER_WATCH: String(policy.watch),
    REAPER_DRY_RUN: String(policy.dryRun),
    REAPER_MAX_CANCELS: String(policy.maxCancels),
    ...(policy.protectsIndex && { REAPER_RULES: '[{"name":"ledger","index":"ledger","limit":"never"}]' }),
  };
}
