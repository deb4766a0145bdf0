import { describe, expect, it } from "vitest";
import { described, refusal } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";

const READ = "indices:data/read/";
const STRICT = { REAPER_LIMITS: "*=1s", REAPER_UNTAGGED_LIMIT: "1s" };
const IN_DOUBT = "Some searches that may be overdue were spared in doubt";

describe("kinds of search", () => {
  it.each([
    ["scroll", `${READ}scroll`, `${READ}search[phase/query/scroll]`],
    ["msearch", `${READ}msearch`, `${READ}search`],
    ["async", `${READ}async_search/submit`, `${READ}search`],
    ["sql", `${READ}sql`, `${READ}search`],
    ["sql", `${READ}sql[a]`, `${READ}search`],
    ["eql", `${READ}eql`, `${READ}search`],
    ["eql", `${READ}eql[a]`, `${READ}search`],
    ["esql", `${READ}esql`, "esql_compute_group"],
    ["esql", `${READ}esql[a]`, `${READ}esql/compute`],
    ["ppl", "cluster:admin/opensearch/ppl", `${READ}search`],
    ["search", `${READ}search`, `${READ}search[can_match][n]`],
    ["search", `${READ}search`, `internal:transport/proxy/${READ}search[phase/query]`],
  ])("stops %s: %s over %s", async (kind, action, childAction) => {
    const { cluster, reap } = simulation();
    const top = cluster.add({ action, tag: "api" });
    const child = cluster.add({ action: childAction, tag: "api", parent: top, deaf: true });
    const grandchild = cluster.shard(child, { deaf: true });
    expect((await reap()).audit).toMatchObject([{ taskId: top.key, kind, outcome: "stopped" }]);
    expect([child, grandchild].map((task) => cluster.isRunning(task))).toEqual([false, false]);
  });

  it.each([
    [`${READ}search`, `async_search{${described("sales")}}`],
    [`${READ}opendistro/asynchronous_search`, `[asynchronous search] :${described("sales")}`],
  ])("stops %s once its submit task is gone", async (action, description) => {
    const { cluster, reap } = simulation();
    cluster.search("api", { action, parent: "n1:900", description });
    expect((await reap()).audit).toMatchObject([{ kind: "async", indices: ["sales"], outcome: "stopped" }]);
  });

  it("stops the shard tasks of a search that is gone, and asks about their parent once", async () => {
    const { cluster, reap } = simulation();
    const orphans = [1, 2].map(() => cluster.shard("n2:900", { tag: "api" }));
    expect((await reap()).outcomes).toEqual(Object.fromEntries(orphans.map(({ key }) => [key, "stopped"])));
    expect(cluster.sent("get").filter(({ id }) => id === "n2:900")).toHaveLength(1);
  });

  it.each(["search/template", "msearch/template", "msearch", "sql"])(
    "looks past a %s that cannot be cancelled",
    async (name) => {
      const { cluster, reap } = simulation();
      cluster.add({ action: READ + name, tag: "api", cancellable: false });
      const inner = cluster.search("api");
      const { outcomes, metrics } = await reap();
      expect(outcomes).toEqual({ [inner.key]: "stopped" });
      expect(metrics).toMatchObject({ SearchesRunning: 1, CancelErrors: 0 });
    },
  );

  it.each([
    `${READ}async_search/get`,
    `${READ}esql/async/get`,
    `${READ}esql/stream/get`,
    `${READ}esql/suggestions`,
    `${READ}get`,
    `${READ}search[free_context/scroll]`,
    `${READ}search[clear_scroll_contexts]`,
    `${READ}something_new`,
    `internal:transport/proxy/${READ}xpack/ccr/shard_changes`,
    "indices:data/write/bulk",
  ])("takes %s for no search", async (action) => {
    const { cluster, reap } = simulation();
    cluster.add({ action, tag: "api" });
    expect((await reap(STRICT)).metrics).toMatchObject({ SearchesRunning: 0, SearchesOverdue: 0 });
    expect(cluster.cancelledIds).toEqual([]);
  });
});

