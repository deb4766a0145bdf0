import { describe, expect, it } from "vitest";
import { refusal } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";

describe("confirming", () => {
  it("calls nothing stopped while a node that held a task of it is silent", async () => {
    const { cluster, clock, reap } = simulation();
    cluster.search("api");
    clock.at(100, () => cluster.frozen.add("n2"));
    const { audit, metrics } = await reap();
    expect(audit).toMatchObject([{ outcome: "stuck", nodes: ["n2"] }]);
    expect(metrics.NodesUnreachable).toBe(1);
  });

  it("calls nothing stopped on a node that has dropped out of the cluster", async () => {
    const { cluster, clock, reap } = simulation();
    cluster.search("api");
    clock.at(100, () => cluster.nodes.delete("n2"));
    expect((await reap()).audit).toMatchObject([{ outcome: "stuck", nodes: ["n2"] }]);
  });

  it.each([
    [18_000, "stopped", undefined],
    [23_000, "stuck", expect.objectContaining({ message: expect.stringContaining("no time was left to confirm") })],
  ])(
    "after a listing of %d ms finds the search %s, and fails if it could not look",
    async (delayMs, outcome, failure) => {
      const { cluster, reap } = simulation();
      cluster.search("api");
      cluster.faults.list = (_, answer) => ({ ...answer(), delayMs });
      expect(await reap()).toMatchObject({ audit: [{ outcome }], failure });
    },
  );

  it("calls nothing stopped when the silent node has no name", async () => {
    const { cluster, clock, reap } = simulation();
    cluster.search("api");
    clock.at(100, () => {
      cluster.faults.list = () => ({ status: 200, body: { tasks: [], node_failures: [{ type: "exception" }] } });
    });
    expect((await reap()).audit).toMatchObject([{ outcome: "stuck" }]);
  });

  it("calls nothing stopped whose entry has become unreadable", async () => {
    const { cluster, clock, reap } = simulation();
    const top = cluster.search("api");
    clock.at(100, () => cluster.rawEntries.push({ node: top.node, id: top.id }));
    expect((await reap()).outcomes).toEqual({ [top.key]: "stuck" });
  });

  it("is not held up by a silent node that held none of it", async () => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api", { shards: 1 });
    cluster.frozen.add("n2");
    const { outcomes, metrics, warnings } = await reap();
    expect(outcomes).toEqual({ [top.key]: "stopped" });
    expect(metrics).toMatchObject({ PassSucceeded: 1, NodesUnreachable: 1 });
    expect(warnings).toMatchObject([{ nodes: ["n2"] }]);
  });

  it.each(["false", "true"])(
    "waits as long for the cluster as the first listing did (watch: %s)",
    async (REAPER_WATCH) => {
      const { cluster, reap } = simulation();
      const top = cluster.search("api");
      cluster.faults.list = (_, answer) => ({ ...answer(), delayMs: 12_500 });
      expect(await reap({ REAPER_WATCH })).toMatchObject({ outcomes: { [top.key]: "stopped" }, failure: undefined });
      expect(cluster.sent("list")[1].query.timeout).toBe("5000ms");
    },
  );

  it("gets over a listing that fails", async () => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api");
    cluster.faults.list = () => (cluster.sent("list").length === 2 ? refusal(503) : undefined);
    expect(await reap()).toMatchObject({ outcomes: { [top.key]: "stopped" }, failure: undefined });
  });

  it.each([refusal(503), "hang"])("fails the pass, in time, when no listing comes (%j)", async (reply) => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api");
    cluster.faults.list = () => (cluster.sent("list").length > 1 ? reply : undefined);
    const { outcomes, metrics, tookMs } = await reap();
    expect(outcomes).toEqual({ [top.key]: "stuck" });
    expect(metrics).toMatchObject({ PassSucceeded: 0, SearchesStuck: 1 });
    expect(tookMs).toBeLessThan(45_000);
  });

  it("fails the pass when listings stop coming, so that it can only call a search stuck on old news", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api", { immortal: true });
    cluster.faults.list = () => (cluster.sent("list").length > 2 ? refusal(503) : undefined);
    expect((await reap()).metrics).toMatchObject({ PassSucceeded: 0, SearchesStuck: 1 });
  });

  it("cancels no shard task while the listing shows that every cancel of its search was lost", async () => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api");
    cluster.faults.cancel = ({ id }) => (id === top.key ? "hang" : undefined);
    expect((await reap()).outcomes).toEqual({ [top.key]: "failed" });
    expect(new Set(cluster.cancelledIds)).toEqual(new Set([top.key]));
  });

  it("cancels again after a listing that a frozen node has held up, and so learns that its first cancel worked", async () => {
    const { cluster, reap } = simulation({ old: true });
    const top = cluster.search("api", { immortal: true });
    cluster.frozen.add("n2");
    expect((await reap()).outcomes).toEqual({ [top.key]: "stuck" });
  });

  it("does not take a restarted node's new task for the old one with its id", async () => {
    const { cluster, clock, reap } = simulation();
    const top = cluster.search("api", { shards: 0 });
    clock.at(100, () => cluster.search("billing", { id: top.id, ageMs: 0 }));
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
    expect(cluster.cancelledIds).toEqual([top.key]);
  });

  it("leaves alone a job, and whatever else is no search, that turns up under the search", async () => {
    const { cluster, clock, reap } = simulation();
    const top = cluster.search("api", { shards: 0 });
    clock.at(100, () => {
      cluster.search("api", { parent: cluster.add({ action: "indices:data/write/reindex", parent: top.key }) });
      cluster.add({ action: "indices:data/read/search[free_context]", parent: top.key });
    });
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
    expect(cluster.cancelledIds).toEqual([top.key]);
  });

  it("names no task that is not a search, even inside a search that will not end", async () => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api", { immortal: true });
    cluster.add({ action: "indices:data/read/get", parent: top, deaf: true });
    expect((await reap()).outcomes).toEqual({ [top.key]: "stuck" });
    expect(cluster.cancelledIds).toEqual([top.key]);
  });

  it("reports a search with nothing cancellable as failed", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api", { shards: 0, cancellable: false });
    expect((await reap()).audit).toMatchObject([{ outcome: "failed", error: "None of its tasks can be cancelled." }]);
    expect(cluster.cancelledIds).toEqual([]);
  });
});
