// Who is blamed for a node's heap when an innocent search runs beside those that take it.
import { describe, expect, it } from "vitest";
import { causeOf, cluster, HEAP, HOARDER, reasonOf, SERVERS, SLOW_PANEL, UNCOUNTED } from "./heap-fixtures.js";
import { FOR_EVER } from "./simulator/index.js";
import { lookUp, panel } from "./simulator/queries.js";
import { cancelled } from "./storm-fixtures.js";

const NO_REPEATS = { ...HEAP, REAPER_OVERLOAD_REPEATS: "false" };
const A_MINUTE = { ...HEAP, REAPER_OVERLOAD_LIMITS: "*=1m" };
const ofTenant = (tenant, description) => description.replace("status:500", `tenant:${tenant}`);
const withHits = (size) => lookUp(1).replace('{"query"', `{"size":${size},"query"`);

describe.each(SERVERS)("on %s", (_, openSearch) => {
  it.each([
    ["billing", 100],
    ["billing", 400],
    ["api", 400],
    ["api", 900],
  ])("only warns when searches of %s that last %i ms take the heap together", async (tag, workMs) => {
    const sim = cluster({ openSearch });
    const spec = { description: panel({ field: "user" }), reserves: 60 / workMs };
    sim.every(workMs / 8, [3000, 24_000], () => sim.search(tag, workMs, spec));
    const run = await sim.watch({ panel: [2800, SLOW_PANEL] });
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(/come and go|is spared/);
  });

  it("has no panel pay for spared searches that ran quietly before they took the heap together", async () => {
    const quiet = [500, { ...HOARDER, reserves: 0.03, most: 0.05, quietMs: 8000 }, "billing"];
    const run = await cluster({ openSearch }).watch({ ...Array(5).fill(quiet), panel: [8500, SLOW_PANEL] });
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(/its limit is never/);
  });

  it("does not take a nested aggregation for likelier than a flat one", async () => {
    const flat = lookUp(1).replace('{"query"', '{"aggregations":{"users":{"terms":{"field":"user"}}},"query"');
    const searches = { hoarder: [3000, { ...HOARDER, description: flat }], panel: [3000, SLOW_PANEL] };
    expect((await cluster({ openSearch }).watch(searches)).victims).toEqual([]);
  });

  it("cancels twins with repeats off, and not the panel beside them", async () => {
    const searches = { panel: [500, SLOW_PANEL], one: [3000, HOARDER], other: [3000, HOARDER] };
    expect((await cluster({ openSearch }).watch(searches, NO_REPEATS)).victims).toEqual(["one", "other"]);
  });

  it.each([
    ["another tenant", ofTenant("small", panel({ field: "user" }))],
    ["a shorter range", ofTenant("large", panel({ field: "user", hours: 1 }))],
  ])("does not take the same query for %s for a twin", async (_, description) => {
    const hoarder = { ...HOARDER, description: ofTenant("large", HOARDER.description) };
    const searches = { panel: [2950, { ...SLOW_PANEL, description }], hoarder: [3000, hoarder] };
    expect((await cluster({ openSearch }).watch(searches)).victims).not.toContain("panel");
  });

  it("ends a hoarder's like with it, and spares slow panels of a shorter range or another tenant", async () => {
    const hoarder = { ...HOARDER, reserves: 0.03, description: ofTenant("large", HOARDER.description) };
    const shorter = { ...SLOW_PANEL, description: ofTenant("large", panel({ field: "user", hours: 1 })) };
    const other = { ...SLOW_PANEL, description: ofTenant("small", HOARDER.description) };
    const panels = [shorter, shorter, shorter, other, other, other].map((spec, n) => [200 + 50 * n, spec]);
    const searches = { ...panels, first: [4000, hoarder], second: [5000, hoarder], third: [6000, hoarder] };
    const run = await cluster({ openSearch }).watch(searches);
    expect(run.victims).toEqual(["first", "second", "third"]);
    expect([run.first, run.second, run.third].map(causeOf)).toEqual(["heap", "repeat", "repeat"]);
  });

  it.each([
    ["the same", () => "large", 1],
    ["each another", (n) => `t${n}`, 2],
  ])("relieves a storm of hoarders for %s tenant among quick searches, with no repeats", async (_, tenantOf, seed) => {
    const sim = cluster({ openSearch, seed });
    const hoarders = sim.every(2000, [2000, 40_000], (n) =>
      sim.search("api", FOR_EVER, { ...HOARDER, description: ofTenant(tenantOf(n), HOARDER.description) }),
    );
    const small = { description: panel({ hours: 1 }), reserves: 0.02 };
    const healthy = sim.every(100, [30, 40_000], (n) =>
      sim.search("api", sim.random.between(10, 100), n % 10 < 3 ? small : { description: lookUp(n), fetchMs: 2 }),
    );
    const { metrics } = await sim.reap(NO_REPEATS);
    expect(cancelled(healthy)).toEqual([]);
    expect(cancelled(hoarders)).toHaveLength(hoarders.length);
    expect(metrics.SearchHeapPercent).toBeLessThan(65);
  });
});

