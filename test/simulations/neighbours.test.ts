import { describe, expect, it } from "vitest";
import { FOR_EVER, simulator } from "./simulator/index.js";
import { EPOCH_MS, panel } from "./simulator/queries.js";
import { bornIn, cancelled, healthyTraffic, isPrompt, RUNAWAY, shareOf, WATCH_OVERLOAD } from "./storm-fixtures.js";
import { causeOf, described, filtered, repeatsAmong, term } from "./values-fixtures.js";

const MONTH = { range: { "@timestamp": { gte: EPOCH_MS - 30 * 86_400_000, lte: EPOCH_MS, format: "epoch_millis" } } };
const ofTenant = (tenant, more) => ({ description: described(filtered(MONTH, term("tenant", tenant))), ...more });
const withLimit = (limit, more) => ({ ...WATCH_OVERLOAD, REAPER_OVERLOAD_LIMITS: `*=${limit}`, ...more });

describe("beside one tenant's runaways", () => {
  it.each([
    ["1s", 700, "reports"],
    ["1s", 700, "api"],
    ["2s", 950, "reports"],
  ])("under a limit of %s, another tenant that needs %i ms from %s loses none, and relief goes on", async (...row) => {
    const [limit, workMs, caller] = row;
    const sim = simulator({ keepsRequests: false });
    sim.every(250, [0, 45_000], () => sim.search("api", FOR_EVER, ofTenant("acme", { on: ["n1", "n1"] })));
    const neighbours = sim.every(workMs < 900 ? 500 : 1000, [100, 45_000], () =>
      sim.search(caller, workMs, ofTenant("initech")),
    );
    const quick = healthyTraffic(sim, [0, 45_000]);
    await sim.reap(withLimit(limit));
    expect(cancelled([...neighbours, ...quick]).length).toBe(0);
    expect(shareOf(bornIn(quick, [12_000, 45_000]), isPrompt)).toBeGreaterThan(0.85);
  });
});

it("takes one slow panel for no series, and answers the rest of its dashboard", async () => {
  const sim = simulator({ threads: 1 });
  const needs = [8000, ...Array(3).fill(2300), ...Array(17).fill(100)];
  const [slow, ...others] = needs.map((workMs) => sim.search("api", workMs, { description: panel() }));
  await sim.reap(withLimit("5s"));
  expect([causeOf(slow), cancelled(others).length]).toEqual(["overload", 0]);
});

it("takes a tenant that keeps appearing for a name, however many others follow once each", async () => {
  const sim = simulator({ threads: 1 });
  const slow = Array.from({ length: 4 }, () => sim.search("api", 8000, ofTenant("acme")));
  const others = Array.from({ length: 40 }, (_, n) => sim.search("api", n < 12 ? 2300 : 100, ofTenant(`t${n}`)));
  await sim.reap(withLimit("5s"));
  expect([cancelled(slow).length, cancelled(others).length]).toEqual([4, 0]);
});

it("does not let a few slow tenants, seen once each, speak for the others", async () => {
  const sim = simulator({ threads: 1 });
  const needs = [...Array(4).fill(3000), ...Array(20).fill(700)];
  const searches = needs.map((workMs, n) => sim.search("api", workMs, ofTenant(`t${n}`)));
  await sim.reap(WATCH_OVERLOAD);
  expect(cancelled(searches)).toEqual(searches.slice(0, 4));
});

it("does not take a tenant for noise beside one that keeps appearing, though many slow ones came once each", async () => {
  const sim = simulator({ threads: 8 });
  for (let n = 0; n < 16; n++) sim.search("api", FOR_EVER, ofTenant(n % 2 ? "acme" : `large${n}`));
  const small = Array.from({ length: 20 }, (_, n) => sim.search("api", 400, ofTenant(`small${n}`)));
  await sim.reap(WATCH_OVERLOAD);
  expect(cancelled(small).length).toBe(0);
});

