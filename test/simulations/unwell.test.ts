import { describe, expect, it } from "vitest";
import { FOR_EVER, lineOf, ofKind, simulator } from "./simulator/index.js";
import { KNN, panel, SUGGEST } from "./simulator/queries.js";
import {
  blocked,
  bornIn,
  cancelled,
  firstCancelAt,
  healthyTraffic,
  isPrompt,
  oldQueue,
  PASS,
  RUNAWAY,
  shareOf,
  storm,
  WATCH,
  WATCH_OVERLOAD,
} from "./storm-fixtures.js";

const UNKNOWN_CAUSE = "Nothing was cancelled for the overload, because its cause is unknown";
const isAnswered = (search) => search.isAnswered;

describe("over a slow link", () => {
  it("relieves a storm when every request takes 200 ms", async () => {
    // OpenSearch is also asked which tasks are on threads, so it is the slower to sample.
    const sim = simulator({ latencyMs: 200, openSearch: true });
    const { healthy } = storm(sim, { perSecond: 1 });
    await sim.reap(WATCH);
    expect(cancelled(healthy).length).toBe(0);
    expect(shareOf(healthy, isAnswered)).toBe(1);
    expect(shareOf(healthy, isPrompt)).toBeGreaterThanOrEqual(0.8);
  });

  it("cancels the holders when every request takes 1 s", async () => {
    const sim = simulator({ latencyMs: 1000, jitter: 0 });
    const { holders, waiter } = blocked(sim);
    await sim.reap(WATCH_OVERLOAD);
    expect(firstCancelAt(holders)).toBeLessThan(20_000);
    expect(lineOf(cancelled(holders)[0]).cause).toBe("overload");
    expect(waiter.isAnswered).toBe(true);
  });
});

describe("while another node is frozen", () => {
  it("brings relief at most 3 s later", async () => {
    const reliefAt = async (isFrozen) => {
      const sim = simulator({ nodes: 3 });
      if (isFrozen) sim.faults.pause("n3");
      const { runaways } = storm(sim, { window: [5000, 35_000] });
      await sim.reap(WATCH_OVERLOAD);
      return firstCancelAt(runaways);
    };
    expect((await reliefAt(true)) - (await reliefAt(false))).toBeLessThanOrEqual(3000);
  });

  it("has the healthy searches of an old queue answered", async () => {
    const sim = simulator({ nodes: 3 });
    sim.faults.pause("n3");
    const { healthy } = oldQueue(sim);
    await sim.reap(PASS);
    expect(cancelled(healthy).length).toBe(0);
    expect(shareOf(healthy, isAnswered)).toBe(1);
  });
});

it("has the healthy searches of an old queue answered although one reading of the pools gets a 429", async () => {
  const sim = simulator();
  sim.faults.refuse(429, ofKind("stats"), [700, FOR_EVER], 1);
  const { healthy } = oldQueue(sim);
  await sim.reap(PASS);
  expect(sim.requests.filter(({ status }) => status === 429).length).toBe(1);
  expect(cancelled(healthy).length).toBe(0);
  expect(shareOf(healthy, isAnswered)).toBe(1);
});

it.each([
  ["one reading omits the node", ({ faults }) => faults.omit("n1", ofKind("stats"), [2200, FOR_EVER], 1)],
  ["a client hangs up", ({ at }, runaways) => at(1130, () => runaways[1].cancelBy("its client"))],
  [
    "two invocations overlap",
    ({ clock, reaper }) => clock.at(130, () => reaper(WATCH_OVERLOAD, "another reaper").invoke(9000)),
  ],
])("does not take a runaway that left its sight for a cheap one, when %s", async (_, fault) => {
  const sim = simulator({ nodes: 2, noticeMs: 10 });
  const { runaways } = storm(sim);
  fault(sim, runaways);
  await sim.reap(WATCH_OVERLOAD);
  // The others are the trials, one in every fifteen or so.
  const isCancelledAtFirstSight = ({ cancel, heldMs }) => cancel && heldMs < 500;
  expect(shareOf(bornIn(runaways, [10_000, 28_000]), isCancelledAtFirstSight)).toBeGreaterThan(0.65);
});

it("cancels a holder once its description can be read again, and spares the one on a protected index", async () => {
  const sim = simulator();
  sim.faults.refuse(429, ofKind("get"), [0, 2000]);
  const ledger = sim.search("api", FOR_EVER, { ...RUNAWAY, description: panel({ index: "ledger" }) });
  const runaway = sim.search("api", FOR_EVER, RUNAWAY);
  sim.search("api", 15);
  await sim.reap({ ...WATCH_OVERLOAD, REAPER_RULES: '[{"name":"ledger","index":"ledger","limit":"never"}]' });
  expect(firstCancelAt([runaway])).toBeLessThan(8000);
  expect(runaway.cancel.at).toBeGreaterThan(2000);
  expect(ledger.cancelsSent.length).toBe(0);
});