it("cancels a hoarder on a node that is never without a search of a few milliseconds", async () => {
  const sim = cluster();
  sim.every(5, [0, 8000], (n) => sim.search("api", 15, { description: lookUp(n) }));
  expect((await sim.watch({ hoarder: [3000, HOARDER] })).victims).toEqual(["hoarder"]);
});

describe("heap that the breaker misses, among short panels", () => {
  const amongPanels = (keeps) => {
    const sim = cluster({ openSearch: true });
    sim.every(300, [0, 24_000], () => sim.search("api", 700, { description: panel({ hours: 1 }), keeps }));
    return sim;
  };

  it("is blamed on its hoarder, though each collection catches some of them under way", async () => {
    expect((await amongPanels(0.001).watch({ hoarder: [3000, UNCOUNTED] })).victims).toEqual(["hoarder"]);
  });

  it("is not blamed on a slow panel when each of them leaves a little behind", async () => {
    expect((await amongPanels(0.008).watch({ panel: [3000, SLOW_PANEL] })).victims).toEqual([]);
  });
});

describe("a large fetch", () => {
  it.each([
    ["in a task of its own", { workMs: 5000, fetchMs: FOR_EVER, fetches: 0.1 }],
    ["within the query's task", { description: withHits(500), quietMs: 5000, reserves: 0.1 }],
  ])("%s is not blamed on an aggregation that begins with it", async (_, fetch) => {
    const run = await cluster().watch({ fetch: [1000, fetch], panel: [6000, SLOW_PANEL] });
    expect(run.victims).toEqual([]);
    expect(reasonOf(run)).toMatch(/hits that a search is fetching/);
  });
});

describe("with an overload limit of a minute", () => {
  const serve = (sim) => () => sim.clock.run(sim.reaper(A_MINUTE).serve(310_000));
  const invoke = (options) => (sim) => () =>
    sim.clock.run(sim.reaper(A_MINUTE).invokeWhile(() => sim.clock.now() < 300_000, options));

  it.each([
    ["a service", serve, 200_000, 100_000],
    ["a warm function", invoke({}), 150_000, 85_000],
    ["a warm function with gaps between its watches", invoke({ gapMs: 20_000 }), 75_000, 85_000],
  ])(
    "%s cancels a hoarder that grows slowly, and no panel that began before or after it",
    async (_, reap, toLimitMs, lateAt) => {
      const slow = { ...HOARDER, reserves: 150 / toLimitMs };
      const sim = cluster();
      // Quick panels make the reserved heap rise and fall a little all the time.
      sim.every(700, [0, 310_000], () => sim.search("api", 200, { description: panel({ hours: 1 }), reserves: 0.05 }));
      const searches = {
        early: [1000, SLOW_PANEL],
        hoarder: [35_000, slow],
        late: [lateAt, SLOW_PANEL],
      };
      const run = await sim.watch(searches, A_MINUTE, reap(sim));
      expect(run.victims).toEqual(["hoarder"]);
      expect(run.hoarder.cancel.at).toBeGreaterThan(35_000 + toLimitMs + 50_000);
    },
  );

  it("cancels a hoarder that the breaker misses, though it has long stopped growing", async () => {
    const sim = cluster({ openSearch: true });
    expect((await sim.watch({ hoarder: [3000, UNCOUNTED] }, A_MINUTE, serve(sim))).victims).toEqual(["hoarder"]);
  });

  it("blames no panel for the old generation's slow drift", async () => {
    const sim = cluster({ openSearch: true });
    sim.heap.garbage = (seconds) => 0.002 * seconds;
    expect((await sim.watch({ panel: [3000, SLOW_PANEL] }, A_MINUTE, serve(sim))).victims).toEqual([]);
  });
});
