// Each of these has one thing alone to keep an innocent search from the blame for a node's heap.
import { expect, it } from "vitest";
import { causeOf, cluster, HEAP, HOARDER, SCAN, SLOW_PANEL, UNCOUNTED } from "./heap-fixtures.js";
import { ofKind } from "./simulator/index.js";
import { ESQL, lookUp, panel } from "./simulator/queries.js";

/** Its description gives no sign of what it takes. */
const HIDDEN = { ...HOARDER, description: lookUp(1) };
const victimsOf = async (sim, ...given) => (await sim.watch(...given)).victims;

it("spares a lone panel that began when much of the heap was already taken", async () => {
  expect(await victimsOf(cluster(), { hidden: [3000, HIDDEN], panel: [5000, SLOW_PANEL] })).toEqual([]);
});

it("tells two that began together apart by what each has allocated", async () => {
  const searches = { panel: [3000, { ...SLOW_PANEL, wastes: 0.04 }], hoarder: [3000, HOARDER] };
  expect(await victimsOf(cluster({ openSearch: true }), searches)).toEqual(["hoarder"]);
});

it.each([
  [800, 0.1, "api=1s"],
  [3000, 0.004, "api=1m"],
])("spares a panel that begins as a hoarder ends %i ms of quiet, at %d a second", async (quietMs, reserves, limits) => {
  const [sim, env] = [cluster(), { ...HEAP, REAPER_OVERLOAD_LIMITS: limits }];
  const searches = { hoarder: [3000, { ...HOARDER, quietMs, reserves }], panel: [3000 + quietMs, SLOW_PANEL] };
  expect(await victimsOf(sim, searches, env, () => sim.clock.run(sim.reaper(env).serve(120_000)))).toEqual([]);
});

it("does not take another aggregation of the same fields for a twin", async () => {
  const description = HOARDER.description.replace("percentiles", "cardinality");
  const searches = { panel: [2950, { ...SLOW_PANEL, description }], hoarder: [3000, HOARDER] };
  expect(await victimsOf(cluster(), searches)).toEqual([]);
});

it("cancels the older of two twins first", async () => {
  const { older, newer } = await cluster().watch({ older: [3000, HOARDER], newer: [3050, HOARDER] });
  expect(causeOf(older)).toBe("heap");
  expect(older.cancelsSent[0].at).toBeLessThanOrEqual(newer.cancelsSent[0].at);
});

it("blames no search whose query cannot be read, and takes no garbage for its own", async () => {
  const [reserving, drifting] = [cluster(), cluster()];
  for (const sim of [reserving, drifting]) sim.faults.refuse(500, ofKind("get"));
  expect(await victimsOf(reserving, { hoarder: [3000, HOARDER] })).toEqual([]);
  drifting.heap.garbage = (seconds) => 0.03 * seconds;
  expect((await drifting.watch({ scan: [1000, SCAN] })).metrics.OverloadedSeconds).toBe(0);
});

it("spares a panel when indexing buffers reach the old generation after the writes have ended", async () => {
  const sim = cluster({ openSearch: true });
  Object.assign(sim.heap, { indexed: (s) => 0.001 * Math.min(s, 3), garbage: (s) => (s < 4.5 ? 0 : 0.3) });
  expect(await victimsOf(sim, { panel: [3500, SLOW_PANEL] })).toEqual([]);
});

it("does not prefer a panel that began after some indexing to a hoarder that ran through it", async () => {
  const sim = cluster({ openSearch: true });
  sim.heap.indexed = (s) => 0.001 * Math.min(s, 7);
  const searches = { hoarder: [1000, { ...UNCOUNTED, quietMs: 9000 }], panel: [10_000, SLOW_PANEL] };
  expect(await victimsOf(sim, searches)).toEqual([]);
});

it("spares a panel beside short searches that took the heap between two readings", async () => {
  const sim = cluster();
  const spec = { description: panel({ field: "user" }), reserves: 50, most: 0.025 };
  for (let n = 0; n < 8; n++) sim.every(100, [3100, 24_000], () => sim.search("billing", 100, spec));
  expect(await victimsOf(sim, { panel: [3000, SLOW_PANEL] })).toEqual([]);
});

it("spares a panel beside short searches, though one listing falls between two of them", async () => {
  const sim = cluster();
  const stream = (window) => sim.every(25, window, () => sim.search("billing", 200, SLOW_PANEL));
  // The heap is read after the listing, so it need not show the gap. Here another search holds it level.
  stream([3000, 7000]);
  stream([7425, 24_000]);
  expect(await victimsOf(sim, { level: [3000, { ...HIDDEN, most: 0.2 }], panel: [3000, SLOW_PANEL] })).toEqual([]);
});

it("spares a panel when the search that takes the heap is one of many that the node coordinates", async () => {
  const elsewhere = { ...SCAN, on: ["n2"], coordinator: "n1" };
  const merging = { ...elsewhere, description: panel({ field: "user" }), merges: 0.1, quietMs: 1000 };
  const searches = { ...Array(50).fill([1000, elsewhere]), hoarder: [4000, merging], panel: [5000, SLOW_PANEL] };
  expect(await victimsOf(cluster({ nodes: 2, threads: 64 }), searches)).toEqual([]);
});

it("does not add up the blame of short spells between doubts", async () => {
  const sim = cluster({ pools: { esql_worker: 4 } });
  sim.every(1500, [3000, 24_000], () => sim.search("web", 600, { description: ESQL, slowIn: "esql" }));
  expect(await victimsOf(sim, { suspect: [3000, HOARDER] })).toEqual([]);
});

it.each([0, 80, 160])("counts none of the time in doubt, which ends at 6 s and %i ms, as blame", async (ms) => {
  const searches = {
    esql: [3000, { description: ESQL, slowIn: "esql", workMs: 3000 + ms }, "web"],
    suspect: [3000, HOARDER],
  };
  const env = { ...HEAP, REAPER_OVERLOAD_LIMITS: "api=1200ms" };
  const { esql, suspect } = await cluster({ pools: { esql_worker: 4 } }).watch(searches, env);
  expect(suspect.cancel.at).toBeGreaterThan(esql.endedAt + 1200);
});

it("does not add up the blame of short spells between which the heap is empty", async () => {
  const sim = cluster();
  const isFull = (ms) => ms >= 3000 && (ms - 3000) % 1250 < 950;
  Object.defineProperty(sim.heap, "reserved", { get: () => (isFull(sim.clock.now()) ? 0.2 : 0) });
  expect(await victimsOf(sim, { panel: [2700, SLOW_PANEL] })).toEqual([]);
});

it.each([
  ["panel", SLOW_PANEL],
  ["scan", SCAN],
])("cancels neither a hoarder that may not be on a thread, nor a %s in its place", async (_, other) => {
  const sim = cluster();
  // With a task more than the pool knows of, the oldest is taken to be in another pool.
  sim.at(3100, () => {
    const newest = [...sim.cluster.running].at(-1);
    sim.cluster.nodes.get("n1").addTask(newest, "indices:data/read/search[phase/query]", newest.top);
  });
  expect(await victimsOf(sim, { hoarder: [3000, HOARDER], other: [3050, other] })).toEqual([]);
});
