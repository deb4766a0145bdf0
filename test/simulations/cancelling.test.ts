import { describe, expect, it } from "vitest";
import { nodeFailure, refusal } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";

const MSEARCH = "indices:data/read/msearch";

describe("a server that reports cancelled", () => {
  it("gets one cancel per search, for its top task", async () => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api", { shards: 5 });
    const { audit, metrics, cancelledByRule } = await reap();
    expect(cluster.cancelledIds).toEqual([top.key]);
    expect(audit).toMatchObject([
      {
        taskId: top.key,
        caller: "api",
        rule: "*",
        kind: "search",
        limitMs: 30_000,
        ageMs: 60_000,
        outcome: "stopped",
        indices: ["logs"],
      },
    ]);
    expect(metrics).toEqual({
      PassSucceeded: 1,
      SearchesRunning: 1,
      SearchesOverdue: 1,
      SearchesCancelled: 1,
      SearchesStuck: 0,
      SearchesDeferred: 0,
      SearchesInDoubt: 0,
      CancelErrors: 0,
      NodesUnreachable: 0,
      OldestSearchAge: 60,
    });
    expect([...cancelledByRule]).toEqual([["*", 1]]);
  });

  it("gets one request, filtered, with a timeout and without descriptions, when nothing is overdue", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api", { ageMs: 5000 });
    cluster.search("api", { ageMs: 5000, parent: "n1:999" });
    await reap({ REAPER_RULES: '[{"name":"logs","index":"logs","limit":"10s"}]' });
    expect(cluster.requests.map(({ query }) => Object.keys(query))).toEqual([["group_by", "timeout", "actions"]]);
  });
});

describe.each([{ old: false }, { old: true }])("a difficult cancel (old server: $old)", (options) => {
  it("is sent again when it is lost", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api", { losesCancels: 2, shard: { immortal: true, endsInMs: 5000 } });
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
    expect(cluster.cancelledIds.filter((id) => id === top.key)).toHaveLength(3);
    expect(top.cancelled).toBe(true);
  });

  it("names each child that the top's cancel missed, after the top", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api", { shard: { deaf: true } });
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
    expect([...new Set(cluster.cancelledIds)]).toEqual([top.key, ...top.children.map(({ key }) => key)]);
  });

  it("reaches children that appear later, even once the top has gone", async () => {
    const { cluster, clock, reap } = simulation(options);
    const top = cluster.search("api", { shards: 0 });
    let late;
    clock.at(100, () => {
      late = cluster.shard(cluster.shard(top, { ageMs: 0 }), { ageMs: 0, deaf: true });
    });
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
    expect(cluster.isRunning(late)).toBe(false);
  });

  it("goes to the children of a parent that cannot be cancelled, as they come", async () => {
    const { cluster, clock, reap } = simulation(options);
    const top = cluster.add({ action: MSEARCH, tag: "api", cancellable: false, endsWithChildren: true });
    const searches = [cluster.search("api", { parent: top }), cluster.search("api", { parent: top })];
    clock.at(100, () => searches.push(cluster.search("api", { parent: top, ageMs: 0 })));
    expect((await reap()).audit).toMatchObject([{ taskId: top.key, kind: "msearch", outcome: "stopped" }]);
    expect(cluster.cancelledIds.slice(0, 3)).toEqual(searches.map(({ key }) => key));
    expect(cluster.cancelledIds).not.toContain(top.key);
  });

  it("counts as stopped when it hangs but works", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api");
    cluster.faults.cancel = (_, answer) => answer() && "hang";
    const { outcomes, tookMs } = await reap();
    expect(outcomes).toEqual({ [top.key]: "stopped" });
    expect(tookMs).toBeLessThan(3000);
  });

  it("counts as stuck when it hangs, sets the flag, and the search runs on", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api", { shards: 0, immortal: true });
    cluster.faults.cancel = (_, answer) => (top.cancelled ? answer() : answer() && "hang");
    expect((await reap()).audit).toMatchObject([{ outcome: "stuck", alreadyCancelled: undefined }]);
  });

  it("counts as failed when it hangs to no effect", async () => {
    const { cluster, reap } = simulation(options);
    cluster.search("api");
    cluster.faults.cancel = () => "hang";
    const { audit, metrics, tookMs } = await reap();
    expect(audit).toMatchObject([
      { outcome: "failed", nodes: ["n1", "n2"], error: expect.stringContaining("no answer") },
    ]);
    expect(metrics).toMatchObject({ PassSucceeded: 1, CancelErrors: 1, SearchesCancelled: 0 });
    expect(tookMs).toBeLessThan(15_000);
  });

  it("counts as finished when the search is not found", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api", { shard: { endsInMs: 5 } });
    const { outcomes, metrics } = await reap();
    expect(outcomes).toEqual({ [top.key]: "finished" });
    expect(metrics).toMatchObject({ SearchesOverdue: 1, SearchesCancelled: 0, CancelErrors: 0 });
  });

  it("counts as failed when the search is not found and yet still listed", async () => {
    const { cluster, reap } = simulation(options);
    cluster.search("api", { shards: 0 });
    const body = { node_failures: [nodeFailure("n1", "resource_not_found_exception", "not found")], nodes: {} };
    cluster.faults.cancel = () => ({ status: 200, body });
    expect((await reap()).audit).toMatchObject([
      { outcome: "failed", error: expect.stringContaining("cannot find it") },
    ]);
  });

  it("counts as stopped when it works but a gateway answers 504", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api");
    cluster.faults.cancel = (_, answer) => answer() && refusal(504);
    expect((await reap()).outcomes).toEqual({ [top.key]: "stopped" });
  });

  it("is tried again after a 429", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api");
    cluster.faults.cancel = () => (cluster.cancelledIds.length <= 2 ? refusal(429) : undefined);
    const { outcomes, metrics } = await reap();
    expect(outcomes).toEqual({ [top.key]: "stopped" });
    expect(metrics.CancelErrors).toBe(0);
  });

  it("leaves the shards alone while their top refuses, or the caller would get partial results", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api");
    cluster.faults.cancel = ({ id }) => (id === top.key ? refusal(429, "es_rejected_execution_exception") : undefined);
    const { audit, metrics } = await reap();
    expect(new Set(cluster.cancelledIds)).toEqual(new Set([top.key]));
    expect(audit).toMatchObject([{ outcome: "failed", error: expect.stringMatching(/429.*es_rejected/) }]);
    expect(metrics).toMatchObject({ PassSucceeded: 1, CancelErrors: 1 });
  });

  it("reports a task that never ends as stuck, with its node, after 10 s and few requests", async () => {
    const { cluster, reap } = simulation(options);
    cluster.shard(cluster.search("api"), { node: "n2", immortal: true });
    const first = await reap();
    expect(first.audit).toMatchObject([{ outcome: "stuck", nodes: ["n1", "n2"] }]);
    expect(first.metrics).toMatchObject({ PassSucceeded: 1, SearchesStuck: 1, SearchesCancelled: 1 });
    expect(first.tookMs).toBeGreaterThanOrEqual(10_000);
    expect(first.tookMs).toBeLessThan(11_000);
    expect(cluster.requests.length).toBeLessThan(16);

    const second = await reap();
    expect(second.audit).toMatchObject([{ outcome: "stuck", alreadyCancelled: true, indices: ["logs"] }]);
    expect(second.metrics).toMatchObject({ SearchesStuck: 1, SearchesCancelled: 0 });
    expect(second.tookMs).toBeLessThan(100);
  });

  it("still goes to a child that an earlier cancel missed", async () => {
    const { cluster, reap } = simulation(options);
    const top = cluster.search("api", { cancelled: true, shard: { cancelled: false } });
    await reap();
    expect(cluster.isRunning(top)).toBe(false);
  });
});

