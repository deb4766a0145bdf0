import { describe, expect, it } from "vitest";
import { lineOf, ofKind, simulator } from "./simulator/index.js";
import {
  blocked,
  bornIn,
  cancelled,
  firstCancelAt,
  healthyTraffic,
  isPrompt,
  shareOf,
  storm,
  WATCH,
  WATCH_OVERLOAD,
} from "./storm-fixtures.js";

it("never asks a calm cluster for indices/search", async () => {
  const sim = simulator({ nodes: 3 });
  healthyTraffic(sim, [0, 60_000]);
  await sim.reap(WATCH);
  const readings = sim.requests.filter(ofKind("stats"));
  expect(readings.length).toBeGreaterThan(30);
  expect(readings.filter(({ withShards }) => withShards).length).toBe(0);
});

describe("while 3 of 100 nodes are overloaded", () => {
  const STORMY = ["n1", "n2", "n3"];
  const calmOnes = ({ reached }) => reached.filter((id) => !STORMY.includes(id));

  async function requestsOfAWatch() {
    const sim = simulator({ nodes: 100 });
    const coordinator = () => `n${sim.random.between(1, 100)}`;
    const storms = STORMY.map((node) => storm(sim, { node, coordinator, window: [2000, 35_000] }));
    await sim.reap(WATCH);
    for (const { runaways } of storms) expect(shareOf(runaways, ({ cancel }) => cancel)).toBeGreaterThan(0.9);
    return sim.requests;
  }

  it("never asks the others for indices/search", async () => {
    const readings = (await requestsOfAWatch()).filter(({ withShards }) => withShards);
    expect(readings.length).toBeGreaterThan(0);
    expect(readings.filter((request) => calmOnes(request).length > 0).length).toBe(0);
  });

  it("lists the others every 5 s, but for up to 10 coordinators at a time", async () => {
    const listings = (await requestsOfAWatch()).filter(({ kind, at }) => kind === "list" && at > 5000 && at < 35_000);
    expect(listings.length).toBeGreaterThan(60);
    expect(listings.filter((request) => calmOnes(request).length > 10).length).toBeLessThanOrEqual(7);
  });
});

it("asks a silent node rarely, and lets it delay nobody", async () => {
  const sim = simulator({ nodes: 3 });
  sim.faults.silence("n3");
  const { healthy } = storm(sim, { window: [5000, 55_000] });
  const { metrics } = await sim.reap(WATCH);
  expect(shareOf(bornIn(healthy, [12_000, 55_000]), isPrompt)).toBeGreaterThan(0.95);
  expect(sim.requests.filter(({ reached }) => reached.includes("n3")).length).toBeLessThanOrEqual(30);
  expect(metrics.NodesUnreachable).toBe(1);
});

it("relieves an overloaded node that answers 2 s late", async () => {
  const sim = simulator({ nodes: 3 });
  sim.faults.slow("n1", 2000);
  const { holders, waiter } = blocked(sim);
  await sim.reap(WATCH_OVERLOAD);
  expect(firstCancelAt(holders)).toBeLessThan(40_000);
  expect(lineOf(cancelled(holders)[0]).cause).toBe("overload");
  expect(waiter.isAnswered).toBe(true);
});

it.each([400, 403, "ignored"])("relieves a storm when requests that name nodes get: %s", async (narrowForms) => {
  const sim = simulator({ nodes: 20 });
  sim.faults.narrowForms = narrowForms;
  const { healthy } = storm(sim, { window: [2000, 32_000], coordinator: () => "n7" });
  const { metrics } = await sim.reap(WATCH);
  expect(cancelled(healthy).length).toBe(0);
  expect(shareOf(bornIn(healthy, [10_000, 32_000]), isPrompt)).toBeGreaterThan(0.95);
  expect(metrics.PassSucceeded).toBe(1);
  expect(sim.requests.filter(({ status }) => status === narrowForms).length).toBeLessThanOrEqual(10);
});
