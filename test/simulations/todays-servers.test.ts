import { describe, expect, it } from "vitest";
import { propose } from "../../cli/suggest/proposal.js";
import { profiling, watchViews } from "../../functions/reaper/index.js";
import { STARTER } from "../rig/starter.js";
import { FOR_EVER, lineOf, simulator } from "./simulator/index.js";
import { ESQL, esqlLookUp, esqlPanel, lookUp, panel } from "./simulator/queries.js";
import { cancelled, firstCancelAt, isPrompt, shareOf, WATCH_OVERLOAD } from "./storm-fixtures.js";

const wide = (shards, node = "n2") => ({ on: Array(shards).fill(node), coordinator: "n1" });

describe("batches", () => {
  const cluster = (options) => simulator({ nodes: 3, batches: true, ...options });
  const lookUps = (sim, window) =>
    sim.every(97, window, (n) => sim.search("api", 3, { description: lookUp(n), ...wide(24) }));

  it("are shed in a flood, and never the older and wider look-ups that were quick in calm", async () => {
    const sim = cluster();
    const healthy = lookUps(sim, [0, 35_000]);
    const start = () => sim.search("api", 200, { description: panel({ hours: 72 }), ...wide(4) });
    const heavy = sim.every(130, [15_000, 35_000], start);
    const { audit } = await sim.reap(STARTER, 42_000);
    expect(cancelled(healthy)).toEqual([]);
    const later = healthy.filter(({ bornAt }) => bornAt > 21_000);
    expect(Math.max(...later.map(({ bornAt, endedAt }) => endedAt - bornAt))).toBeLessThan(1500);
    expect(new Set(audit.map(({ cause }) => cause))).toEqual(new Set(["wait"]));
    expect(audit).toHaveLength(cancelled(heavy).length);
  });

  it("that ran for long with no queue are cancelled once they fill the pool, whatever else has come", async () => {
    const sim = cluster({ threads: 15 });
    const runaways = sim.every(3000, [0, 9000], () =>
      sim.search("api", FOR_EVER, { description: panel(), ...wide(5) }),
    );
    const start = (n) => sim.search("api", 5, { description: panel({ field: "x".repeat(n + 1) }), ...wide(20) });
    const others = sim.every(100, [5985, 9000], start);
    await sim.reap(WATCH_OVERLOAD, 20_000);
    expect(cancelled(runaways).length).toBeGreaterThan(0);
    expect(shareOf(others, ({ isAnswered }) => isAnswered)).toBe(1);
  });

  it("are cancelled once, where only one of their nodes is hot", async () => {
    const sim = cluster();
    const on = ["n2", "n2", "n2", "n2", "n3", "n3"];
    const runaways = sim.every(500, [2000, 6000], () =>
      sim.search("api", FOR_EVER, { description: panel(), on, coordinator: "n1" }),
    );
    const { audit, metrics } = await sim.reap(WATCH_OVERLOAD, 20_000);
    expect(audit.map(({ taskId }) => taskId).sort()).toEqual(
      cancelled(runaways)
        .map(({ top }) => top.id)
        .sort(),
    );
    expect(metrics.SearchesCancelled).toBe(cancelled(runaways).length);
    expect(audit.length).toBeGreaterThan(5);
  });

  it.each([
    [true, 50],
    [false, 0],
  ])("where they are possible (%s), have a calm cluster listed with descriptions", async (batches, least) => {
    const sim = cluster({ batches });
    await sim.reap(WATCH_OVERLOAD, 20_000);
    const { length } = sim.requests.filter(({ query }) => query.detailed);
    expect(length).toBeGreaterThanOrEqual(least);
    expect(length).toBeLessThanOrEqual(1.5 * least);
  });

  it("have it listed seldom while its descriptions are huge", async () => {
    const sim = cluster();
    sim.search("api", FOR_EVER, { description: lookUp("u".repeat(1_000_000)), ...wide(2) });
    await sim.reap(WATCH_OVERLOAD, 30_000);
    expect(sim.requests.filter(({ query }) => query.detailed).length).toBeLessThanOrEqual(4);
  });
});

