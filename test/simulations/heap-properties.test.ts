// SEEDS=10000 tries more scenarios. FIRST_SEED=123 SEEDS=1 plays one again.
import { beforeAll, expect, it } from "vitest";
import { FOR_EVER, lineOf, ofKind, simulator } from "./simulator/index.js";
import { lookUp, panel } from "./simulator/queries.js";
import { seeded } from "./simulator/random.js";

const SEEDS = Number(process.env.SEEDS ?? 150);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const LIMIT = 0.15;
/** Each is a tag and a query. None keeps any heap. */
const BYSTANDERS = { scan: ["api", lookUp(1)], panel: ["api", panel()], never: ["billing", panel()] };
/** What else may take over 20% of the heap, from `atMs` on. */
const OTHER_TAKERS = {
  "short searches": (sim, { atMs, tag, workMs, atOnce }) => {
    const spec = { description: panel({ field: "session" }), reserves: 500 / workMs / atOnce };
    sim.every(workMs / atOnce, [atMs, 22_000], () => sim.search(tag, workMs, spec));
  },
  "a fetch": (sim, { atMs, tag, workMs }) =>
    sim.at(atMs - workMs, () => sim.search(tag, workMs, { fetchMs: FOR_EVER, fetches: 0.1 })),
  "a coordinator": (sim, { atMs, tag, workMs }) => {
    const spec = { description: panel(), merges: 0.1, quietMs: workMs, on: ["n2"], coordinator: "n1" };
    sim.at(atMs - workMs, () => sim.search(tag, FOR_EVER, spec));
  },
};

function scenarioOf(seed) {
  const { pick, between, chance } = seeded(seed);
  const several = (most, make) => Array.from({ length: between(0, most) }, make);
  const window = () => [between(0, 8000)].flatMap((fromMs) => [fromMs, fromMs + pick([300, 1000, 3000])]);
  const scenario = {
    cluster: { seed, nodes: 2, threads: 32, openSearch: chance(0.5), noticeMs: pick([0, 300, 1500]) },
    link: { latencyMs: pick([2, 10, 50, 200]), jitter: pick([0, 0.2, 0.8]) },
    hasLimit: chance(0.9),
    hoarder: chance(0.75) && {
      atMs: between(1000, 5000),
      tag: pick(["api", "api", "api", "billing", "web"]),
      rate: { [pick(["reserves", "reserves", "keeps"])]: pick([0.04, 0.1, 0.16]) },
    },
    bystanders: several(3, () => ({
      is: pick(Object.keys(BYSTANDERS)),
      atMs: between(0, 8000),
      wastes: pick([0, 0.3]),
    })),
    filledBy: pick([undefined, "indexed", "fieldData", "garbage"]),
    faults: several(2, () => ({ is: pick(["429", "omit", "silence"]), window: window() })),
  };
  if (chance(0.7)) return scenario;
  const other = {
    is: pick([...Object.keys(OTHER_TAKERS), "short searches"]),
    atMs: between(3000, 6000),
    tag: pick(["api", "billing"]),
    workMs: pick([100, 200, 400, 900, 2500]),
    atOnce: pick([2, 4, 8]),
  };
  const neighbour = { is: "panel", atMs: other.atMs + between(-1500, 1500), wastes: pick([0, 0.3]) };
  return { ...scenario, hoarder: false, other, bystanders: [neighbour] };
}

async function play(scenario) {
  const sim = simulator({ ...scenario.cluster, ...scenario.link, keepsRequests: false });
  const { heap } = sim.cluster.nodes.get("n1");
  const run = { scenario, bystanders: [], pastLimitAt: undefined };
  const { hoarder, other, filledBy } = scenario;
  if (other) OTHER_TAKERS[other.is](sim, other);
  if (filledBy) heap[filledBy] = filledBy === "garbage" ? () => 0.7 : (seconds) => 0.03 * seconds;
  if (hoarder) {
    const spec = { description: panel({ field: "user" }), ...hoarder.rate };
    sim.at(hoarder.atMs, () => (run.hoarder = sim.search(hoarder.tag, FOR_EVER, spec)));
    run.pastLimitAt = hoarder.atMs + (1000 * LIMIT) / Object.values(hoarder.rate)[0];
  }
  for (const { is, atMs, wastes } of scenario.bystanders) {
    const [tag, description] = BYSTANDERS[is];
    sim.at(atMs, () => run.bystanders.push(sim.search(tag, FOR_EVER, { description, wastes })));
  }
  for (const { is, window } of scenario.faults) {
    if (is === "429") sim.faults.refuse(429, ofKind("stats"), window);
    else if (is === "omit") sim.faults.omit("n1", ofKind("stats"), window);
    else sim.faults.silence("n1", window);
  }
  const env = { REAPER_LIMITS: "billing=never, api=10m", REAPER_OVERLOAD_LIMITS: "api=1s", REAPER_WATCH: "true" };
  await sim.reap({ ...env, ...(scenario.hasLimit && { REAPER_HEAP_LIMIT: `${100 * LIMIT}%` }) }, 22_000);
  return run;
}

const runs = [];
beforeAll(
  async () => {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) runs.push(await play(scenarioOf(seed)));
  },
  60_000 + 1000 * SEEDS,
);

/** `least` is the share of the seeds that must give a case. */
function check(isCase, holds, least) {
  const cases = runs.filter(isCase);
  const broken = cases.filter((run) => !holds(run)).map(({ scenario }) => JSON.stringify(scenario));
  expect(broken.slice(0, 3), `${broken.length} of ${cases.length} are broken`).toEqual([]);
  if (SEEDS >= 100) expect(cases.length).toBeGreaterThanOrEqual(least * SEEDS);
}

const isSpared = ({ cancelsSent }) => cancelsSent.length === 0;

it("cancels no search that keeps no heap, whatever else fills it", () => {
  check(
    ({ bystanders }) => bystanders.length > 0,
    ({ bystanders }) => bystanders.every(isSpared),
    0.6,
  );
});

it.each(Object.keys(OTHER_TAKERS))("has no panel pay for the heap of %s", (is) => {
  check(
    ({ scenario }) => scenario.other?.is === is,
    ({ bystanders }) => bystanders.every(isSpared),
    0.03,
  );
});

it("cancels no hoarder that the policy does not name, and none without a heap limit", () => {
  check(
    ({ scenario, hoarder }) => hoarder && (hoarder.tag !== "api" || !scenario.hasLimit),
    ({ hoarder }) => isSpared(hoarder),
    0.15,
  );
});

it("cancels a hoarder only after the node has really been past the heap limit for its overload limit", () => {
  check(
    ({ hoarder }) => hoarder?.cancel,
    ({ hoarder, pastLimitAt }) => lineOf(hoarder).cause === "heap" && hoarder.cancel.at > pastLimitAt + 1000,
    0.1,
  );
});

it("cancels a hoarder that the breaker counts, unless another search could be taken for it", () => {
  const isClear = ({ hasLimit, hoarder, bystanders }) =>
    hasLimit && hoarder?.tag === "api" && hoarder.rate.reserves && bystanders.every(({ is }) => is === "scan");
  check(
    ({ scenario }) => isClear(scenario),
    ({ hoarder }) => hoarder.cancel,
    0.05,
  );
});
