import { describe, expect, it } from "vitest";
import { ClusterApi, overview, watchViews } from "../../functions/reaper/index.js";
import { FOR_EVER, ofKind, settingsOf, simulator } from "./simulator/index.js";
import { simulatedLink } from "./simulator/link.js";
import { blocked, firstCancelAt, PASS, WATCH, WATCH_OVERLOAD } from "./storm-fixtures.js";

const onlyOf = (node, kind) => (request) => request.kind === kind && request.named?.join() === node;

describe("a node that cannot be seen counts as unreachable", () => {
  it.each([
    ["list", PASS],
    ["list", WATCH],
    ["stats", WATCH],
  ])("when it is slow, and each %s of its own is refused (%#)", async (kind, env) => {
    const { faults, reap } = simulator({ nodes: 3 });
    faults.slow("n2", 1500);
    faults.refuse(429, onlyOf("n2", kind));
    const { metrics, warnings } = await reap(env);
    expect(metrics.NodesUnreachable).toBe(1);
    expect(warnings).toContainEqual(expect.objectContaining({ nodes: ["n2"] }));
  });

  it("when the stats leave it out, although it lists its tasks", async () => {
    const sim = simulator({ nodes: 3 });
    blocked(sim);
    sim.faults.omit("n1", ofKind("stats"));
    expect(await sim.reap(WATCH_OVERLOAD)).toMatchObject({
      metrics: { NodesUnreachable: 1 },
      warnings: [{ message: expect.stringContaining("did not give their thread pools"), nodes: ["n1"] }],
    });
  });

  it("but not when it is only slow", async () => {
    const sim = simulator({ nodes: 3 });
    sim.faults.slow("n2", 1500);
    const overdue = sim.search("api", FOR_EVER, { on: ["n2"], ageMs: 90_000 });
    expect(await sim.reap(PASS)).toMatchObject({
      audit: [{ taskId: overdue.top.id, outcome: "stopped" }],
      metrics: { NodesUnreachable: 0, SearchesInDoubt: 0 },
      warnings: [],
    });
  });
});

it.each([1, 3])("fails, and enforces age limits after 5 s, when no shard counts come from %d nodes", async (nodes) => {
  const sim = simulator({ nodes });
  const { holders } = blocked(sim, { ageMs: 40_000, noticeMs: 90_000 });
  sim.faults.refuse(429, ({ kind, withShards }) => kind === "stats" && withShards);
  const { metrics } = await sim.reap(WATCH);
  expect(firstCancelAt(holders)).toBeLessThan(8000);
  expect(metrics.PassSucceeded).toBe(0);
});

it.each([
  ["slow", WATCH, (faults) => faults.slow("n2", 1500)],
  ["silent", { REAPER_LIMITS: "api=30s", REAPER_WATCH: "true" }, (faults) => faults.silence("n2")],
])("finds a node that joins while another is %s", async (_, env, fault) => {
  const sim = simulator({ nodes: 3 });
  fault(sim.faults);
  const joined = sim.every(1000, [8000, 9000], () => {
    sim.cluster.addNode();
    return sim.search("api", FOR_EVER, { on: ["n4"] });
  });
  await sim.reap(env);
  expect(firstCancelAt(joined)).toBeLessThan(40_000);
});

it("stays to ask a silent node again, although nothing else could fall due in its minute", async () => {
  const sim = simulator({ nodes: 3 });
  sim.faults.silence("n2", [0, 7000]);
  const overdue = sim.search("api", FOR_EVER, { on: ["n2"], ageMs: 200_000 });
  await sim.reap({ REAPER_LIMITS: "api=2m", REAPER_WATCH: "true" });
  expect(firstCancelAt([overdue])).toBeLessThan(8000);
});

it.each([4000, 6000, 8000])(
  "keeps asking a slow node when the minute before is still confirming a cancel, for %d ms",
  async (noticeMs) => {
    const sim = simulator({ nodes: 3 });
    sim.faults.slow("n2", 1200);
    sim.at(27_500, () => sim.search("api", FOR_EVER, { on: ["n1"], noticeMs }));
    const late = sim.every(1000, [70_000, 71_000], () => sim.search("api", FOR_EVER, { on: ["n2"] }));
    const reaper = sim.reaper(WATCH);
    await sim.clock.run(Promise.all([reaper.invoke(), sim.clock.sleep(60_000).then(() => reaper.invoke())]));
    expect(firstCancelAt(late)).toBeLessThan(106_000);
  },
);

it("begins no view before the last one's pools have come", async () => {
  const sim = simulator({ nodes: 3 });
  const cluster = new ClusterApi(simulatedLink(sim.reaper({}).world, {}));
  const searchPools = cluster.searchPools.bind(cluster);
  cluster.searchPools = (...request) => sim.clock.sleep(6000).then(() => searchPools(...request));
  const stop = new AbortController();
  sim.at(20_000, () => stop.abort());
  const views = [];
  const run = { settings: settingsOf(PASS), cluster, clock: sim.clock, log: { warn() {} }, deadline: Infinity };
  await sim.clock.run(watchViews(run, overview(50), stop.signal, (view) => views.push(view)));
  expect([views.length, sim.requests.filter(ofKind("list")).length]).toEqual([3, 4]);
});
