import { describe, expect, it } from "vitest";
import { described } from "../fake/cluster.js";
import { pooledSimulation } from "../fake/pool.js";
import { FOR_EVER, overloaded, POLICY, WATCH } from "./overload-fixtures.js";

const SPARED = "Some searches that held threads in overload were spared";

describe("a search that holds a thread while another waits", () => {
  it.each([{ old: false }, { old: true }])(
    "is cancelled at its overload limit, and the older one behind it is not (old: $old)",
    async (options) => {
      const { cluster, reap, runaway, waiter } = overloaded({}, options);
      const { audit, metrics } = await reap(POLICY);
      expect(audit).toMatchObject([
        { taskId: runaway.key, cause: "overload", limitMs: 1000, outcome: "stopped", indices: ["logs"] },
      ]);
      expect(audit[0].heldMs).toBeGreaterThan(1000);
      expect(runaway.heldMs).toBeLessThan(1100);
      expect([waiter.cancelled, cluster.isRunning(waiter)]).toEqual([false, false]);
      expect(metrics).toMatchObject({
        PassSucceeded: 1,
        SearchesCancelled: 1,
        NodesOverloaded: 1,
        SearchesWaiting: 1,
        OverloadedSeconds: 1.3,
      });
    },
  );

  it("adds up its turns", async () => {
    const { reap, search, every } = pooledSimulation({ threads: 1 });
    const runaway = search("api", 900, { turns: 50 });
    every(300, [0, 20_000], () => search("web", 10));
    expect((await reap(WATCH)).outcomes).toEqual({ [runaway.key]: "stopped" });
  });

  it("does not add up threads that it holds at once", async () => {
    const { reap, search } = pooledSimulation({ threads: 4 });
    search("api", 900, { on: ["n1", "n1", "n1", "n1"] });
    search("web", 10);
    expect((await reap(POLICY)).audit).toEqual([]);
  });

  it("is cancelled when it is an async search, whose parent is asked about once", async () => {
    const { cluster, reap } = overloaded({ parent: "n1:900" });
    expect((await reap(POLICY)).audit).toMatchObject([{ kind: "async", cause: "overload" }]);
    expect(cluster.sent("get").filter(({ id }) => id === "n1:900")).toHaveLength(1);
  });

  it("is cancelled by a rule on its index, and by the untagged overload limit", async () => {
    const REAPER_RULES = '[{"name":"logs","index":"logs","overloadLimit":"2s"}]';
    expect((await overloaded().reap({ REAPER_LIMITS: "", REAPER_RULES })).audit).toMatchObject([
      { rule: "logs", limitMs: 2000 },
    ]);
    expect((await overloaded({ tag: undefined }).reap({ REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s" })).audit).toMatchObject([
      { rule: "(untagged)" },
    ]);
  });

  it("is only reported in a dry run", async () => {
    const { cluster, reap } = overloaded();
    const { audit } = await reap({ ...POLICY, REAPER_DRY_RUN: "true" });
    expect(audit).toMatchObject([{ cause: "overload", outcome: "would-cancel" }]);
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("is cancelled although its age limit is only a dry run", async () => {
    const { reap } = overloaded({ ageMs: 5000 });
    const { audit } = await reap({
      ...POLICY,
      REAPER_RULES: '[{"name":"try","caller":"api","limit":"1s","dryRun":true}]',
    });
    expect(audit).toMatchObject([
      { cause: "age", outcome: "would-cancel" },
      { cause: "overload", outcome: "stopped" },
    ]);
  });

  it("counts against the cap", async () => {
    const { cluster, reap, search } = pooledSimulation({ threads: 3 });
    for (let n = 0; n < 6; n++) search("api", FOR_EVER);
    const { metrics } = await reap({ ...POLICY, REAPER_MAX_CANCELS: "2" });
    expect(cluster.cancelledIds).toHaveLength(2);
    expect(metrics).toMatchObject({ SearchesCancelled: 2, SearchesDeferred: 3 });
  });

  const ledger = '[{"name":"ledger","index":"ledger","limit":"never"}]';
  it.each([
    ["its limit is never", {}, { REAPER_LIMITS: "api=never" }],
    ["its limit is never", { description: described("ledger") }, { REAPER_RULES: ledger }],
    [
      "its limit is never",
      { tag: undefined },
      { REAPER_UNTAGGED_LIMIT: "never", REAPER_RULES: '[{"name":"r","untagged":true,"overloadLimit":"1s"}]' },
    ],
    ["rule ledger needs its indices", { description: "unreadable" }, { REAPER_RULES: ledger }],
    ["its overload limit is never", {}, { REAPER_OVERLOAD_LIMITS: "api=never, *=1s" }],
    ["no overload limit covers it", {}, { REAPER_OVERLOAD_LIMITS: "web=1s" }],
    ["no overload limit covers it", { tag: undefined }, {}],
    ["part of a job", { parent: "cluster:7" }, {}],
    ["its parent far:7", { parent: "far:7" }, {}],
  ])("is spared, and named in the warning, when: %s (%#)", async (reason, holder, env) => {
    const { cluster, reap, runaway } = overloaded(holder);
    const { warnings, metrics } = await reap({ ...POLICY, ...env }, 15_000);
    expect(cluster.cancelledIds).toEqual([]);
    expect(metrics).toMatchObject({ PassSucceeded: 1, OverloadedSeconds: 10.8 });
    expect(warnings).toMatchObject([
      {
        message: SPARED,
        holders: [
          { taskId: runaway.key, caller: runaway.tag ?? "(untagged)", reason: expect.stringContaining(reason) },
        ],
      },
    ]);
  });

  it("is not even asked about when it is part of a job", async () => {
    const { cluster, reap } = overloaded({ parent: "cluster:7" });
    await reap(POLICY, 15_000);
    expect(cluster.sent("get")).toEqual([]);
  });

  it("is named in the warning when an earlier cancel has not stopped it", async () => {
    const { warnings } = await overloaded({ cancelled: true }).reap(POLICY, 15_000);
    expect(warnings).toMatchObject([{ holders: [{ reason: expect.stringContaining("has not stopped") }] }]);
  });

  it("is not called plain traffic when its age limit ends it first", async () => {
    const result = await overloaded().reap({ ...WATCH, REAPER_LIMITS: "api=3s", REAPER_OVERLOAD_LIMITS: "api=10s" });
    expect(result).toMatchObject({ audit: [{ cause: "age" }], warnings: [] });
  });

  it("is spared when REAPER_NODES leaves out its coordinator, and still counts as holding the thread", async () => {
    const { cluster, reap } = overloaded({ node: "n2" });
    const { warnings } = await reap({ ...POLICY, REAPER_NODES: "n1" }, 15_000);
    expect(warnings).toMatchObject([{ reason: expect.stringContaining("REAPER_NODES") }]);
    expect(cluster.cancelledIds).toEqual([]);
  });
});

describe("nothing is cancelled", () => {
  it.each([
    ["alone", ["n1"]],
    ["queueing only behind itself", ["n1", "n1", "n1"]],
  ])("of a slow search %s", async (_, on) => {
    const { reap, search } = pooledSimulation({ threads: 1 });
    search("api", FOR_EVER, { on });
    expect(await reap(WATCH)).toMatchObject({
      audit: [],
      warnings: [],
      metrics: { NodesOverloaded: 0, OverloadedSeconds: 0 },
    });
  });

  it("of shard tasks whose parent is gone, queueing behind each other", async () => {
    const { cluster, reap, search } = pooledSimulation({ threads: 1 });
    cluster.tasks.delete(search("api", FOR_EVER, { on: ["n1", "n1"] }).key);
    expect((await reap(WATCH)).audit).toEqual([]);
  });

  it("on a calm node, beside an overloaded one", async () => {
    const { reap, search, runaway } = overloaded();
    search("api", FOR_EVER, { on: ["n2"] });
    expect((await reap({ ...POLICY, REAPER_OVERLOAD_REPEATS: "true" })).outcomes).toEqual({ [runaway.key]: "stopped" });
  });

  it("when the queue is empty, however many shard tasks are listed", async () => {
    const { cluster, reap } = overloaded();
    cluster.faults.stats = (_, answer) => {
      const reply = answer();
      for (const [node, { thread_pool }] of Object.entries(reply.body.nodes))
        thread_pool.search.queue = node === "n1" ? 0 : 1;
      return reply;
    };
    expect((await reap(WATCH)).audit).toEqual([]);
  });

  it("for plain traffic beyond what the node can take, and the warning says so", async () => {
    const { reap, search, every } = pooledSimulation();
    every(100, [0, 15_000], () => search("api", 400));
    const { audit, warnings } = await reap({ ...WATCH, REAPER_OVERLOAD_REPEATS: "true" });
    expect(audit).toEqual([]);
    expect(warnings).toMatchObject([{ message: expect.stringContaining("plain traffic") }]);
  });
});

describe("who holds a thread", () => {
  const NEVER_API = { ...POLICY, REAPER_LIMITS: "api=never" };
  const claimThreads = (cluster, active, query_current) => {
    cluster.faults.stats = (_, answer) => {
      const reply = answer();
      Object.assign(reply.body.nodes.n1?.thread_pool.search ?? {}, { active, queue: 5 });
      Object.assign(reply.body.nodes.n1?.indices?.search ?? {}, { query_current });
      return reply;
    };
  };

  it.each([
    ["one shard's work spreads over every thread", 4, 1],
    ["shards also run in other pools", 1, 4],
  ])("is counted low when %s", async (_, active, running) => {
    const { cluster, reap, search } = overloaded();
    for (let n = 0; n < 4; n++) search("web", 100);
    claimThreads(cluster, active, running);
    expect(await reap(NEVER_API, 15_000)).toMatchObject({ audit: [], metrics: { NodesOverloaded: 1 } });
  });

  it("is counted low when the holder's entry cannot be read", async () => {
    const { cluster, reap, search, runaway } = overloaded();
    search("web", 100);
    cluster.faults.list = (_, answer) => {
      const reply = answer();
      for (const task of reply.body.tasks) if (task.id === runaway.children[0].id) task.running_time_in_nanos = "?";
      return reply;
    };
    expect((await reap(WATCH, 15_000)).audit).toEqual([]);
  });

  it("is never a task that runs outside the search threads", async () => {
    const { cluster, reap, search } = pooledSimulation({ threads: 1 });
    cluster.search("web", { ageMs: 0, shards: 1, shard: { action: "indices:data/read/search[can_match]" } });
    const runaway = search("api", FOR_EVER);
    search("web", 100);
    expect((await reap(POLICY)).outcomes).toEqual({ [runaway.key]: "stopped" });
  });

  it("is never a task that stands for several shards, nor one that such a task may keep waiting", async () => {
    const { cluster, reap, search, runaway } = overloaded();
    runaway.children[0].action = "indices:data/read/search[query][n]";
    for (let n = 0; n < 5; n++) search("web", FOR_EVER);
    claimThreads(cluster, 4, 4);
    expect(await reap(POLICY, 15_000)).toMatchObject({
      audit: [],
      metrics: { NodesOverloaded: 1 },
      warnings: [{ reason: expect.stringContaining("which batch has a thread") }],
    });
  });

  it("is no task behind such a one, which may have every thread of a large pool", async () => {
    const { cluster, reap, search } = pooledSimulation({ threads: 8 });
    search("api", FOR_EVER).children[0].action = "indices:data/read/search[query][n]";
    for (let n = 0; n < 10; n++) search("web", FOR_EVER);
    claimThreads(cluster, 8, 10);
    expect(await reap(POLICY, 15_000)).toMatchObject({ audit: [], metrics: { NodesOverloaded: 1 } });
  });

  it("is not the oldest task when more are listed than the pool knows of", async () => {
    const { cluster, reap, search } = pooledSimulation({ threads: 2 });
    const [, runaway] = [search("frozen", FOR_EVER), search("api", FOR_EVER), search("web", FOR_EVER)];
    cluster.faults.stats = (_, answer) => {
      const reply = answer();
      Object.assign(reply.body.nodes.n1?.thread_pool.search ?? {}, {
        active: 2,
        queue: cluster.shardsOn("n1").length - 3,
      });
      return reply;
    };
    search("web", 100);
    expect((await reap(POLICY, 15_000)).outcomes).toEqual({ [runaway.key]: "stopped" });
  });

  const sayThreads = (cluster, threadsOf) => {
    cluster.faults.list = ({ query }) => {
      const tasks = cluster.shardsOn("n1").map((task) => ({
        node: "n1",
        id: task.id,
        resource_stats: { thread_info: { active_threads: threadsOf(task) } },
      }));
      return query.detailed && { status: 200, body: { tasks } };
    };
  };

  it("is what OpenSearch says, where that differs from the count", async () => {
    const { cluster, reap, search } = pooledSimulation({ threads: 1 });
    search("refreshing", FOR_EVER);
    const runaway = search("api", FOR_EVER);
    sayThreads(cluster, ({ tag }) => Number(tag === "api"));
    expect(Object.keys((await reap(POLICY, 15_000)).outcomes)).toEqual([runaway.key]);
  });

  it("is counted when OpenSearch's tracking is off", async () => {
    const { cluster, reap, runaway } = overloaded();
    sayThreads(cluster, () => 0);
    expect((await reap(POLICY)).outcomes).toEqual({ [runaway.key]: "stopped" });
  });

  it("is asked only once of a server that does not say", async () => {
    const { cluster, reap } = overloaded();
    await reap(POLICY);
    expect(cluster.sent("list").filter(({ query }) => query.detailed)).toHaveLength(1);
  });
});
