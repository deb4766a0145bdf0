import { describe, expect, it } from "vitest";
import { causeOf, cluster, HEAP, HOARDER, reasonOf, SCAN, SERVERS, SLOW_PANEL, UNCOUNTED } from "./heap-fixtures.js";
import { FOR_EVER, lineOf, ofKind } from "./simulator/index.js";
import { ESQL, lookUp, panel } from "./simulator/queries.js";
import { cancelled, healthyTraffic, WATCH_OVERLOAD } from "./storm-fixtures.js";

const REFUSING = "Breakers tripped, or searches were rejected";
const NEW_AGGREGATION =
  'indices[logs], search_type[QUERY_THEN_FETCH], source[{"aggregations":{"kinds":{"categorize_text":{"field":"message"}}}}]';

describe.each(SERVERS)("on %s", (_, openSearch) => {
  it.each([3000, 3100, 3260, 3490])("cancels a hoarder from %i ms within its limit and a second", async (atMs) => {
    const { hoarder, metrics, warnings } = await cluster({ openSearch }).watch({ hoarder: [atMs, HOARDER] });
    const pastLimitMs = hoarder.cancel.at - atMs - 1500;
    expect(pastLimitMs).toBeGreaterThan(1000);
    expect(pastLimitMs).toBeLessThan(2000);
    expect(lineOf(hoarder)).toMatchObject({ cause: "heap", limitMs: 1000, outcome: "stopped" });
    expect(lineOf(hoarder).heapPercent).toBeGreaterThan(25);
    expect(metrics).toMatchObject({ NodesOverloaded: 1, SearchesCancelledForOverload: 1 });
    expect(metrics.SearchHeapPercent).toBeGreaterThan(25);
    expect(metrics.OverloadedSeconds).toBeGreaterThan(1);
    expect(warnings).toEqual([]);
  });

  it("spares a scan, a panel that ran before the rise, and one that began well into it", async () => {
    const { victims } = await cluster({ openSearch }).watch({
      early: [1000, SLOW_PANEL],
      scan: [5000, SCAN],
      hoarder: [5000, HOARDER],
      late: [5900, SLOW_PANEL],
    });
    expect(victims).toEqual(["hoarder"]);
  });

  it("cancels the next only if the first was not enough", async () => {
    const other = { ...HOARDER, description: panel({ field: "session" }) };
    const run = await cluster({ openSearch }).watch({
      first: [3000, HOARDER],
      second: [4000, other],
      panel: [500, SLOW_PANEL],
    });
    expect(run.victims).toEqual(["first", "second"]);
    expect(run.second.cancel.at).toBeGreaterThan(run.first.endedAt);
  });

  it("cancels neither of two that began together until one has ended, unless they are the same query", async () => {
    const together = await cluster({ openSearch }).watch({
      panel: [2900, { ...SLOW_PANEL, workMs: 5000 }],
      hoarder: [3000, HOARDER],
    });
    expect(together.victims).toEqual(["hoarder"]);
    expect(together.hoarder.cancel.at).toBeGreaterThan(together.panel.endedAt);
    expect(reasonOf(together)).toMatch(/Several searches began with the rise/);
    const twins = await cluster({ openSearch }).watch({ one: [3000, HOARDER], other: [3000, HOARDER] });
    expect(twins.victims).toEqual(["one", "other"]);
  });

  it("waits for a hoarder that is slow to stop, and says so", async () => {
    const sim = cluster({ openSearch });
    const run = await sim.watch({ hoarder: [3100, { ...HOARDER, noticeMs: 5000 }], panel: [1500, SLOW_PANEL] });
    expect(run.victims).toEqual(["hoarder"]);
    expect(reasonOf(run)).toMatch(/was cancelled earlier/);
  });

  it.each([
    ["never", "billing", {}, /its limit is never/],
    ["uncovered", "web", {}, /no overload limit covers it/],
    ["a job's", "api", { partOf: "job" }, /part of a job/],
  ])("has no other search pay for a hoarder that is %s", async (_, tag, spec, reason) => {
    const searches = { hoarder: [3000, { ...HOARDER, ...spec }, tag], panel: [3050, SLOW_PANEL] };
    const run = await cluster({ openSearch }).watch(searches);
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(reason);
  });

  it("keeps the heap low in a storm by cancelling its repeats, and no healthy panel", async () => {
    const sim = cluster({ openSearch });
    const hoarders = sim.every(2000, [2000, 40_000], () => sim.search("api", FOR_EVER, HOARDER));
    const healthy = healthyTraffic(sim, [0, 40_000], { description: panel({ field: "user", hours: 1 }) });
    const slow = sim.every(3000, [1000, 40_000], () =>
      sim.search("api", 900, { description: panel({ field: "user", hours: 4 }) }),
    );
    const { metrics } = await sim.reap(HEAP);
    expect(cancelled([...healthy, ...slow])).toEqual([]);
    expect(cancelled(hoarders)).toHaveLength(hoarders.length);
    expect(hoarders.filter((one) => causeOf(one) === "repeat").length).toBeGreaterThan(hoarders.length / 2);
    expect(metrics.SearchHeapPercent).toBeLessThan(45);
  });

  it.each([
    ["indexing", (heap) => (heap.indexed = (s) => 0.05 * Math.max(0, s - 3))],
    ["field data", (heap) => (heap.fieldData = (s) => 0.05 * Math.max(0, s - 3))],
    [
      "field data that is evicted",
      (heap) => Object.assign(heap, { fieldData: (s) => (s < 6 ? 0.3 : 0), garbage: (s) => (s < 6 ? 0 : 0.3) }),
    ],
    ["garbage", (heap) => (heap.garbage = () => 0.9)],
  ])("cancels nothing for %s, and sees no overload in it", async (_, fill) => {
    const sim = cluster({ openSearch });
    fill(sim.heap);
    const { victims, metrics } = await sim.watch({ panel: [3000, SLOW_PANEL], scan: [3000, SCAN] });
    expect(victims).toEqual([]);
    expect(metrics).toMatchObject({ OverloadedSeconds: 0, SearchHeapPercent: 0 });
  });

  it("does not blame the garbage of a search that has ended on one that runs on", async () => {
    const searches = { hoarder: [3000, { ...UNCOUNTED, workMs: 3600 }, "web"], panel: [3000, SLOW_PANEL] };
    expect((await cluster({ openSearch }).watch(searches)).victims).toEqual([]);
  });

  it("cancels no search that ran before its first reading", async () => {
    const sim = cluster({ openSearch });
    const run = await sim.watch({ old: [0, { ...HOARDER, ageMs: 5000 }] });
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(/No running search can be told/);
  });

  it.each([
    ["an aggregation that it does not know", { description: NEW_AGGREGATION }, ["hoarder"]],
    ["a search that shows no query", { description: "" }, ["hoarder"]],
    ["a search that seems to keep little", { description: lookUp(1) }, []],
  ])("has no lone panel pay for %s", async (_, spec, victims) => {
    const run = await cluster({ openSearch }).watch({
      panel: [500, SLOW_PANEL],
      hoarder: [7000, { ...HOARDER, ...spec }],
    });
    expect(run.victims).toEqual(victims);
  });

  it("cancels nothing in a short gap of a doubt", async () => {
    const sim = cluster({ openSearch, pools: { esql_worker: 4 } });
    sim.every(1500, [3000, 20_000], () => sim.search("web", 1100, { description: ESQL, slowIn: "esql" }));
    expect((await sim.watch({ suspect: [3000, HOARDER] })).victims).toEqual([]);
  });
});