it("cancels no cheap search of a past storm's shape, while short unrelated queues come and go", async () => {
  const sim = simulator();
  const { runaways } = storm(sim, { window: [0, 10_000] });
  sim.at(10_500, () => runaways.map((search) => search.cancelBy("its client")));
  sim.every(2000, [10_500, 58_000], () => Array.from({ length: 8 }, () => sim.search("web", 400)));
  const cheap = sim.every(330, [20_600, 57_800], () => sim.search("api", 300, { ...RUNAWAY, on: ["n1"] }));
  await sim.reap(WATCH);
  expect(runaways.map((search) => lineOf(search)?.cause)).toContain("repeat");
  expect(cancelled(cheap).length).toBe(0);
  expect(cheap.filter(isAnswered).length).toBe(113);
});

it("counts two searches of 400 short shards as holding", async () => {
  const sim = simulator();
  const wide = [61, 73].map((workMs) => sim.search("api", workMs, { ...RUNAWAY, on: Array(400).fill("n1") }));
  const healthy = healthyTraffic(sim, [0, 20_000]);
  await sim.reap(WATCH);
  expect(firstCancelAt(wide)).toBeLessThan(6000);
  const first = wide.find(({ cancel }) => cancel?.at === firstCancelAt(wide));
  const [{ heldMs, sampleMs }] = first.cancelsSent;
  expect(lineOf(first).cause).toBe("overload");
  expect(heldMs).toBeGreaterThanOrEqual(1000 - sampleMs);
  expect(cancelled(healthy).length).toBe(0);
});

it("enforces an overload limit of more than a minute, and does not speak of plain traffic before", async () => {
  const sim = simulator();
  const { holders } = blocked(sim);
  const reaper = sim.reaper({ ...WATCH_OVERLOAD, REAPER_OVERLOAD_LIMITS: "*=90s" });
  const invocations = await sim.clock.run(reaper.invokeWhile(() => sim.clock.now() < 170_000));
  expect(firstCancelAt(holders)).toBeLessThan(100_000);
  expect(firstCancelAt(holders)).toBeGreaterThanOrEqual(90_000);
  expect(JSON.stringify(invocations.map(({ warnings }) => warnings))).not.toContain("plain traffic");
});

it("keeps a fifth of the cap from twelve runaways a second, for an overdue search on a calm node", async () => {
  const sim = simulator({ nodes: 2 });
  storm(sim, { window: [0, 60_000], perSecond: 12 });
  const slow = sim.every(1000, [18_000, 19_000], () => sim.search("api", FOR_EVER, { on: ["n2"] }));
  const { audit, warnings } = await sim.reap(WATCH);
  expect(firstCancelAt(slow)).toBeLessThan(50_000);
  const repeats = audit.filter(({ cause, outcome }) => cause === "repeat" && outcome !== "deferred");
  expect(repeats.filter(({ outcome }) => outcome === "stopped").length).toBeLessThanOrEqual(400);
  expect(repeats.length).toBeGreaterThan(300);
  expect(JSON.stringify(warnings)).toContain("REAPER_MAX_CANCELS");
});

it.each([
  ["top-level knn", { slowIn: "dfs", description: KNN }],
  ["a suggester", { slowIn: "suggest", description: SUGGEST }],
])("cancels the holders that query_current leaves out: %s", async (_, options) => {
  const sim = simulator();
  const { holders, waiter } = blocked(sim, options);
  const { metrics } = await sim.reap(WATCH_OVERLOAD);
  expect(metrics.OverloadedSeconds).toBeGreaterThan(0);
  expect(firstCancelAt(holders)).toBeLessThan(3000);
  expect(waiter.isAnswered).toBe(true);
});

it("spares the searches that only wait for search_worker behind a spared runaway", async () => {
  const sim = simulator({ pools: { search_worker: 4 } });
  sim.search("billing", 10_000, { description: panel(), slices: 4 });
  const healthy = healthyTraffic(sim, [0, 10_000]);
  const { metrics } = await sim.reap({ ...WATCH, REAPER_LIMITS: "api=30s, billing=never" });
  expect(cancelled(healthy).length).toBe(0);
  expect(shareOf(healthy, isAnswered)).toBe(1);
  expect(metrics.OverloadedSeconds).toBeGreaterThan(5);
});

it("finds a pool that is full of a coordinator's reduces overloaded, for an unknown cause", async () => {
  const sim = simulator({ nodes: 2 });
  for (let n = 0; n < 5; n++)
    sim.search("api", 1, { reduceMs: 20_000, on: ["n2"], coordinator: "n1", description: panel() });
  healthyTraffic(sim, [100, 15_000]);
  const { metrics, warnings, audit } = await sim.reap(WATCH_OVERLOAD);
  expect(metrics.NodesOverloaded).toBe(1);
  expect(metrics.OverloadedSeconds).toBeGreaterThan(15);
  expect(warnings).toContainEqual(expect.objectContaining({ message: UNKNOWN_CAUSE, reason: expect.any(String) }));
  expect(audit).toEqual([]);
});