describe("ES|QL", () => {
  const cluster = () => simulator({ nodes: 2, pools: { esql_worker: 4 } });
  const send = (sim, workMs, description, drivers = 4) =>
    sim.search("api", workMs, { description, slowIn: "esql", ...wide(drivers) });

  it("is no overload with one query, however many drivers it starts", async () => {
    const sim = cluster();
    send(sim, 5000, ESQL, 8);
    expect(await sim.reap(WATCH_OVERLOAD, 15_000)).toMatchObject({ audit: [], metrics: { NodesOverloaded: 0 } });
  });

  it("is shed for the wait of light ES|QL, and no other search is", async () => {
    const sim = cluster();
    const runaways = sim.every(500, [0, 15_000], () => send(sim, FOR_EVER, esqlPanel()));
    const light = sim.every(100, [30, 15_000], (n) => send(sim, 5, esqlLookUp(n), 2));
    const other = sim.search("api", 9000, { description: panel(), ...wide(2) });
    await sim.reap(STARTER, 22_000);
    expect(cancelled([...light, other])).toEqual([]);
    expect(shareOf(light.slice(80), isPrompt)).toBeGreaterThan(0.9);
    expect(lineOf(runaways[10], runaways[10].cancelsSent[0])).toMatchObject({ kind: "esql", cause: "wait" });
  });

  it("on a thread is not in the way of searches that queue in another pool", async () => {
    const sim = cluster();
    const query = send(sim, 6000, ESQL, 2);
    for (let n = 0; n < 3; n++) sim.search("web", 2500, wide(2));
    const { metrics } = await sim.reap(WATCH_OVERLOAD, 15_000);
    expect(metrics.NodesOverloaded).toBe(1);
    expect(query.isAnswered).toBe(true);
  });

  it("with its range in a filter is no repeat, and gets all of its limit", async () => {
    const sim = cluster();
    const runaways = sim.every(1500, [0, 15_000], () => send(sim, FOR_EVER, ESQL));
    sim.every(100, [30, 15_000], (n) => send(sim, 5, esqlLookUp(n), 2));
    const sameText = sim.every(3100, [8000, 15_000], () => send(sim, 850, ESQL));
    await sim.reap(WATCH_OVERLOAD, 25_000);
    expect(cancelled(runaways).length).toBeGreaterThan(7);
    expect(cancelled(sameText)).toEqual([]);
  });
});

it("cancels the searches whose slices fill index_searcher, and not a slow one that has none", async () => {
  const sim = simulator({ threads: 8, openSearch: true, pools: { index_searcher: 4 } });
  const runaways = [1, 2, 3].map(() => sim.search("api", FOR_EVER, { description: panel(), slices: 4 }));
  const neighbour = sim.search("api", 5000, { description: panel({ field: "status" }) });
  const { metrics } = await sim.reap(WATCH_OVERLOAD, 15_000);
  expect(cancelled(runaways).length).toBeGreaterThanOrEqual(2);
  expect(neighbour.isAnswered).toBe(true);
  expect(metrics.OverloadedSeconds).toBeGreaterThan(0);
});

it("sheds runaways that stall a node, though a short search ended beside the first of them", async () => {
  const sim = simulator({ openSearch: true, pools: { index_searcher: 2 } });
  const runaway = () => sim.search("api", FOR_EVER, { description: panel(), slices: 4, on: ["n1", "n1"] });
  const first = runaway();
  sim.at(1270, () => sim.search("api", 300, { description: panel({ hours: 1 }) }));
  const later = sim.every(500, [1600, 12_000], runaway);
  const light = sim.every(100, [1630, 12_000], (n) => sim.search("api", 5, { description: lookUp(n) }));
  await sim.reap(STARTER, 20_000);
  expect(cancelled(light)).toEqual([]);
  expect(firstCancelAt([first, ...later])).toBeLessThan(5000);
});

it.each([4, 1])("has suggest allow for a search that would lose its %d slices in overload", async (slices) => {
  const sim = simulator({ openSearch: true, pools: { index_searcher: 4 } });
  sim.search("api", 4100, { description: panel(), slices });
  const stop = new AbortController();
  sim.at(6000, () => stop.abort());
  const run = sim.reaper({ REAPER_LIMITS: "*=1h" }).run();
  await sim.clock.run(watchViews(run, profiling(333, { withTraffic: true }), stop.signal, () => {}));
  const [{ unslicedMs, overloadLimitMs }] = propose(run.memory.ledger.traffic);
  // The last sample comes up to half a second before its end.
  expect(unslicedMs / slices).toBeCloseTo(4000, -3);
  expect(overloadLimitMs).toBeGreaterThanOrEqual(2 * unslicedMs);
});