describe("heap that the request breaker misses", () => {
  it("has its search cancelled where the server says what each has allocated", async () => {
    const quiet = { description: panel() };
    const run = await cluster({ openSearch: true }).watch({ hoarder: [3000, UNCOUNTED], panel: [3050, quiet] });
    expect(run.victims).toEqual(["hoarder"]);
    expect(causeOf(run.hoarder)).toBe("heap");
  });

  it("has it cancelled elsewhere once the breaker counts a good part, well before that alone is past the limit", async () => {
    const run = await cluster().watch({ panel: [500, SLOW_PANEL], hoarder: [3000, { ...UNCOUNTED, reserves: 0.015 }] });
    expect(run.victims).toEqual(["hoarder"]);
    expect(run.hoarder.cancel.at).toBeLessThan(8000);
  });

  it("is only reported elsewhere while the breaker counts next to none", async () => {
    const run = await cluster().watch({ hoarder: [3000, UNCOUNTED] });
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(/request breaker does not count it/);
    expect(run.metrics.OverloadedSeconds).toBeGreaterThan(10);
  });
});

describe("a coordinator's heap", () => {
  const merging = { description: panel({ field: "user" }), merges: 0.05, quietMs: 4000, on: ["n2"], coordinator: "n1" };

  it("is only reported, though one search alone can be taking it", async () => {
    const scan = { ...SCAN, on: ["n2"], coordinator: "n1" };
    const run = await cluster({ nodes: 2 }).watch({ hoarder: [1000, merging], scan: [4500, scan] });
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(/results that the node is merging/);
  });

  it("is not blamed on a search of the node's own shards that began as the results came", async () => {
    const run = await cluster({ nodes: 2 }).watch({ hoarder: [1000, merging], panel: [5000, SLOW_PANEL] });
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(/results that the node is merging/);
  });
});

