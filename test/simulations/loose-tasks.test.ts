import { describe, expect, it } from "vitest";
import { described } from "../fake/cluster.js";
import { simulation } from "../fake/simulate.js";

const READ = "indices:data/read/";
const PPL = "cluster:admin/opensearch/ppl";

describe("a search that its request started as a top task", () => {
  const envFor = (kind, limit = "never") => ({
    REAPER_UNTAGGED_LIMIT: "30s",
    REAPER_RULES: JSON.stringify({ name: "outer", kind, limit }),
  });

  it.each([
    ["ppl", { action: PPL }, "api"],
    ["ppl", { action: PPL }, undefined],
    ["ppl", { action: PPL, cancellable: false }, "api"],
    ["sql", { action: `${READ}sql`, cancellable: false }, "api"],
    ["sql", { action: `${READ}sql` }, "api"],
    ["msearch", { action: `${READ}msearch`, cancellable: false }, "api"],
    ["msearch", { action: `${READ}msearch/template`, cancellable: false }, "api"],
  ])("is spared by a never rule for %s (%#), and its neighbours are not", async (kind, outer, tag) => {
    const { cluster, reap } = simulation();
    const earlier = cluster.search(tag, { ageMs: 70_000 });
    cluster.add({ ...outer, tag, ageMs: 61_000 });
    cluster.search(tag);
    cluster.search(tag, { action: `${READ}scroll` });
    const others = [earlier, cluster.search("another"), cluster.search(tag, { node: "n2" })];
    const { outcomes, warnings } = await reap(envFor(kind));
    expect(outcomes).toEqual(Object.fromEntries(others.map(({ key }) => [key, "stopped"])));
    expect(warnings).toEqual([]);
  });

  it.each([
    [{ limit: "never" }, 0],
    [{ overloadLimit: "never" }, 0],
    [{ overloadLimit: "5m" }, 0],
    [{ limit: "5m" }, 1],
  ])("holds a thread in overload under a rule for ppl with %j, and %d is cancelled", async (limits, cancelled) => {
    const { cluster, reap } = simulation();
    cluster.threads = 1;
    cluster.add({ action: PPL, cancellable: false, tag: "api", ageMs: 100 });
    cluster.search("api", { ageMs: 50 });
    cluster.search("waiter", { ageMs: 0 });
    const { metrics } = await reap({
      REAPER_LIMITS: "*=1h",
      REAPER_OVERLOAD_LIMITS: "api=1s",
      REAPER_RULES: JSON.stringify({ name: "outer", kind: "ppl", ...limits }),
    });
    expect(metrics).toMatchObject({ NodesOverloaded: 2, SearchesCancelled: cancelled });
  });

  it.each([
    ["5m", 60_000],
    ["1s", 10_000],
  ])("gets the longer of its own limit and the request's of %s", async (limit, ageMs) => {
    const { cluster, reap } = simulation();
    cluster.add({ action: PPL, cancellable: false, tag: "api", ageMs });
    cluster.search("api", { ageMs });
    expect((await reap(envFor("ppl", limit))).metrics).toMatchObject({ SearchesRunning: 1, SearchesOverdue: 0 });
  });
});

describe("an async query that is still waited for", () => {
  it.each(["esql", "eql", "sql"])("counts once in %s, and its async task is the one cancelled", async (language) => {
    const { cluster, reap } = simulation();
    const queries = [cluster.asyncQuery(language, "api"), cluster.asyncQuery(language, "api")];
    const { outcomes, metrics } = await reap();
    expect(outcomes).toEqual(Object.fromEntries(queries.map(({ query }) => [query.key, "stopped"])));
    expect(metrics).toMatchObject({ SearchesRunning: 2, SearchesCancelled: 2 });
  });

  it.each([
    ["of another caller", { tag: "other" }],
    ["on another node", { node: "n2" }],
    ["that began long before", { ageMs: 90_000 }],
    ["that began later", { id: 999 }],
    ["in another language", { action: `${READ}eql` }],
  ])("hides no request %s", async (_, request) => {
    const { cluster, reap } = simulation();
    cluster.add({ action: `${READ}esql`, tag: "api", ...request });
    cluster.add({ action: `${READ}esql[a]`, tag: "api" });
    expect((await reap()).metrics.SearchesCancelled).toBe(2);
  });

  it("hides no request that does its own work", async () => {
    const { cluster, reap } = simulation();
    cluster.add({ action: `${READ}esql/compute`, parent: cluster.add({ action: `${READ}esql`, tag: "api" }) });
    cluster.add({ action: `${READ}esql[a]`, tag: "api" });
    expect((await reap()).metrics.SearchesCancelled).toBe(2);
  });
});

describe("a point in time, whose description names no index", () => {
  const env = { REAPER_RULES: '[{"name":"ledger","index":"ledger-*","limit":"never"}]' };
  const description = 'indices[], search_type[QUERY_THEN_FETCH], source[{"pit":{"id":"abc"}}]';

  it.each([
    [".ds-ledger-eu-2026.12.01-000004", 0],
    ["logs", 1],
  ])("is spared with shards on %s, and %d in doubt", async (index, SearchesInDoubt) => {
    const { cluster, reap } = simulation();
    cluster.search("api", { description, shards: 50, shard: { index } });
    expect((await reap(env)).metrics).toMatchObject({ SearchesOverdue: 0, SearchesInDoubt });
    expect(cluster.sent("get")).toHaveLength(4);
  });

  it("has its shards asked once in a watch", async () => {
    const { cluster, reap } = simulation();
    cluster.search("api", { description });
    await reap({ ...env, REAPER_WATCH: "true" });
    expect(cluster.sent("get")).toHaveLength(3);
  });

  it("holds up other cancels only briefly when its shards do not answer", async () => {
    const { cluster, reap } = simulation();
    const shards = cluster.search("api", { description }).children.map(({ key }) => key);
    const plain = cluster.search("api", { description: described("logs") });
    cluster.faults.get = ({ id }, answer) => (shards.includes(id) ? "hang" : { ...answer(), delayMs: 300 });
    expect((await reap(env)).metrics.SearchesInDoubt).toBe(1);
    expect(cluster.sent("cancel")).toMatchObject([{ id: plain.key, at: expect.toSatisfy((at) => at < 600) }]);
  });
});