describe("a job's searches survive", () => {
  const spared = async (build) => {
    const { cluster, reap } = simulation();
    build(cluster);
    const result = await reap(STRICT);
    expect(cluster.cancelledIds).toEqual([]);
    expect(result.metrics).toMatchObject({
      PassSucceeded: 1,
      SearchesRunning: 1,
      SearchesOverdue: 0,
      SearchesInDoubt: 0,
    });
    expect(result.warnings).toEqual([]);
    return cluster;
  };

  it.each(["reindex", "update/byquery", "delete/byquery"])("under a sliced %s, with no look-up", async (name) => {
    const action = `indices:data/write/${name}`;
    const cluster = await spared((cluster) => {
      cluster.search("api", {
        parent: cluster.add({ action, tag: "api", parent: cluster.add({ action, tag: "api" }) }),
      });
    });
    expect(cluster.requests).toHaveLength(1);
  });

  it.each([
    { action: "data_frame/transforms[c]", type: "persistent", parent: "cluster:7" },
    { action: "policy_execution" },
    { action: "cluster:admin/opendistro/asynchronous_search/submit" },
    { action: "cluster:admin/xpack/watcher/watch/execute" },
    { action: "indices:data/write/reindex", node: "n2", completed: true },
  ])("under $action", (job) => spared((cluster) => cluster.search("api", { parent: cluster.add(job) })));

  it("under a persistent task that is never listed", () =>
    spared((cluster) => cluster.search("api", { parent: "cluster:12" })));

  it("under a job that has ended and stored its result", () =>
    spared((cluster) => {
      const job = cluster.add({ action: "xpack/rollup/job[c]", completed: true });
      cluster.search("api", { parent: job });
    }));

  it("when the job is itself under a search", () =>
    spared((cluster) => cluster.add({ action: "indices:data/write/reindex", parent: cluster.search("api") })));

  it("when a task of any action calls itself persistent", () =>
    spared((cluster) => cluster.search("api", { parent: cluster.add({ type: "persistent" }) })));
});

describe("a search with a missing parent is spared, with a warning", () => {
  it.each([
    ["the look-up is refused", "n1:900", refusal(403), /cluster:monitor\/task\/get/],
    ["the look-up hangs", "n1:900", "hang", /no answer/],
    ["the look-up fails", "n1:900", refusal(500, "receive_timeout_transport_exception"), /500/],
    ["a proxy answers 404", "n1:900", { status: 404, body: undefined, contentType: "text/html" }, /404/],
    ["the parent is on another cluster", "remote:900", undefined, /outside this cluster/],
  ])("when %s, and holds up no other cancel", async (_, parent, reply, reason) => {
    const { cluster, reap } = simulation();
    const doubtful = cluster.search("api", { parent });
    const plain = cluster.search("api");
    cluster.faults.get = ({ id }) => (id === parent ? reply : undefined);
    const { outcomes, warnings, metrics } = await reap();
    expect(outcomes).toEqual({ [plain.key]: "stopped" });
    expect(cluster.sent("cancel")).toMatchObject([{ id: plain.key, at: expect.toSatisfy((at) => at < 500) }]);
    expect(warnings).toMatchObject([
      { message: IN_DOUBT, count: 1, example: { taskId: doubtful.key, reason: expect.stringMatching(reason) } },
    ]);
    expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesRunning: 2, SearchesInDoubt: 1 });
  });

  it("when the parent's node is silent", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api", { node: "n2" });
    cluster.frozen.add("n2");
    expect((await reap()).warnings.at(-1).example.reason).toMatch(/its node did not answer/);
    expect(cluster.requests).toHaveLength(1);
  });

  it("but is cancelled when a slow look-up says that the parent is gone", async () => {
    const { cluster, reap } = simulation();
    const top = cluster.search("api", { parent: "n1:900" });
    cluster.faults.get = ({ id }, answer) => ({ ...answer(), delayMs: id === "n1:900" ? 2000 : 0 });
    expect((await reap()).audit).toMatchObject([{ taskId: top.key, outcome: "stopped", indices: ["logs"] }]);
  });
});