it("blames no search while ES|QL runs, which reserves heap with no shard task", async () => {
  const sim = cluster({ pools: { esql_worker: 4 } });
  const esql = { description: ESQL, slowIn: "esql", merges: 0.1 };
  const run = await sim.watch({ esql: [3000, esql, "web"], panel: [3000, SLOW_PANEL] });
  expect(run.victims).toEqual([]);
  expect(reasonOf(run)).toMatch(/ES\|QL/);
});

it("counts no time past the limit across a missed reading", async () => {
  const sim = cluster();
  sim.faults.refuse(429, ofKind("stats"), [5000, 5300]);
  const { hoarder } = await sim.watch({ hoarder: [3000, HOARDER] });
  expect(hoarder.cancel.at).toBeGreaterThan(6300);
});

it("only reports a hoarder in a dry run, and no other in its place", async () => {
  const searches = { panel: [1500, SLOW_PANEL], hoarder: [3100, HOARDER] };
  const { victims, audit, hoarder } = await cluster().watch(searches, { ...HEAP, REAPER_DRY_RUN: "true" });
  expect(victims).toEqual([]);
  expect(audit).toMatchObject([{ taskId: hoarder.top.id, cause: "heap", outcome: "would-cancel" }]);
});

it("cancels nothing without the setting, and names it once when breakers trip", async () => {
  const sim = cluster();
  sim.heap.trips = 70;
  sim.every(2000, [5000, 15_000], () => (sim.heap.trips += 2));
  const { victims, warnings, metrics } = await sim.watch({ hoarder: [3000, HOARDER] }, WATCH_OVERLOAD);
  expect(victims).toEqual([]);
  expect(warnings).toMatchObject([{ message: REFUSING, trips: 2, advice: expect.stringMatching(/REAPER_HEAP_LIMIT/) }]);
  expect(metrics).not.toHaveProperty("SearchHeapPercent");
});

it("takes trips from before the watch for no news", async () => {
  const sim = cluster();
  sim.heap.trips = 70;
  expect((await sim.watch({}, WATCH_OVERLOAD)).warnings).toEqual([]);
});

it.each([400, 403])("warns, and still acts on threads, where a service refuses the heap with %i", async (status) => {
  const sim = cluster({ threads: 1 });
  sim.faults.refuse(status, ({ withHeap }) => withHeap);
  const run = await sim.watch({ holder: [1000, SLOW_PANEL], waiter: [1100, { workMs: 10 }] });
  expect(run.victims).toEqual(["holder"]);
  expect(run.failure).toBeUndefined();
  expect(run.warnings).toMatchObject([{ message: expect.stringMatching(/did not give their heap/) }]);
  expect(sim.requests.filter(({ withHeap }) => withHeap)).toHaveLength(1);
});

it("reports a node that refuses the reaper for want of heap", async () => {
  const sim = cluster();
  sim.faults.refuse("out of heap", ofKind("list"));
  const { warnings, failure } = await sim.watch({});
  expect(warnings.map(({ message }) => message)).toContain("A node is out of heap, and refuses the reaper's requests");
  expect(failure.message).toMatch(/out of heap/);
});
