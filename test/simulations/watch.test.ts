import { expect, it } from "vitest";
import { described, refusal } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";

const watching = (limits, extra) => ({ REAPER_WATCH: "true", REAPER_LIMITS: limits, ...extra });
const listedAt = (cluster) => cluster.sent("list").map(({ at }) => at);
const gaps = (moments) => moments.slice(1).map((at, n) => at - moments[n]);

/** Starts a search later on. The array fills with it when the time comes. */
function arrivals({ cluster, clock }, moments, options = {}) {
  const searches = [];
  for (const at of moments) clock.at(at, () => searches.push(cluster.search("api", { ageMs: 0, ...options })));
  return searches;
}

it("lists an idle cluster only as often as the shortest limit requires", async () => {
  const { cluster, reap } = simulation();
  await reap(watching("api=30s, *=5m"));
  expect(listedAt(cluster)).toEqual([0, 30_000]);
});

it("lists once when no search could fall due within the minute", async () => {
  const { cluster, reap } = simulation();
  expect((await reap(watching("*=5m"))).tookMs).toBeLessThan(100);
  expect(listedAt(cluster)).toEqual([0]);
});

it("cancels each search at its deadline, never before, whenever it began", async () => {
  const sim = simulation();
  const searches = arrivals(sim, [1, 3333, 9999, 10_001, 27_500, 49_000]);
  const { audit, metrics } = await sim.reap(watching("*=10s"));
  for (const { bornAt, cancelledAt } of searches) {
    expect(cancelledAt - bornAt).toBeGreaterThan(10_000);
    expect(cancelledAt - bornAt).toBeLessThan(10_300);
  }
  expect(audit.map(({ outcome }) => outcome)).toEqual(Array(6).fill("stopped"));
  expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesOverdue: 6, SearchesCancelled: 6 });
});

it("wakes at the deadline that an index rule turns out to give", async () => {
  const { cluster, reap } = simulation();
  const top = cluster.search("api", { ageMs: 15_000, description: described("other") });
  await reap(watching("*=18s", { REAPER_RULES: '[{"name":"logs","index":"logs","limit":"10s"}]' }));
  expect(top.cancelledAt).toBeGreaterThan(3000);
  expect(top.cancelledAt).toBeLessThan(3100);
  expect(cluster.sent("get")).toHaveLength(1);
});

it("never lists more than four times a second", async () => {
  const sim = simulation();
  arrivals(
    sim,
    Array.from({ length: 400 }, (_, n) => n * 37),
  );
  await sim.reap(watching("*=1s"));
  expect(Math.min(...gaps(listedAt(sim.cluster)))).toBe(250);
});

it("backs off when listings are slow", async () => {
  const { cluster, reap } = simulation({ latencyMs: 2000 });
  await reap(watching("*=1s"));
  expect(new Set(gaps(listedAt(cluster)))).toEqual(new Set([4000]));
});

it.each([
  ["a stuck search", (cluster) => cluster.search("api", { immortal: true })],
  [
    "a cancel that hangs",
    (cluster) => {
      const { key } = cluster.search("api");
      cluster.faults.cancel = ({ id }) => (id === key ? "hang" : undefined);
    },
  ],
  [
    "a look-up that hangs",
    (cluster) => {
      cluster.search("api", { parent: "n1:900" });
      cluster.faults.get = ({ id }) => (id === "n1:900" ? "hang" : undefined);
    },
  ],
])("does not let %s hold up the next deadline", async (_, trouble) => {
  const sim = simulation();
  trouble(sim.cluster);
  const searches = arrivals(sim, [100, 1500, 4000, 20_000]);
  await sim.reap(watching("*=2s"));
  for (const { bornAt, cancelledAt } of searches) expect(cancelledAt - bornAt).toBeLessThan(2600);
});

it("writes one line for a search that is stuck all minute, after a last look", async () => {
  const { cluster, reap } = simulation();
  cluster.search("api", { immortal: true });
  const slow = cluster.search("api", { shard: { immortal: true, endsInMs: 45_000 } });
  const { audit, metrics, tookMs } = await reap(watching("*=30s"));
  expect(audit).toMatchObject([{ taskId: slow.key, outcome: "stopped" }, { outcome: "stuck" }]);
  expect(metrics).toMatchObject({ SearchesOverdue: 2, SearchesStuck: 1, SearchesRunning: 2 });
  expect(tookMs).toBeLessThan(61_000);
});