describe("an index rule", () => {
  const env = { REAPER_LIMITS: "*=10s", REAPER_RULES: '[{"name":"ledger","index":"ledger-*","limit":"never"}]' };

  it("decides by the description, which is fetched once", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api", { description: described("logs,ledger-1") });
    const other = cluster.search("api", { description: described("logs", "], indices[ledger-1], ") });
    expect((await reap(env)).outcomes).toEqual({ [other.key]: "stopped" });
    expect(cluster.sent("get")).toHaveLength(2);
  });

  it.each([
    ["cannot be had", {}, refusal(503)],
    ["cannot be read", { description: "something new" }, undefined],
    ["is a scroll page's", { action: `${READ}scroll` }, undefined],
  ])("spares a search whose description %s", async (_, search, reply) => {
    const { cluster, reap } = simulation();
    cluster.search("api", search);
    cluster.faults.get = () => reply;
    expect((await reap(env)).warnings.at(-1)).toMatchObject({ message: IN_DOUBT, count: 1 });
    expect(cluster.cancelledIds).toEqual([]);
  });
});

describe("REAPER_NODES", () => {
  it("selects by coordinator, and takes a search's tasks elsewhere with it", async () => {
    const { cluster, reap } = simulation();
    const ours = cluster.search("api", { node: "n2", shard: { deaf: true } });
    cluster.search("api", { node: "n1" });
    cluster.shard("n1:900", { node: "n2", tag: "api" });
    const { outcomes, metrics } = await reap({ REAPER_NODES: "n2" });
    expect(outcomes).toEqual({ [ours.key]: "stopped" });
    expect(metrics.SearchesRunning).toBe(1);
  });

  it("fails the pass when it matches no node", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api");
    expect((await reap({ REAPER_NODES: "n3" })).failure.message).toMatch(/REAPER_NODES: "n3" matches no node/);
    expect(cluster.cancelledIds).toEqual([]);
  });
});

describe("a dry run", () => {
  it("sends no cancel, not even to the children of a search that is already cancelled", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api");
    cluster.search("api", { cancelled: true, shard: { cancelled: false } });
    const { audit, metrics } = await reap({ REAPER_DRY_RUN: "yes" });
    expect(audit).toMatchObject([{ outcome: "would-cancel", indices: ["logs"] }, { outcome: "stuck" }]);
    expect(metrics).toMatchObject({ SearchesOverdue: 2, SearchesCancelled: 0 });
    expect(cluster.cancelledIds).toEqual([]);
  });

  it("of one rule leaves the others, and the cap, to work", async () => {
    const { cluster, reap } = simulation();
    const [tried, enforced] = [cluster.search("new", { ageMs: 90_000 }), cluster.search("api")];
    const REAPER_RULES = '[{"name":"trial","caller":"new","limit":"5s","dryRun":true}]';
    const { outcomes } = await reap({ REAPER_RULES, REAPER_MAX_CANCELS: "1" });
    expect(outcomes).toEqual({ [tried.key]: "would-cancel", [enforced.key]: "stopped" });
  });
});

it("warns once about timestamps that it does not believe", async () => {
  const { cluster, reap } = simulation();
  for (const clientTimestamp of ["1999-01-01T00:00:00Z", "soon"]) {
    cluster.search(JSON.stringify({ service: "api", clientTimestamp }), { ageMs: 2000 });
  }
  expect((await reap()).warnings).toMatchObject([{ message: "Some clientTimestamp values were ignored", count: 2 }]);
  expect(cluster.cancelledIds).toEqual([]);
});
