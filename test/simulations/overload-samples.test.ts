import { describe, expect, it } from "vitest";
import { nodeFailure, refusal } from "../fake/cluster.js";
import { pooledSimulation } from "../fake/pool.js";
import { FOR_EVER, overloaded, POLICY, WATCH } from "./overload-fixtures.js";

const listings = (cluster) => cluster.sent("list").filter(({ query }) => !query.detailed);
const gaps = (requests) => requests.slice(1).map(({ at }, n) => at - requests[n].at);

describe("a node in trouble", () => {
  /** A search that needs 900 ms of its 1 s, with another behind it. */
  const nearlyOverdue = () => {
    const sim = pooledSimulation({ threads: 1 });
    sim.search("api", 900, { on: ["n2"] });
    sim.search("web", 10, { on: ["n2"] });
    return sim;
  };

  it("that stalls and comes back has none of the stall counted", async () => {
    const { cluster, reap, at } = nearlyOverdue();
    at(600, () => cluster.frozen.add("n2"));
    at(10_700, () => cluster.frozen.delete("n2"));
    expect(await reap(WATCH)).toMatchObject({ audit: [], metrics: { PassSucceeded: 1, NodesUnreachable: 1 } });
  });

  it.each(["list", "stats"])("whose stall only makes one %s slow has none of it counted", async (kind) => {
    const { cluster, reap, search, at } = pooledSimulation({ threads: 1 });
    const slow = search("api", FOR_EVER);
    search("web", 10);
    cluster.faults[kind] = ({ at }, answer) => ({ ...answer(), delayMs: at >= 250 && at < 300 ? 600 : 0 });
    at(4000, () => cluster.tasks.delete(slow.children[0].key));
    // It is seen on the thread for 4 s, less the 600 ms.
    expect((await reap({ ...WATCH, REAPER_OVERLOAD_LIMITS: "*=3.4s" })).audit).toEqual([]);
  });

  it("has a new holder counted from the end of the sample, since it may only then have got its thread", async () => {
    const { cluster, reap, runaway } = overloaded();
    cluster.faults.list = ({ at }, answer) => ({ ...answer(), delayMs: at === 0 ? 300 : 0 });
    await reap(POLICY);
    expect(runaway.cancelledAt).toBeGreaterThan(1300);
  });

  it("has at most 750 ms counted between two samples, however far apart", async () => {
    const { cluster, reap, runaway } = overloaded();
    cluster.faults.list = ({ at }, answer) => ({ ...answer(), delayMs: at === 0 ? 3000 : 0 });
    expect((await reap(POLICY)).audit[0].heldMs).toBeLessThan(1300);
    expect(runaway.cancelled).toBe(true);
  });

  it.each(["list", "stats"])("has nothing counted across a %s that failed", async (kind) => {
    const { cluster, reap, at, runaway } = overloaded();
    cluster.faults[kind] = ({ at }) => (at >= 750 && at < 800 ? refusal(503) : undefined);
    at(1700, () => cluster.tasks.delete(runaway.children[0].key));
    expect(await reap(WATCH)).toMatchObject({ audit: [], metrics: { PassSucceeded: 1 } });
  });

  it("that leaves takes its overload with it, and the others are still served", async () => {
    const { cluster, reap, search, at } = pooledSimulation({ threads: 1 });
    for (const node of ["n2", "n2", "n1"]) search("api", FOR_EVER, { on: [node] });
    search("web", 10);
    at(600, () => cluster.nodes.delete("n2"));
    const { audit, metrics, tookMs } = await reap(POLICY);
    expect(audit).toMatchObject([{ taskId: "n1:5", outcome: "stopped" }]);
    expect(metrics).toMatchObject({ PassSucceeded: 1, NodesOverloaded: 2 });
    expect(tookMs).toBeLessThan(12_000);
  });

  it.each([POLICY, WATCH])("that is frozen leaves the others served (%#)", async (env) => {
    const { cluster, reap, runaway } = overloaded();
    cluster.frozen.add("n2");
    expect((await reap(env)).outcomes).toEqual({ [runaway.key]: "stopped" });
  });

  it("that is frozen does not keep even a long limit from acting on time", async () => {
    const { cluster, reap, runaway } = overloaded();
    cluster.frozen.add("n2");
    await reap({ ...WATCH, REAPER_OVERLOAD_LIMITS: "*=30s" });
    expect(runaway.cancelledAt).toSatisfy((ms) => ms > 30_000 && ms < 32_500);
  });

  it("that gives no descriptions is asked for each only three times", async () => {
    const { cluster, reap } = overloaded();
    cluster.faults.get = () => refusal(500);
    await reap({ ...POLICY, REAPER_OVERLOAD_LIMITS: "*=5m", REAPER_OVERLOAD_REPEATS: "true" }, 15_000);
    expect(cluster.sent("get")).toHaveLength(6);
  });

  it("whose stats are garbled is unknown, and counted as unreachable", async () => {
    const { cluster, reap } = overloaded();
    cluster.faults.stats = (_, answer) => {
      const reply = answer();
      if (reply.body.nodes.n1) reply.body.nodes.n1.thread_pool.search.active = "1";
      return reply;
    };
    expect(await reap(WATCH)).toMatchObject({
      audit: [],
      metrics: { NodesUnreachable: 1 },
      warnings: [{ nodes: ["n1"] }],
    });
  });
});

