import { describe, expect, it } from "vitest";
import { simulation } from "../fake/simulate.js";

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

describe("5,000 overdue searches at once", () => {
  it("have the oldest 500 cancelled, a bounded number at a time, and the rest counted", async () => {
    const { cluster, reap, load } = simulation();
    const searches = times(5000, (n) => cluster.search("api", { ageMs: 40_000 + n }));
    const { audit, metrics } = await reap();
    expect(cluster.cancelledIds.toSorted()).toEqual(
      searches
        .slice(-500)
        .map(({ key }) => key)
        .sort(),
    );
    expect(metrics).toMatchObject({
      PassSucceeded: 1,
      SearchesOverdue: 5000,
      SearchesCancelled: 500,
      SearchesDeferred: 4500,
    });
    expect(audit.filter(({ outcome }) => outcome === "deferred")).toHaveLength(100);
    expect(load.peak).toBeLessThanOrEqual(33);
  });

  it("are deferred by the clock when every cancel hangs, and the pass ends within 45 s", async () => {
    const { cluster, reap } = simulation();
    times(5000, () => cluster.search("api", { shards: 0 }));
    cluster.faults.cancel = () => "hang";
    const { metrics, tookMs } = await reap({ REAPER_MAX_CANCELS: "5000" });
    expect(metrics.SearchesDeferred).toBe(5000 - new Set(cluster.cancelledIds).size);
    expect(metrics.SearchesDeferred).toBeGreaterThan(4000);
    expect(metrics.CancelErrors).toBe(5000 - metrics.SearchesDeferred);
    expect(tookMs).toBeLessThan(45_000);
  });
});

it("cancels the oldest and counts all the rest, of more overdue searches than it keeps in its queue", async () => {
  const { cluster, reap } = simulation();
  const tops = Array.from({ length: 6000 }, (_, n) => cluster.search("api", { shards: 0, ageMs: 60_000 + n }));
  const { metrics } = await reap({ REAPER_MAX_CANCELS: "3" });
  expect(new Set(cluster.cancelledIds)).toEqual(new Set(tops.slice(-3).map(({ key }) => key)));
  expect(metrics).toMatchObject({ SearchesOverdue: 6000, SearchesCancelled: 3, SearchesDeferred: 5997 });
});

it("confirms 500 searches of 20 tasks with two requests each", async () => {
  const { cluster, reap } = simulation({ latencyMs: 20 });
  times(500, () => cluster.search("api", { shards: 19 }));
  const { audit, tookMs } = await reap();
  expect(audit.filter(({ outcome, indices }) => outcome === "stopped" && indices)).toHaveLength(500);
  expect(cluster.requests.length - cluster.sent("list").length).toBe(1000);
  expect(tookMs).toBeLessThan(5000);
});

it.each([{ old: false }, { old: true }])(
  "reaches a fresh search behind 600 stuck ones (old server: $old)",
  async (options) => {
    const { cluster, reap } = simulation(options);
    times(600, () => cluster.search("api", { ageMs: 900_000, cancelled: true, shard: { immortal: true } }));
    const fresh = cluster.search("api");
    const { outcomes, metrics, tookMs } = await reap();
    expect(outcomes[fresh.key]).toBe("stopped");
    expect(metrics).toMatchObject({ SearchesStuck: 600, SearchesCancelled: 1, SearchesDeferred: 0 });
    expect(tookMs).toBeLessThan(5000);
  },
);

it.each([{ old: false }, { old: true }])("lets two passes run at once (old server: $old)", async (options) => {
  const { cluster, clock, invocation } = simulation(options);
  const overdue = times(50, () => cluster.search("api", { shard: { immortal: true, endsInMs: 100 } }));
  cluster.search("api", { ageMs: 2000 });
  const both = await clock.run(Promise.all([invocation(), invocation()]));
  for (const { metrics } of both)
    expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesOverdue: 50, CancelErrors: 0 });
  expect(overdue.every(({ cancelled }) => cancelled)).toBe(true);
  const inOverdueTrees = overdue.flatMap((top) => [top, ...top.children]).map(({ key }) => key);
  expect(inOverdueTrees).toEqual(expect.arrayContaining(cluster.cancelledIds));
});

describe("with 2 s to work in", () => {
  it("a pass still cancels and confirms", async () => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api");
    expect((await reap({}, 2000)).outcomes).toEqual({ [top.key]: "stopped" });
  });

  it.each(["list", "get", "cancel"])("a pass or a watch ends in time when every %s hangs", async (kind) => {
    for (const REAPER_WATCH of ["off", "on"]) {
      const { cluster, reap } = simulation();
      times(100, (n) => cluster.search("api", { parent: n % 2 ? `n1:${9000 + n}` : undefined }));
      cluster.faults[kind] = () => "hang";
      const { tookMs, metrics } = await reap({ REAPER_WATCH }, 2000);
      expect(tookMs).toBeLessThanOrEqual(2000);
      expect(metrics.PassSucceeded).toBe(kind === "list" ? 0 : 1);
    }
  });
});

it("sends nothing, and fails, with no time at all", async () => {
  const { cluster, reap } = simulation();
  expect(await reap({}, -500)).toMatchObject({
    metrics: { PassSucceeded: 0 },
    failure: { message: expect.stringMatching(/timeout to 70 s/) },
  });
  expect(cluster.requests).toEqual([]);
});
