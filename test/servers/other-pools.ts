// Overload in ES|QL's pool, and in OpenSearch's pool for slices.
import { expect, it } from "vitest";
import { FakeCluster } from "../fake/cluster.js";
import { cli } from "../rig/cli.js";
import { until } from "../rig/processes.js";
import { DOCUMENTS, fullHits, isWhole, loadIndex } from "../rig/workload.js";
import { probeDrivers } from "./contract.js";
import { OVERLOAD, stayingFor } from "./overload.js";

const WATCH = { ...OVERLOAD, REAPER_WATCH: "true" };

/** For a server with ES|QL on four threads. */
export function testEsql(rig) {
  const hashing = (times) =>
    `FROM numbers | EVAL h = TO_STRING(n)${' | EVAL h = HASH("sha512", h)'.repeat(times)} | STATS m = MAX(h)`;
  const send = (tag, query) => rig.workload.send(tag, "/_query", { query });
  const sendSlow = (tag) => send(tag, hashing(200));
  const sendQuick = (n) => send("web", `FROM numbers | WHERE n == ${n} | LIMIT 1`);

  it("cancels the ES|QL queries that hold its threads, and answers the quick ones and a slow neighbour", async () => {
    const { workload, reap } = rig;
    expect(isWhole(await sendQuick(0))).toBe(true);
    for (let n = 0; n < 6; n++) sendSlow("holder");
    const spared = [send("holder", hashing(1))];
    const sending = setInterval(() => spared.push(sendQuick(spared.length)), 500);
    await workload.running(7, 300);
    const { audit, metrics } = await reap(WATCH, stayingFor(10)).finally(() => clearInterval(sending));
    expect(audit.length).toBeGreaterThanOrEqual(5);
    for (const line of audit) expect(line).toMatchObject({ caller: "holder", kind: "esql" });
    expect(audit[0].cause).toBe("overload");
    expect(metrics).toMatchObject({ PassSucceeded: 1, NodesOverloaded: 1 });
    expect((await Promise.all(spared)).map(isWhole)).toEqual(spared.map(() => true));
  });

  it("sees no overload in one ES|QL query, shows it holding in top, and lists its drivers as the fake does", async () => {
    const { server, workload, reap } = rig;
    sendSlow("alone");
    await workload.running(1, 1500);
    const fake = new FakeCluster();
    fake.esql("alone", ["running", "async"]);
    expect(await probeDrivers(server.request)).toEqual(await probeDrivers((...call) => fake.handle(...call)));
    const { audit, metrics } = await reap(WATCH, stayingFor(2));
    expect({ audit, metrics }).toMatchObject({ audit: [], metrics: { SearchesRunning: 1, NodesOverloaded: 0 } });

    for (let n = 0; n < 2; n++) sendSlow("behind");
    await workload.running(3, 300);
    const { nodes, groups } = (await cli(["top", "--json"], { ES_URL: server.url })).json;
    expect(nodes).toMatchObject([{ overloaded: true, state: "overloaded in esql_worker" }]);
    expect(groups.find(({ key }) => key === "alone")).toMatchObject({ holding: 1 });
  });
}

/** For OpenSearch 3, with `TEN_THREADS` and four in `index_searcher`. */
export function testSlices(rig) {
  it("cancels aggregations that fill index_searcher while search has no queue, and spares a slow search with no slices", async () => {
    const { server, workload, reap } = rig;
    // A slice is made of whole segments, which this server would merge into one.
    await loadIndex(server, "segments", {
      "merge_on_flush.enabled": false,
      "merge.policy.segments_per_tier": 1000,
      "merge.policy.floor_segment": "1b",
    });
    await server.api("PUT", "/_cluster/settings", { transient: { "search.concurrent.max_slice_count": 4 } });
    const body = { size: 0, query: workload.query(), aggs: { best: { top_hits: { size: 1 } } } };
    for (let n = 0; n < 3; n++) workload.send("holder", "/segments/_search?request_cache=false", body);
    const neighbour = workload.search("holder", { seconds: 1 });
    const pools = async () =>
      Object.values((await server.api("GET", "/_nodes/stats/thread_pool")).nodes)[0].thread_pool;
    await until("index_searcher to be full", async () => (await pools()).index_searcher.queue > 0);
    expect((await pools()).search.queue).toBe(0);

    const { audit, metrics } = await reap({ ...WATCH, REAPER_OVERLOAD_REPEATS: "false" }, stayingFor(3));
    expect(audit[0]?.shape).toContain("top_hits");
    for (const line of audit) expect(line).toMatchObject({ cause: "overload", fingerprint: audit[0].fingerprint });
    expect(metrics.OverloadedSeconds).toBeGreaterThan(0);
    expect(fullHits(await neighbour)).toBe(DOCUMENTS);
  });
}