it("spares a tenant that comes back, among runaways whose tenants never do", async () => {
  const sim = simulator({ keepsRequests: false });
  const runaways = sim.every(400, [0, 30_000], (n) =>
    sim.search("api", FOR_EVER, ofTenant(`t${n}`, { on: ["n1", "n1"] })),
  );
  const regular = sim.every(900, [50, 30_000], () => sim.search("api", 700, ofTenant("initech")));
  healthyTraffic(sim, [0, 30_000]);
  await sim.reap(WATCH_OVERLOAD);
  expect(repeatsAmong(runaways).length).toBeGreaterThan(50);
  expect(cancelled(regular).length).toBe(0);
});

describe("with a heap limit", () => {
  const HEAP = withLimit("4s", { REAPER_HEAP_LIMIT: "15%" });
  const ofUser = (tenant) => ({
    description: panel({ field: "user" }).replace('"status:500"', JSON.stringify(`tenant:${tenant}`)),
  });

  it.each([6500, 8500])("takes no other tenant's search from %i ms for the repeat of a hoarder", async (from) => {
    const sim = simulator({ threads: 32 });
    const hoarders = sim.every(1, [3000, 3001], () =>
      sim.search("api", FOR_EVER, { ...ofUser("acme"), reserves: 0.05 }),
    );
    const others = sim.every(700, [from, 33_000], (n) => sim.search("api", 1800, ofUser(`t${n % 5}`)));
    await sim.reap(HEAP);
    expect([causeOf(hoarders[0]), cancelled(others).length]).toEqual(["heap", 0]);
  });

  it("takes no slow search that keeps no heap for a repeat, while others hoard", async () => {
    const sim = simulator({ threads: 32 });
    const hoarders = sim.every(9000, [3000, 40_000], () =>
      sim.search("api", FOR_EVER, { ...ofUser("acme"), reserves: 0.1 }),
    );
    const scans = sim.every(1500, [0, 40_000], () => sim.search("api", 6000, ofTenant("initech")));
    await sim.reap(HEAP);
    expect([cancelled(hoarders).length > 2, cancelled(scans).length]).toEqual([true, 0]);
  });
});

it("begins no repeats with searches that were slow while nobody waited", async () => {
  const sim = simulator();
  const slow = sim.every(900, [0, 30_000], () => sim.search("api", 1600, ofTenant("acme")));
  // Short queues keep the node in overload, but never for as long as the limit.
  sim.every(2500, [200, 30_000], () => Array.from({ length: 3 }, () => sim.search("api", 400)));
  const { metrics } = await sim.reap(WATCH_OVERLOAD);
  expect([metrics.NodesOverloaded, cancelled(slow).length]).toEqual([1, 0]);
});

describe("a search that ignores its cancel for overload, and leaves a thread free", () => {
  function ignoring() {
    const sim = simulator();
    sim.search("api", FOR_EVER, { ...RUNAWAY, on: ["n1", "n1", "n1"], noticeMs: FOR_EVER });
    sim.search("web", 3000);
    sim.search("web", 10);
    return { ...sim, reaper: sim.reaper(WATCH_OVERLOAD) };
  }
  const countsOf = (minutes) => minutes.map(({ metrics }) => [metrics.SearchesStuck, metrics.SearchesCancelled]);
  const STUCK = [
    [1, 1],
    [1, 0],
    [1, 0],
    [1, 0],
    [1, 0],
  ];

  it("is stuck in every invocation, and cancelled in one", async () => {
    const { clock, reaper } = ignoring();
    const minutes = await clock.run(reaper.invokeWhile(() => clock.now() < 290_000));
    expect(countsOf(minutes)).toEqual(STUCK);
    expect(minutes.at(-1).audit).toMatchObject([{ cause: "overload", outcome: "stuck", alreadyCancelled: true }]);
  });

  it("is stuck in every minute of a service", async () => {
    const { clock, reaper } = ignoring();
    expect(countsOf(await clock.run(reaper.serve(290_000)))).toEqual(STUCK);
  });
});