it("writes one line for a search in a dry run", async () => {
  const { cluster, reap } = simulation();
  cluster.search("api");
  expect((await reap(watching("*=2s", { REAPER_DRY_RUN: "on" }))).audit).toHaveLength(1);
});

it("holds the cap over the whole invocation", async () => {
  const sim = simulation();
  arrivals(sim, [0, 10_000, 20_000]);
  const { metrics } = await sim.reap(watching("*=2s", { REAPER_MAX_CANCELS: "2" }));
  expect(metrics).toMatchObject({ SearchesCancelled: 2, SearchesDeferred: 1 });
});

it("outlives failed listings, with backoff", async () => {
  const { cluster, reap } = simulation();
  const top = cluster.search("api");
  cluster.faults.list = ({ at }) => (at < 5000 ? refusal(503) : undefined);
  const { outcomes, metrics, warnings } = await reap(watching("*=30s"));
  expect(listedAt(cluster).slice(0, 5)).toEqual([0, 510, 1520, 3530, 7540]);
  expect(outcomes).toEqual({ [top.key]: "stopped" });
  expect(metrics.PassSucceeded).toBe(1);
  expect(warnings).toMatchObject([{ message: "A listing failed" }]);
});

it("fails when it ends blind", async () => {
  const { cluster, reap } = simulation();
  cluster.faults.list = ({ at }) => (at > 20_000 ? refusal(503) : undefined);
  expect((await reap(watching("*=5s"))).metrics).toMatchObject({ PassSucceeded: 0, SearchesRunning: 0 });
});

it("fails when it was blind for half of its minute, however it ends", async () => {
  const { cluster, reap } = simulation();
  cluster.faults.list = ({ at }) => (at < 40_000 ? refusal(503) : undefined);
  expect((await reap(watching("*=5s"))).metrics).toMatchObject({ PassSucceeded: 0, SearchesRunning: 0 });
});

it("judges the first listing that comes, however late", async () => {
  const { cluster, reap } = simulation();
  const top = cluster.search("api");
  cluster.faults.list = ({ at }, answer) => (at === 0 ? "hang" : { ...answer(), delayMs: 22_000 });
  expect((await reap(watching("*=5s"))).metrics).toMatchObject({ PassSucceeded: 0, SearchesOverdue: 1 });
  expect(top.cancelled).toBe(true);
});

it("stops 5 s before the invocation's time ends", async () => {
  const { cluster, reap } = simulation();
  // The handler keeps one of the five seconds back.
  const { tookMs } = await reap(watching("*=1s"), 20_000 - 1000);
  expect(listedAt(cluster).at(-1)).toBe(14_000);
  expect(tookMs).toBeLessThanOrEqual(15_000);
});

it("confirms a cancel sent in its last moment", async () => {
  const sim = simulation();
  arrivals(sim, [54_900], { shard: { immortal: true, endsInMs: 6500 } });
  const { audit, tookMs } = await sim.reap(watching("*=5s"));
  expect(audit).toMatchObject([{ outcome: "stopped" }]);
  expect(tookMs).toBeLessThan(65_000);
});

it("goes on trying a search whose cancels were refused for longer than a pass would wait", async () => {
  const { cluster, reap } = simulation();
  const top = cluster.search("api");
  cluster.faults.cancel = ({ at }) => (at < 25_000 ? refusal(429) : undefined);
  expect((await reap(watching("*=30s"))).outcomes).toEqual({ [top.key]: "stopped" });
});

it("writes one line for a search whose shard tasks outlive their top", async () => {
  const { cluster, reap } = simulation();
  const top = cluster.search("api", { endsWithChildren: false, shard: { immortal: true, endsInMs: 5000 } });
  expect((await reap(watching("*=2s"))).outcomes).toEqual({ [top.key]: "stopped" });
});

it.each([10, 1000, 2800, 4500])(
  "raises no false alarm at its end, with steady runaways and listings of %d ms",
  async (delayMs) => {
    const sim = simulation();
    arrivals(
      sim,
      Array.from({ length: 45 }, (_, n) => n * 1700),
    );
    sim.cluster.faults.list = (_, answer) => ({ ...answer(), delayMs });
    const { metrics, tookMs } = await sim.reap(watching("*=2s"));
    expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesDeferred: 0, SearchesStuck: 0, CancelErrors: 0 });
    expect(tookMs).toBeLessThanOrEqual(69_000);
  },
);