describe("the right to cancel", () => {
  const inBody = { status: 200, body: { node_failures: [nodeFailure("n1", "security_exception", "unauthorized")] } };

  it.each([refusal(403), inBody])(
    "fails the pass when it is refused, and stops asking (HTTP $status)",
    async (reply) => {
      const { cluster, reap } = simulation();
      for (let n = 0; n < 100; n++) cluster.search("api");
      cluster.faults.cancel = () => reply;
      const { failure, metrics, tookMs } = await reap();
      expect(failure.message).toMatch(/cancel_task.*cluster:admin\/tasks\/cancel/);
      expect(metrics).toMatchObject({ PassSucceeded: 0, SearchesOverdue: 100, CancelErrors: 100 });
      expect(cluster.cancelledIds.length).toBeLessThanOrEqual(32);
      expect(tookMs).toBeLessThan(1000);
    },
  );
});

describe("a description", () => {
  it.each(["hang", refusal(403)])("delays no cancel by more than 1 s when it cannot be had (%j)", async (reply) => {
    const { cluster, reap } = simulation();
    for (let n = 0; n < 200; n++) cluster.search("api");
    cluster.search("api", { parent: "n1:99999" });
    cluster.faults.get = () => reply;
    const { metrics, warnings } = await reap();
    expect(metrics.SearchesCancelled).toBe(200);
    expect(cluster.sent("cancel")[0].at).toBeLessThan(1000);
    expect(cluster.sent("cancel").at(-1).at).toBeLessThan(1100);
    expect(warnings.map(({ message }) => message)).toContain("A search's description could not be fetched");
  });

  it("still reaches the audit line when it comes after the cancel", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api");
    cluster.faults.get = (_, answer) => ({ ...answer(), delayMs: 1500 });
    expect((await reap()).audit).toMatchObject([{ outcome: "stopped", indices: ["logs"] }]);
  });
});
