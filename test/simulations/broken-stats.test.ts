import { expect, it } from "vitest";
import { simulator } from "./simulator/index.js";
import { blocked, cancelled, firstCancelAt, WATCH, WATCH_OVERLOAD } from "./storm-fixtures.js";

const FAILS = {
  shards: ({ withShards }) => withShards,
  heap: ({ withHeap }) => withHeap,
  both: ({ withShards, withHeap }) => withShards || withHeap,
};
const withReason = (words) =>
  expect.objectContaining({
    message: expect.stringContaining(words),
    nodes: ["n1"],
    error: expect.stringContaining("Negative longs"),
  });

it.each([
  ["shards", { nodes: 1, openSearch: true }],
  ["shards", { nodes: 3, openSearch: true }],
  ["both", { nodes: 3, openSearch: true }],
  ["heap", { nodes: 3 }],
])("ends the holders on a node that fails its stats of %s, on %j", async (part, options) => {
  const sim = simulator(options);
  const { holders, waiter } = blocked(sim);
  sim.faults.brokenStats.n1 = FAILS[part];
  const { metrics, warnings } = await sim.reap(WATCH_OVERLOAD);
  expect(firstCancelAt(holders)).toBeLessThan(5000);
  expect(waiter.isAnswered).toBe(true);
  expect(metrics).toMatchObject({ PassSucceeded: 1, NodesUnreachable: 0 });
  expect(warnings).toContainEqual(withReason("fail a part of their stats"));
});

it("leaves the node to age limits when nothing else tells who holds its threads", async () => {
  const sim = simulator({ nodes: 3 });
  const { holders, waiter } = blocked(sim, { ageMs: 20_000 });
  sim.faults.brokenStats.n1 = FAILS.shards;
  const { audit, warnings } = await sim.reap(WATCH);
  expect(cancelled([...holders, waiter])).toEqual(holders);
  expect(new Set(audit.map(({ cause }) => cause))).toEqual(new Set(["age"]));
  expect(firstCancelAt(holders)).toBeLessThan(12_000);
  expect(warnings).toContainEqual(withReason("fail a part of their stats"));
});

it("counts a node as unreachable when it fails the stats that a heap limit needs", async () => {
  const sim = simulator({ nodes: 3 });
  sim.faults.brokenStats.n1 = FAILS.heap;
  expect((await sim.reap({ ...WATCH, REAPER_HEAP_LIMIT: "30%" })).metrics.NodesUnreachable).toBe(1);
});

it("gives the reason of a node that fails all of its stats", async () => {
  const sim = simulator({ nodes: 3 });
  sim.faults.brokenStats.n1 = () => true;
  const { metrics, warnings } = await sim.reap(WATCH);
  expect(metrics.NodesUnreachable).toBe(1);
  expect(warnings).toContainEqual(withReason("did not give their thread pools"));
});