describe.each(["false", "true"])("thread pools that cannot be read (watch: %s)", (REAPER_WATCH) => {
  const allFailed = (type) => ({ status: 200, body: { _nodes: { failures: [nodeFailure("n1", type, "why")] } } });
  it.each([
    ["refused", refusal(403, "security_exception"), /cluster:monitor\/nodes\/stats/],
    ["refused by each node", allFailed("security_exception"), /cluster:monitor\/nodes\/stats/],
    ["failed on every node", allFailed("circuit_breaking_exception"), /circuit_breaking_exception: why/],
    ["slow", "hang", /no answer/],
    ["garbled", { status: 200, body: { nodes: { n1: { thread_pool: [] } } } }, /thread pools/],
  ])("for being %s leave age limits in force, and fail the pass", async (_, reply, message) => {
    const { cluster, reap } = overloaded();
    const old = cluster.search("api", { ageMs: 700_000, shards: 0 });
    cluster.faults.stats = () => reply;
    const { outcomes, failure, metrics } = await reap({ ...POLICY, REAPER_WATCH });
    expect(outcomes).toEqual({ [old.key]: "stopped" });
    expect(old.cancelledAt).toBeLessThan(reply === "hang" ? 2100 : 100);
    expect(failure.message).toMatch(message);
    expect(metrics.PassSucceeded).toBe(0);
    expect(metrics).not.toHaveProperty("NodesOverloaded");
    expect(cluster.sent("stats").length).toBeLessThan(13);
  });
});

describe("the pace", () => {
  it.each(["false", "true"])(
    "is no new request and no new metric without an overload limit (watch: %s)",
    async (REAPER_WATCH) => {
      const { cluster, reap } = overloaded();
      const { metrics } = await reap({ REAPER_LIMITS: "*=10m", REAPER_OVERLOAD_LIMITS: "api=never", REAPER_WATCH });
      expect(cluster.requests.map(({ kind }) => kind)).toEqual(["list"]);
      expect(Object.keys(metrics)).toHaveLength(10);
    },
  );

  it("of a pass on a calm cluster is one listing and one reading of the pools", async () => {
    const { cluster, reap, search } = pooledSimulation();
    search("api", FOR_EVER);
    expect((await reap(POLICY)).metrics).toMatchObject({
      NodesOverloaded: 0,
      SearchesWaiting: 0,
      OverloadedSeconds: 0,
    });
    expect(cluster.requests.map(({ kind }) => kind)).toEqual(["list", "stats"]);
  });

  it("of a pass in overload is to stay until 10 s of calm, or the end of its minute", async () => {
    const { tookMs } = await overloaded().reap(POLICY);
    expect(Math.round(tookMs / 1000)).toBe(11);
    expect(Math.round((await overloaded().reap({ ...POLICY, REAPER_LIMITS: "api=never" })).tookMs / 1000)).toBe(60);
  });

  it("of a calm watch is the pools once a second, and no more listings", async () => {
    const { cluster, reap } = pooledSimulation();
    await reap({ ...WATCH, REAPER_LIMITS: "*=30s" });
    expect(listings(cluster).map(({ at }) => at)).toEqual([0, 30_000]);
    expect(gaps(cluster.sent("stats"))).toEqual(Array(59).fill(1000));
  });

  it.each([
    [4, 1000],
    [2, 500],
  ])("of a watch with one of %d threads in use is the pools every %d ms", async (threads, intervalMs) => {
    const { cluster, reap, search } = pooledSimulation({ threads });
    search("api", FOR_EVER);
    await reap(WATCH);
    expect(listings(cluster)).toHaveLength(1);
    expect(new Set(gaps(cluster.sent("stats")))).toEqual(new Set([intervalMs]));
  });

  it("of a watch is to react at once, at four samples a second, and to calm down after", async () => {
    const { cluster, reap, search, every } = pooledSimulation({ threads: 1 });
    const searches = every(1, [20_500, 20_502], (n) => search("api", n ? 10 : FOR_EVER));
    await reap(WATCH);
    expect(searches[0].cancelledAt).toBeLessThan(22_400);
    expect(Math.min(...gaps(listings(cluster)))).toBe(250);
    expect(listings(cluster).at(-1).at).toBeLessThan(33_000);
  });

  it("slows when the pools answer slowly", async () => {
    const { cluster, reap } = overloaded();
    cluster.faults.stats = (_, answer) => ({ ...answer(), delayMs: 1500 });
    await reap({ ...WATCH, REAPER_LIMITS: "api=never" });
    for (const withShards of [true, false]) {
      const readings = cluster.sent("stats").filter((request) => request.withShards === withShards);
      expect(Math.min(...gaps(readings))).toBeGreaterThan(3000);
    }
  });
});
